"""What the tables and plots know about each quantity that a method estimates.

A saved result has only the names of its parameters, so they are looked up by name, here alone.
"""

from dataclasses import dataclass
from enum import Enum, auto


class NumberKind(Enum):
    """The sort of number that a quantity is, which decides its digits and its axis."""

    ANIMALS = auto()
    PROBABILITY = auto()
    SURVIVAL = auto()  # A probability for a unit of time, which for a day is very near 1.
    SMALL = auto()  # Often below 1, where it needs the digits of a probability.
    FACTOR = auto()  # Near 1, where a third decimal adds up over the years.
    COEFFICIENT = auto()  # Of a formula, on the scale of a logit or a log.
    OTHER = auto()


@dataclass(frozen=True)
class Quantity:
    """How a parameter is shown. An axis without a label here gets the parameter's name."""

    kind: NumberKind = NumberKind.OTHER
    meaning: str = ""  # In a single mark-resight survey, for the key under its table.
    axis_label: str = ""
    axis_label_over_time: str = ""
    lies_between_periods: bool = False
    may_be_negative: bool = False
    comes_last: bool = False  # Among the columns of a table over time.
    compares_periods: bool = False  # It is shown with the table of changes.
    comes_with_n: bool = False  # For sightings, the short answer gives it beside N.
    sums_sites: bool = False  # It is shown in the table of N.
    is_effect_of_occasion: bool = False  # A model can have too many of these to print.

    @property
    def is_probability(self) -> bool:
        return self.kind in (NumberKind.PROBABILITY, NumberKind.SURVIVAL)

    @property
    def is_shown_apart(self) -> bool:
        """Whether the tables of other quantities leave it out."""
        return self.compares_periods or self.sums_sites

    @property
    def is_coefficient(self) -> bool:
        return self.kind is NumberKind.COEFFICIENT


_QUANTITIES = {
    # Numbers of animals.
    "N": Quantity(
        NumberKind.ANIMALS, axis_label="Abundance, N", axis_label_over_time="Abundance, N"
    ),
    "N_total": Quantity(
        NumberKind.ANIMALS, axis_label_over_time="Abundance at all sites, N", sums_sites=True
    ),
    "N_unconstrained": Quantity(
        NumberKind.ANIMALS, meaning="N before M is held to the marks seen and released"
    ),
    "N_super": Quantity(
        NumberKind.ANIMALS, meaning="all animals that use the area", comes_with_n=True
    ),
    "N_gross": Quantity(NumberKind.ANIMALS),
    "N_jolly_seber": Quantity(NumberKind.ANIMALS),
    "B": Quantity(
        NumberKind.ANIMALS,
        axis_label_over_time="Recruits, B",
        lies_between_periods=True,
        may_be_negative=True,
    ),
    "M": Quantity(
        meaning="marks present",
        comes_with_n=True,
        axis_label="Marks present, M",
        axis_label_over_time="Marked animals, M",
    ),
    "unmarked_clusters": Quantity(meaning="clusters without a mark"),
    # Staying and leaving.
    "phi": Quantity(
        NumberKind.SURVIVAL,
        meaning="share of the released marks still present",
        axis_label="Share of the released marks still present",
        axis_label_over_time="Survival, φ",
        lies_between_periods=True,
    ),
    "entry": Quantity(NumberKind.PROBABILITY),
    "growth": Quantity(NumberKind.FACTOR, axis_label_over_time="Growth, N over the N before"),
    "emigration": Quantity(
        NumberKind.PROBABILITY, axis_label_over_time="Chance of leaving", lies_between_periods=True
    ),
    "transients": Quantity(NumberKind.PROBABILITY),
    "staying_away": Quantity(
        NumberKind.PROBABILITY,
        axis_label_over_time="Chance of staying away",
        lies_between_periods=True,
    ),
    # Being caught or seen.
    "p": Quantity(
        NumberKind.PROBABILITY,
        meaning="the median animal's chance in a survey",
        axis_label_over_time="Capture probability, p",
        comes_last=True,
    ),
    "c": Quantity(NumberKind.PROBABILITY),
    "identification": Quantity(
        NumberKind.PROBABILITY, meaning="the chance of reading a mark that is seen"
    ),
    "sightability": Quantity(
        NumberKind.SMALL,
        meaning="an animal's mean count, or its chance in a survey that counts it once",
    ),
    "alpha": Quantity(meaning="the median animal's rate"),
    "size_effect": Quantity(
        meaning="0 if large clusters are no easier to see, 1 if each member can give one away"
    ),
    # Differences between animals and between periods.
    "heterogeneity": Quantity(
        meaning="how much that differs between animals (0 if they are alike)"
    ),
    "sigma": Quantity(meaning="the SD of the animals' log rates or logits"),
    "period_sd": Quantity(NumberKind.SMALL),
    "survey_sd": Quantity(NumberKind.SMALL, meaning="how much effort differs between surveys"),
    "share_sd": Quantity(
        NumberKind.SMALL, meaning="the SD between surveys of the marked share's log odds"
    ),
    "abundance_sd": Quantity(NumberKind.SMALL),
    "phi_year_sd": Quantity(NumberKind.SMALL),
    "p_year_sd": Quantity(NumberKind.SMALL),
    "p_occasion_sd": Quantity(NumberKind.SMALL),
    "entry_year_sd": Quantity(NumberKind.SMALL),
    "response": Quantity(NumberKind.SMALL),
    "change": Quantity(compares_periods=True),
    "decline": Quantity(compares_periods=True),
    "trend": Quantity(NumberKind.FACTOR, compares_periods=True),
}


_OCCASIONS = ("time[", "occasion[", "survey[", "period[")


def quantity_named(parameter: str) -> Quantity:
    """A parameter's entry. One that has none, as from a user's own model, is a plain number."""
    # A coefficient is named by its rate and the factors of its term: phi:sex[T.M]:time[T.2].
    _rate, *factors = parameter.split(":")
    if factors:
        has_time = any(factor.startswith(_OCCASIONS) for factor in factors)
        return Quantity(NumberKind.COEFFICIENT, is_effect_of_occasion=has_time)
    return _QUANTITIES.get(parameter, Quantity())
