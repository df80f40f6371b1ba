"""Animals that differ in capture, and how much N depends on the way they are assumed to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.capture.kernels.capture_rates import MIXINGS, nodes
from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import require_choice
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import listed
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Parameter, Support
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.summaries import Quantity, Summariser

WIDER_RESPONSE = "the response's prior doubled"

_NAME = "heterogeneity"
_START = 0.3
_SD_OF_NODES = 3.0  # The kernel adapts its nodes. Fixed ones give its digits up to this SD.
_LARGE_SHIFT = 0.15
_OTHER_LAWS = {
    "two equal classes": "two-class",
    "a long tail of elusive animals": "skewed",
    "logit-normal": "logit-normal",
}
_OTHER_SCALES = {"heterogeneity's prior halved": 0.5, "heterogeneity's prior doubled": 2.0}


@dataclass(frozen=True)
class Heterogeneity:
    """If animals `differ`, each one's logit of p has its own effect, from the law `mixing`."""

    differ: bool
    mixing: str
    prior_scale: float = 1.0

    def __post_init__(self) -> None:
        require_choice("mixing distribution", self.mixing, MIXINGS)

    @property
    def parameters(self) -> list[Parameter]:
        if not self.differ:
            return []
        default = Law(pm.HalfNormal, (self.prior_scale,), as_data=True)
        return [Parameter(_NAME, "the SD of the animals' logits of p", Support.POSITIVE, default)]

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity(parameter.name) for parameter in self.parameters]

    def label(self, formulas: str) -> str:
        return f"{formulas} {self.mixing}" if self.differ else formulas

    def register(self, priors: Priors) -> Tensor:
        """Add the SD of the effects to the model under construction. It is 0 without any."""
        if not self.differ:
            return pt.as_tensor(0.0, dtype=float)
        (parameter,) = self.parameters
        return parameter.register(priors, start=_START)

    def nodes(self, occasions: int) -> tuple[Floats, Floats]:
        """Standardised effects and their masses, for the plain likelihood."""
        sd = _SD_OF_NODES if self.differ else 0.0
        return nodes(sd, MIXINGS.index(self.mixing), occasions)

    def values(self, draws: xr.Dataset) -> Floats:
        """The SD at each chain and draw."""
        if not self.differ:
            return np.zeros((draws.sizes["chain"], draws.sizes["draw"]))
        return draws[_NAME].to_numpy()

    def variants(self, priors: Priors) -> dict[str, "Heterogeneity"]:
        """The other laws, and other scales of the default prior if it is in use."""
        if not self.differ:
            return {}
        variants = {
            name: replace(self, mixing=mixing)
            for name, mixing in _OTHER_LAWS.items()
            if mixing != self.mixing
        }
        if _NAME not in priors:
            for name, factor in _OTHER_SCALES.items():
                variants[name] = replace(self, prior_scale=factor * self.prior_scale)
        return variants


def add_sensitivity(
    findings: Findings, variants: Mapping[str, Posterior | None], summariser: Summariser
) -> None:
    """Add N under each variant to the findings, and warn if it is far from the main estimate."""
    if not variants:
        return
    main = {
        row.period: row.estimate
        for row in findings.estimates
        if row.parameter == "N" and row.group is None and row.estimate is not None
    }
    shifts: dict[str, list[float]] = {}
    for name, posterior in variants.items():
        if posterior is None:
            findings.warnings.append(
                f"the chains disagree under the assumption of {name}, so it is left out of the "
                "sensitivity. Such a model can have a second mode, with many uncatchable animals."
            )
            continue
        for period, estimate in main.items():
            row = summariser.row(posterior, Quantity("N", period))
            findings.sensitivity.append(replace(row, model=name))
            shifts.setdefault(name, []).append((row.estimate or 0) / max(estimate, 1) - 1)

    large = [name for name, own in shifts.items() if np.abs(own).max() > _LARGE_SHIFT]
    if large:
        how = "differ, or to respond to capture" if WIDER_RESPONSE in large else "differ"
        every = np.concatenate([[0], *shifts.values()])
        findings.warnings.append(
            f"N is sensitive to how animals are assumed to {how}: it moves by {every.min():+.0%} "
            f"to {every.max():+.0%}, most with {listed(large)}. The data can seldom tell these "
            "assumptions apart, so the interval understates the uncertainty."
        )
    findings.details["sensitive"] = bool(large)
    findings.traits = replace(findings.traits, is_sensitive=bool(large))
