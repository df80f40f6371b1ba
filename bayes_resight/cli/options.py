"""Flags for Typer: those of the output, and those made from the package's own options."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bayes_resight.cli.streams import encode_for
from bayes_resight.core.options import Option

type Command = Callable[..., None]


def switch(help: str, panel: str, spelling: str) -> Any:
    """A flag that takes no value. Typer's help would show it as taking a <bool>."""
    return option(help, panel, spelling, metavar="")


def option(help: str, panel: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **settings)


Format = Literal["table", "json", "csv"]
Style = Annotated[
    Format,
    option("table, json or csv.", "Output", "--format", metavar="FORMAT", callback=encode_for),
]
Details = Annotated[bool, switch("Print every method, parameter and check.", "Output", "--details")]
Out = Annotated[
    Path | None, option("Also write a report, tables and posteriors here.", "Output", metavar="DIR")
]


def with_flags(options: Iterable[Option[Any]]) -> Callable[[Command], Command]:
    """Replace a command's parameter `given` by a flag for each option. It gets their values."""
    flags = [_parameter(each) for each in options if each.has_flag]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            values = {flag.name: arguments.pop(flag.name) for flag in flags}
            given = {
                flag.name: values[flag.name] for flag in flags if values[flag.name] != flag.default
            }
            command(given=given, **arguments)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            if parameter.name == "given":
                parameters += flags
            else:
                parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parameter(source: Option[Any]) -> inspect.Parameter:
    spelling, default = source.flag, source.default
    if source.is_negated:
        default = not default
    elif source.kind is bool and default is not False:
        spelling += f"/--no-{source.flag.removeprefix('--')}"
    elif source.convert:
        default = None  # The option's own default is a value, and the flag takes text.
    least, most = source.limits or (None, None)
    flag = option(source.help, source.panel, spelling, metavar=source.metavar, min=least, max=most)
    if source.kind is bool:
        flag = switch(source.help, source.panel, spelling)
    kind = source.kind | None if default is None else source.kind
    return inspect.Parameter(
        source.flag_name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, flag],
    )
