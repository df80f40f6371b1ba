"""The specifications of the models of an open population, which can be read without PyMC."""

from collections.abc import Iterable
from dataclasses import replace

from bayes_resight.capture import needs
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.options import CAPTURE, ENTRY, HETEROGENEITY, MIXING, SURVIVAL, VARIANTS
from bayes_resight.core import references
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option, Settings, names


def _rates(given: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names(given) if name != "none")


YEAR_EFFECTS: Option[tuple[str, ...] | None] = Option(
    "year_effects",
    list[str],
    None,
    "The rates with random effects of periods, or none. Default: both in bayes-popan, and none in "
    "bayes-cjs unless it stands in for that.",
    convert=_rates,
    metavar="phi,p",
    panel="Model",
)

TRANSIENTS: Option[bool | None] = Option(
    "transients",
    bool,
    None,
    "Whether some newcomers stay for only one period in bayes-popan. By default they may.",
    panel="Model",
)


def _standing_in_for_popan(data: CaptureData, settings: Settings) -> Settings:
    """Where bayes-popan declines the user's phi, a p that was left to us still varies by year."""
    from bayes_resight.capture.open.entry_design import require_rates_of_unmarked

    if settings.gives(CAPTURE) or settings.gives(YEAR_EFFECTS):
        return settings
    try:
        for phi in settings[SURVIVAL]:
            require_rates_of_unmarked(data, phi, CAPTURE.usual)
    except UnsuitableDataError:
        return settings.with_value(YEAR_EFFECTS, ("p",))
    return settings


BAYES_CJS = Method(
    name="bayes-cjs",
    need=needs.m_array,
    model=f"{__package__}.cjs:CormackJollySeber",
    options=(SURVIVAL, CAPTURE, YEAR_EFFECTS),
    stands_in_for="bayes-popan",
    unnamed=_standing_in_for_popan,
    periods_with_n=slice(1, None),
    preference=10,
    reason="Its interval carries the uncertainty in p and in who was caught, and never "
    "goes below the number caught.",
    description="a Bayesian form of the model of {}, sampled by NUTS",
    reference=references.MCDONALD_2001,
)

BAYES_POPAN = Method(
    name="bayes-popan",
    need=needs.periods,
    model=f"{__package__}.superpopulation:Superpopulation",
    options=(SURVIVAL, CAPTURE, ENTRY, YEAR_EFFECTS, HETEROGENEITY, MIXING, TRANSIENTS, VARIANTS),
    preference=5,
    reason="Its N obeys survival and entry, and does not just follow the catch.",
    description="a Bayesian form of the superpopulation model ({}) with shrunken effects, sampled "
    "by NUTS",
    reference=references.SCHWARZ_1996,
)

MODELS = (BAYES_CJS, replace(BAYES_POPAN, need=needs.open_counts))
