"""The specifications of the models of sightings, which can be read without PyMC."""

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.methods import Method, never
from bayes_resight.resight import needs, sufficient
from bayes_resight.resight.options import (
    ABUNDANCE,
    SHARE,
    SIGHTABILITY,
    SIGHTING,
    for_one_period,
    for_one_period_of_unknown_marks,
    unless_periods_of_totals,
)

BAYES_BINOMIAL = Method(
    name="bayes-binomial",
    need=needs.known_marks,
    model=f"{__package__}.binomial:BinomialSighting",
    is_main=for_one_period,
    sufficient=sufficient.survey_totals,
    preference=110,
    reason="Its posterior is exact and never goes below the animals known to be alive.",
    description="the exact posterior of a binomial model of the marked sightings",
)
BAYES_HYPERGEOMETRIC = Method(
    name="bayes-hypergeometric",
    need=needs.distinct_surveys,
    model=f"{__package__}.hypergeometric:HypergeometricSighting",
    is_main=for_one_period,
    sufficient=sufficient.survey_totals,
    preference=90,
    reason="It uses the totals of each survey, and its posterior is exact.",
    description="the exact posterior of the joint hypergeometric model ({})",
    reference=references.BARTMANN_1987,
)
BAYES_OCCUPANCY = Method(
    name="bayes-occupancy",
    need=needs.identities,
    model=f"{__package__}.occupancy:OccupancySighting",
    is_main=for_one_period_of_unknown_marks,
    has_contours=True,
    sufficient=sufficient.marks_hit,
    preference=130,
    reason="It carries the uncertainty in the number of marks, and its posterior is exact.",
    description="the exact posterior of the likelihood of {}",
    reference=references.ARNASON_1991,
)
BAYES_HETEROGENEOUS = Method(
    name="bayes-heterogeneous",
    need=needs.counts,
    model=f"{__package__}.heterogeneous:HeterogeneousSighting",
    is_main=never,
    allows=(Concern.HETEROGENEITY,),
    preference=30,
    reason="It allows animals to differ in sightability, carries the uncertainty in how "
    "much they differ, and never goes below the animals known to be alive.",
    description="a Bayesian model in which animals differ in sightability, after {}, sampled "
    "by NUTS",
    reference=references.MINTA_1989,
)
BAYES_MIXED = Method(
    name="bayes-mixed",
    need=needs.any_sightings,
    model=f"{__package__}.mixed.model:MixedSighting",
    options=(SIGHTING, SHARE, ABUNDANCE, SIGHTABILITY),
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=15,
    reason="It allows animals to differ in sightability, even if the marks look alike, and never "
    "goes below the animals known to be alive.",
    description="a Bayesian mixed model with log-normal rates or logit-normal chances of "
    "sighting, after {}, integrated numerically if it has up to four unknowns and otherwise "
    "sampled by NUTS",
    reference=references.MCCLINTOCK_2009,
)
BAYES_CLUSTERED = Method(
    name="bayes-clustered",
    need=needs.clusters,
    model=f"{__package__}.clustered:ClusteredSighting",
    is_main=unless_periods_of_totals,
    is_quick=True,
    allows=(Concern.HETEROGENEITY, Concern.COMPANY, Concern.SURVEYS),
    preference=10,
    reason="It takes the cluster as the unit that is seen, so it allows marks to travel "
    "together, and clusters to differ in sightability.",
    description="a Bayesian model in which clusters are the units seen, for the case raised "
    "by {}, fitted by importance sampling",
    reference=references.FATTORINI,
)
BAYES_PERIODS = Method(
    name="bayes-periods",
    need=needs.like_periods,
    model=f"{__package__}.periods:PeriodSighting",
    options=(SIGHTABILITY,),
    is_main=never,
    joins_periods=True,
    allows=(Concern.HETEROGENEITY,),
    preference=20,
    reason="It allows animals to differ in sightability, and lets the periods share what "
    "they show of it.",
    description="a Bayesian model in which animals differ in sightability and periods share "
    "it, sampled by NUTS",
)

MODELS = (
    BAYES_BINOMIAL,
    BAYES_HYPERGEOMETRIC,
    BAYES_OCCUPANCY,
    BAYES_HETEROGENEOUS,
    BAYES_CLUSTERED,
    BAYES_PERIODS,
    BAYES_MIXED,
)
