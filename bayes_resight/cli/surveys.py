"""A command for each kind of survey: `resight`, `closed`, `open` and `robust`."""

from typing import Annotated, Any

from typer import Argument

from bayes_resight.cli import output
from bayes_resight.cli.options import Command, Details, Out, Style, with_flags
from bayes_resight.core import progress
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.options import Option
from bayes_resight.report import files
from bayes_resight.workflow import running
from bayes_resight.workflow.designs import designs, has_designs

_SHOW_DESIGN = Option(
    "show_design", bool, False, "Print the design tables, and fit nothing.", panel="Model"
)


def command_for(kind: SurveyKind[Any]) -> Command:
    """Its flags are the options of the kind, of its reader and of its methods."""
    options = running.options_of(kind)
    if has_designs(kind):
        options.append(_SHOW_DESIGN)

    @with_flags(options)
    def command(
        data: Annotated[str, Argument(help=kind.data_help)],
        given: dict[str, Any],
        style: Style = "table",
        details: Details = False,
        out: Out = None,
    ) -> None:
        if given.pop(_SHOW_DESIGN.name, False):
            output.show_designs(*designs(data, kind, given), style)
            return
        if out is not None:
            files.require_usable(out)
        with progress.shown(also_in_logs=True):
            outcome = running.run(data, kind, given)
        output.deliver(outcome, style, out, details=details)

    command.__doc__ = kind.summary
    return command
