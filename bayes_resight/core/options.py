"""An option of an analysis, declared once for Python, the command line and studies."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args, get_origin

from bayes_resight.core.counting import require_whole
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import DEFAULT_LEVEL

DEFAULT_SEED = 0
DEFAULT_DRAWS = 2000


@dataclass(frozen=True)
class Option[T]:
    """Something that a user can choose.

    `name` is its name in `analyse`, in a study and in the function that takes it. `kind` is what
    the command line takes: int, float, str, Path, bool, a Literal, or list[str] if the flag may
    repeat. `convert` turns that, or what a Python user would write, into the value.
    """

    name: str
    kind: Any
    default: T
    help: str
    _: KW_ONLY
    convert: Callable[[Any], T] | None = None
    limits: tuple[int, int | None] | None = None  # The least and the most of a whole number.
    spelling: str | None = None  # Of the flag, where it differs from the name.
    is_negated: bool = False  # The flag turns the option off, as --unadjusted does.
    keyword: str | None = None  # Of the function, where it differs from the name.
    has_flag: bool = True
    metavar: str | None = None
    panel: str = "Analysis"

    @property
    def flag_name(self) -> str:
        """The flag as a Python name."""
        return self.spelling or self.name

    @property
    def flag(self) -> str:
        return "--" + self.flag_name.replace("_", "-")

    @property
    def flag_that_changes_it(self) -> str:
        """An option that is on by default is changed by --no-NAME."""
        if self.default is True and not self.is_negated:
            return self.flag.replace("--", "--no-")
        return self.flag

    def value_of(self, given: Any) -> T:
        """The checked value of what a user gave."""
        if given is None:
            return self.default
        if self.convert:
            return self.convert(given)
        if get_origin(self.kind) is Literal:
            require_choice(self.name.replace("_", " "), given, get_args(self.kind))
        elif self.kind is bool and given not in (True, False):
            raise DataError(f"{self.name} must be true or false, not {given!r}.")
        elif self.limits:
            require_whole(self.name, given, *self.limits)
        value: T = given
        return value


@dataclass(frozen=True)
class FormulaOption(Option[tuple[str, ...]]):
    """One or more formulas, each of which makes a model. Without any, methods use `usual`."""

    usual: str = "~1"


def formula_option(
    parameter: str, meaning: str, usual: str = "~1", example: str = "~sex + time"
) -> FormulaOption:
    help = (
        f"A formula for {meaning}, such as '{example}'. Repeat it to rank models. Default: {usual}."
    )

    def convert(given: Any) -> tuple[str, ...]:
        formulas = texts(given)
        if not all(isinstance(formula, str) for formula in formulas):
            raise DataError(f"{parameter} takes formulas such as '{example}', not {given!r}.")
        return formulas

    return FormulaOption(
        parameter, list[str], (), help, usual, convert=convert, metavar="FORMULA", panel="Model"
    )


@dataclass(frozen=True)
class Settings:
    """The values that a user chose. `settings[OPTION]` is one of them, or its default."""

    chosen: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, options: Iterable[Option[Any]], given: Mapping[str, Any]) -> "Settings":
        """From values under the options' names, or under the names of their flags."""
        by_name = {name: each for each in options for name in (each.name, each.flag_name)}
        chosen: dict[str, Any] = {}
        for name, value in given.items():
            require_choice("option", name, by_name)
            option = by_name[name]
            if option.name in chosen:
                raise DataError(f"Give {option.name} or {option.flag_name}, not both.")
            chosen[option.name] = option.value_of(value)
            if option.is_negated and name != option.name and value is not None:
                chosen[option.name] = not value
        return cls(tuple(chosen.items()))

    def __getitem__[T](self, option: Option[T]) -> T:
        value: T = dict(self.chosen).get(option.name, option.default)
        return value

    def with_value[T](self, option: Option[T], value: T) -> "Settings":
        return Settings(tuple((dict(self.chosen) | {option.name: value}).items()))

    def gives(self, option: Option[Any]) -> bool:
        """Whether the user chose something other than the option's default."""
        if option.default is None:
            return self[option] is not None
        return bool(self[option] != option.default)


def texts(given: str | Iterable[str]) -> tuple[str, ...]:
    """One text, or several."""
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def names(given: str | Iterable[str]) -> tuple[str, ...]:
    """The names in an option that may be repeated, or hold a list such as a,b."""
    joined = ",".join(map(str, texts(given)))
    return tuple(name.strip().lower() for name in joined.split(",")) if joined else ()


def numbers[T](flag: str, kind: Callable[[str], T], example: str) -> Callable[[Any], tuple[T, ...]]:
    """A converter of text such as 1,3,5. Numbers that come as a sequence pass as they are."""

    def convert(given: Any) -> tuple[T, ...]:
        try:
            if isinstance(given, str):
                return tuple(kind(part) for part in given.split(","))
            return tuple(given)
        except (ValueError, TypeError):
            raise DataError(f"{flag} takes {example}, not {given!r}.") from None

    return convert


LEVEL = Option("level", float, DEFAULT_LEVEL, "The level of every interval.")
SEED = Option(
    "random_seed",
    int,
    DEFAULT_SEED,
    "The same seed gives the same result.",
    spelling="seed",
    limits=(0, None),
    metavar="N",
)
HDI = Option("hdi", bool, False, "Highest-density posterior intervals.")
DRAWS = Option(
    "draws", int, DEFAULT_DRAWS, "Draws in each of 4 chains.", limits=(4, 1_000_000), metavar="N"
)
