"""A closed population, with time, behaviour, covariates and individual heterogeneity."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr
from pymc.math import invlogit

from bayes_resight.capture import cautions
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.capture.closed.models.methods import BAYES_CLOSED
from bayes_resight.capture.closed.models.ridge import fall_of_intercept
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.capture_process import CaptureProcess
from bayes_resight.capture.models.heterogeneity import Heterogeneity, add_sensitivity
from bayes_resight.capture.models.history_model import HistoryModel, Reported
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.parameters import Parameter, Power, Support
from bayes_resight.inference.posterior import DRAW_DIMS, Posterior, picked
from bayes_resight.inference.priors import Priors, described, log_density, log_density_at
from bayes_resight.inference.summaries import Quantity, Shown, Summariser, by_period_and_group

_ABUNDANCE = Parameter("N", "the number of animals", Support.ANY, Power(1), is_summed_out=True)
_RESAMPLED = "resampled_for"  # An attribute of the draws of N.
_VARIANT_DRAWS = 750


class ClosedCapture(HistoryModel):
    """Huggins' likelihood with a random effect of each animal, and a whole-number N.

    Under p(N) ∝ 1/N, the animals missed follow a negative binomial law given the other parameters,
    so N is drawn after them.

    Parameters
    ----------
    data : Histories
        The captures of one closed period.
    p : str, optional
        A formula for capture. The default is "~1", or "~time" with two occasions.
    heterogeneity : bool, optional
        Whether each animal's logit of p has its own effect. By default it has, except with two
        occasions or in a removal study, where that is unknowable.
    mixing : {"logit-normal", "two-class", "skewed"}, default "logit-normal"
        The law of those effects.
    sensitivity : bool, default True
        Whether short further fits try the other laws, and other priors of heterogeneity.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for any coefficient on its reported scale; for `p` as a probability where its
        formula is ~1; for `heterogeneity`, the SD of the animals' logits; or for `N`.

    Notes
    -----
    No animal enters or leaves, and marks are kept and read. No model can count animals that are
    almost never caught. Where the data do not bound N there is no estimate, unless a prior of N
    bounds it or one of p keeps it away from zero.

    A prior of N is not a part of `build()`. `fit` and `summarise` apply it by resampling the draws,
    so it must overlap the default posterior.

    References
    ----------
    Otis et al. (1978); Huggins (1989).

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> model = br.models.ClosedCapture(mice, heterogeneity=False)
    >>> fit = model.fit(draws=1000, predictive=False, random_seed=1)
    >>> round(fit.estimate, -1), round(fit["p"].estimate, 1)
    (130, 0.3)
    """

    specification = BAYES_CLOSED
    family = CaptureProcess.family
    design: CaptureDesign
    _process: CaptureProcess

    def __init__(
        self,
        data: Histories,
        p: str | None = None,
        *,
        heterogeneity: bool | None = None,
        mixing: str = "logit-normal",
        sensitivity: bool = True,
        priors: Priors | None = None,
    ) -> None:
        require(self.specification.need, data, self.method)
        self._counts = ClosedCounts.of(data)
        can_recapture = bool(self._counts.at_large.any())
        has_two_samples = len(self._counts.labels) == 2
        if p is None:
            p = "~time" if has_two_samples and can_recapture else "~1"
        if heterogeneity is None:
            heterogeneity = can_recapture and not has_two_samples
        self.design = CaptureDesign(data, p)
        self._process = self._process_with(Heterogeneity(heterogeneity, mixing))
        self._tries_variants = sensitivity
        super().__init__(data, priors)

    def _process_with(self, heterogeneity: Heterogeneity) -> CaptureProcess:
        return CaptureProcess(self.design, {}, heterogeneity)

    @property
    def heterogeneity(self) -> bool:
        """Whether animals differ."""
        return self._process.heterogeneity.differ

    @property
    def mixing(self) -> str:
        """The law by which they differ."""
        return self._process.heterogeneity.mixing

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::p`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It has the rate `p`, its `p_coefficients` and any `heterogeneity`. It observes each
            animal's row of `histories`, given that it was caught. `summarise` draws N.

        Notes
        -----
        `p` is that of the median animal. It has a value for each occasion and group in which it can
        differ, along `p_at`, with measurements at their means. If it is constant it is a scalar.
        """
        capture = self._predictors["p"]
        with self._new_model(name) as model:
            # Priors. The shift only straightens the ridge along which the sampler moves.
            heterogeneity = self._process.heterogeneity.register(self.priors)
            shift = fall_of_intercept(self._counts, heterogeneity) if self.heterogeneity else None
            p_terms = capture.register_terms(self.priors, intercept_shift=shift)

            # Capture is logistic in the coefficients.
            p = pm.Deterministic("p", invlogit(capture.logit(p_terms)), dims=capture.dims())

            # Each history, given a capture. The formula is in capture/models/likelihood.py.
            self._process.observe(
                "histories", p=capture.of_animals(p, p_terms), heterogeneity=heterogeneity
            )
        return model

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [*self._predictors.parameters, *self._process.heterogeneity.parameters, _ABUNDANCE]

    @property
    def _scalars(self) -> list[Quantity]:
        return self._process.heterogeneity.quantities

    @property
    def _label(self) -> str:
        return self._process.heterogeneity.label(self._predictors.label)

    # Sampling.

    def _vectors(self, draws: xr.Dataset) -> Floats:
        return self._process.vectors(draws)

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """N, and that of each group. An earlier fit's draws may have met a prior of N already."""
        earlier = draws["N"].attrs.get(_RESAMPLED) if "N" in draws else None
        if earlier is not None:
            if "N" in self.priors and earlier == described(self.priors["N"]):
                return draws
            raise DataError(f"These draws were resampled for another prior of N, {earlier}.")
        present, _ = self._process.populations(self._vectors(draws), rng)
        by_group = present[..., 0]  # There is one period.
        draws = draws.assign(N=(DRAW_DIMS, by_group.sum(axis=-1)))
        if self.design.group_labels:
            labels = [(None, group) for group in self.design.group_labels]
            draws["N_group"] = by_period_and_group("N_group", by_group, labels)
        return self._under_prior_of_n(draws, rng) if "N" in self.priors else draws

    def _posterior_of(
        self, idata: xr.DataTree, rng: np.random.Generator, thinning: int = 1
    ) -> Posterior:
        if "N" in self.priors:  # A user's own terms would not follow the resampling.
            idata = idata.drop_nodes(["log_likelihood", "log_prior"], errors="ignore")
        return super()._posterior_of(idata, rng, thinning)

    def _log_priors_of_summed_out(self, draws: xr.Dataset) -> dict[str, xr.DataArray]:
        return {"N": log_density_at(_ABUNDANCE.prior(self.priors), draws["N"])}

    def _under_prior_of_n(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Exchange the prior 1/N for the user's, by systematic resampling within each chain."""
        abundance = draws["N"].to_numpy()
        with np.errstate(all="ignore"):
            log_weights = log_density(self.priors["N"])(abundance) + np.log(abundance)
        if not np.isfinite(log_weights).any(axis=1).all():
            raise DataError(
                f"{self.method}: the prior of N allows nothing from {abundance.min():,} to "
                f"{abundance.max():,}, where the data point."
            )
        totals = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        length = draws.sizes["draw"]
        shares = (rng.random() + np.arange(length)) / length
        picks = [np.searchsorted(chain / chain[-1], shares, side="right") for chain in totals]
        resampled = picked(draws, picks + length * np.arange(len(picks))[:, None])
        resampled["N"].attrs[_RESAMPLED] = described(self.priors["N"])
        return resampled

    def _add_variants(self, posterior: Posterior, rng: np.random.Generator) -> None:
        if self._tries_variants:
            self._fit_variants(posterior, self._process.variants(self.priors), _VARIANT_DRAWS, rng)

    # What bounds N.

    @property
    def _has_posterior(self) -> bool:
        return not self._counts.never_recaught or bool(self._is_bounded_by_priors.any())

    @cached_property
    def _is_unbounded_by_data(self) -> Flags:
        """For each class of animals."""
        is_unbounded = np.isin(self.design.class_status(), (Status.AT_ZERO, Status.CONFOUNDED))
        return is_unbounded | self._counts.never_recaught

    @property
    def _is_bounded_by_priors(self) -> Flags:
        """For each class. One occasion on which it has a real chance of capture is enough."""
        design, classes = self.design, len(self.design.classes)
        if not self.priors or not self._is_unbounded_by_data.any():
            return np.zeros(classes, bool)
        if _ABUNDANCE.is_bounded_by(self.priors):
            return np.ones(classes, bool)
        rows = design.first_capture_rows
        status = np.repeat(design.class_status(), rows.shape[0] // classes)
        if self._counts.never_recaught:
            status[:] = Status.AT_ZERO
        by_occasion = self._evidence.bounds_abundance(rows, status).reshape(classes, -1)
        return np.asarray(by_occasion.any(axis=1))

    def _reported_abundance(self) -> Reported:
        design = self.design
        is_unbounded = self._is_unbounded_by_data & ~self._is_bounded_by_priors

        def shown(of_classes: Flags) -> Shown:
            return Shown.LOWER_LIMIT if of_classes.any() else Shown.IN_FULL

        quantities = [Quantity("N", shown=shown(is_unbounded))]
        for number, group in enumerate(design.group_labels):
            of_group = shown(is_unbounded[design.class_groups == number])
            quantities.append(Quantity("N", group=group, shown=of_group, variable="N_group"))

        reasons = design.why_unbounded()
        if self._counts.never_recaught:
            reasons = [cautions.NO_RECAPTURE]
        warnings = [f"{reason} {self._outcome(is_unbounded)}" for reason in reasons]
        if self._counts.at_large.any():
            warnings += cautions.few_recaptures(int(self._counts.recaught.sum()))
        return quantities, warnings

    def _outcome(self, is_unbounded: Flags) -> str:
        if not is_unbounded.any():
            return "The result is set by your priors."
        if (self._is_unbounded_by_data & self._is_bounded_by_priors).any():
            return "Your priors set it for some animals. The others have only a lower limit."
        return "Only a lower limit is given."

    # Findings.

    def _findings_without_posterior(self) -> Findings:
        findings = super()._findings_without_posterior()
        findings.estimates.append(Estimate())
        self._process.add_what_it_allows(findings)
        return findings

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        findings = super()._findings(posterior, summariser)
        self._process.add_what_it_allows(findings)
        add_sensitivity(findings, posterior.variants, summariser)
        whole_population = findings.estimates[0]
        if whole_population.estimate is not None:
            findings.curve = Quantity("N").distribution_in(posterior).curve()
        return findings
