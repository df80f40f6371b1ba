"""The parameters that several models of sightings have."""

import pymc as pm

from bayes_resight.inference.parameters import Law, Link, Parameter, Power, Support

# The two defaults are close to 1 / x for small x, as p(N) is, so rare sightings do not bias N.
SIGHTING_RATE = Parameter(
    "sightability",
    "an animal's mean number of sightings",
    Support.POSITIVE,
    Law(pm.LogNormal, (0, 5)),
    link=Link.LOG,
)
SIGHTING_CHANCE = Parameter(
    "sightability",
    "the mean chance of being seen in a survey",
    Support.PROBABILITY,
    Law(pm.Beta, (0.1, 1)),
    link=Link.LOGIT,
)
HETEROGENEITY = Parameter(
    "heterogeneity",
    "the CV of the rates of sighting, or about the SD of the logits of the chances",
    Support.POSITIVE,
    Law(pm.HalfNormal, (1,)),
)
IDENTIFICATION = Parameter(
    "identification",
    "the chance of reading a mark that is seen",
    Support.PROBABILITY,
    Law(pm.Beta, (1, 1)),
)


def abundance(support: Support, default: Power) -> Parameter:
    return Parameter("N", "the number of animals", support, default)


def marks_present(default: Power) -> Parameter:
    return Parameter("M", "the number of marked animals present", Support.ANY, default)
