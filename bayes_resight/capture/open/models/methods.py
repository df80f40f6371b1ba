"""The specifications of the models of an open population, which can be read without PyMC."""

from bayes_resight.capture import needs
from bayes_resight.capture.options import CAPTURE, SURVIVAL
from bayes_resight.core import references
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option, names

YEAR_EFFECTS: Option[tuple[str, ...]] = Option(
    "year_effects",
    list[str],
    (),
    "For bayes-cjs: random effects of occasions on these.",
    convert=names,
    metavar="phi,p",
    panel="Model",
)

BAYES_CJS = Method(
    name="bayes-cjs",
    need=needs.m_array,
    model=f"{__package__}.cjs:CormackJollySeber",
    options=(SURVIVAL, CAPTURE, YEAR_EFFECTS),
    periods_with_n=slice(1, None),
    preference=10,
    reason="Its interval carries the uncertainty in p and in who was caught, and never "
    "goes below the number caught.",
    description="a Bayesian form of the model of {}, sampled by NUTS",
    reference=references.MCDONALD_2001,
)

MODELS = (BAYES_CJS,)
