"""The kinds of survey, and the choice of their methods by name."""

from collections.abc import Callable, Sequence
from typing import Any

from bayes_resight.capture.closed.kind import Closed
from bayes_resight.capture.open.kind import Open
from bayes_resight.capture.robust.kind import Robust
from bayes_resight.core.data import Data
from bayes_resight.core.errors import require_choice
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option, Settings, names
from bayes_resight.resight.kind import Resight

KINDS: dict[str, SurveyKind[Any]] = {
    kind.name: kind for kind in (Resight(), Closed(), Open(), Robust())
}

# Each says whether it holds a method, given whether that runs unasked.
GROUPS: dict[str, Callable[[Method, bool], bool]] = {
    "main": lambda method, is_main: is_main,
    "classical": lambda method, is_main: is_main and not method.is_bayesian,
    "bayes": lambda method, is_main: is_main and method.is_bayesian,
    "all": lambda method, is_main: True,
}


def kind_named(name: str) -> SurveyKind[Any]:
    require_choice("kind of survey", name, KINDS)
    return KINDS[name]


def method_option(kind: SurveyKind[Any]) -> Option[tuple[str, ...]]:
    """The option that chooses among a kind's methods."""
    choices = f"{', '.join(kind.methods_by_name)}; or a group: {', '.join(GROUPS)}"
    help = f"Any of {choices}. Default: main."
    return Option("method", list[str], ("main",), help, convert=names, metavar="A,B")


def select(
    kind: SurveyKind[Any], wanted: Sequence[str], data: Data, settings: Settings | None = None
) -> list[Method]:
    """The named methods, in order. A group stands for those of its methods that fit the data.

    Where no classical method runs unasked, that group stands for all of them that fit.
    """
    methods, chosen = kind.methods_by_name, {}
    for name in wanted:
        require_choice("method", name, [*methods, *GROUPS])
        if name in methods:
            chosen[name] = methods[name]
            continue
        fitting = [method for method in kind.methods if method.need(data) is None]
        group = [
            method
            for method in fitting
            if GROUPS[name](method, method.runs_unasked(data, settings or Settings()))
        ]
        if name == "classical" and not group:
            group = [method for method in fitting if not method.is_bayesian]
        chosen |= {method.name: method for method in group}
    return list(chosen.values())
