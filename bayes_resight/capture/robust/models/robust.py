"""Pollock's robust design as one likelihood over both levels of sampling."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import xarray as xr
from pymc.math import invlogit
from scipy import sparse

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.capture_process import INTERCEPT_SDS, CaptureProcess
from bayes_resight.capture.models.heterogeneity import Heterogeneity, add_sensitivity
from bayes_resight.capture.models.history_model import HistoryModel, Reported
from bayes_resight.capture.models.predictors import Predictors
from bayes_resight.capture.models.prior_evidence import PriorEvidence
from bayes_resight.capture.robust.models.methods import BAYES_ROBUST
from bayes_resight.capture.robust.models.movement import EMIGRATIONS, Movement
from bayes_resight.capture.robust.models.open_periods import OpenPeriods, recaptures_by_period
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.data import require
from bayes_resight.core.errors import require_choice
from bayes_resight.core.findings import Findings
from bayes_resight.inference.parameters import Parameter, Power, Support
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors, log_density_at
from bayes_resight.inference.summaries import Quantity, Shown, Summariser, by_period_and_group

_TOTAL = Parameter("total", "all animals ever present", Support.ANY, Power(1), is_replaceable=False)
_VARIANT_DRAWS = 200


class RobustDesign(HistoryModel):
    """Animals enter, survive with `phi` between primary periods, and are caught with `p` in them.

    N counts the animals in the study area, and B those that are there for the first time.

    Parameters
    ----------
    data : Histories
        Captures whose occasions are divided into `primaries`.
    phi : str, default "~time"
        A formula for survival between periods, over a unit of time.
    p : str, default "~session"
        A formula for capture. `session` is the primary period, `time` the occasion within it, and
        `c` a capture earlier in it.
    heterogeneity : bool, optional
        Whether each animal's logit of p has its own, lifelong effect. By default it has.
    emigration : {"none", "random", "markov"}, default "none"
        Whether animals can be away for a period, and whether that depends on the period before.
    mixing : {"logit-normal", "two-class", "skewed"}, default "logit-normal"
        The law of the animals' effects.
    sensitivity : bool, default True
        Whether short further fits try the other laws, and other priors of heterogeneity.
    priors : mapping of str to PyMC distribution, optional
        A `.dist` for any coefficient on its reported scale; for `phi` or `p` as a probability where
        its formula is ~1; for `heterogeneity`; for `emigration`, the chance of being away after
        being present; for `staying_away`; or for `entry`, a law such as the Dirichlet for the share
        of a group's animals that first appear in each period.

    Notes
    -----
    The population is closed within each primary period, and marks are kept and read. Animals that
    differ only in a measurement enter alike. Where the data do not bound a period's N it has only
    a lower limit, unless a prior keeps that period's p away from zero.

    References
    ----------
    Pollock (1982).

    Examples
    --------
    >>> import bayes_resight as br
    >>> voles = br.datasets.load("voles-simulated")
    >>> model = br.models.RobustDesign(voles, phi="~1", p="~1", heterogeneity=False)
    >>> fit = model.fit(draws=500, predictive=False, random_seed=1)
    >>> [row.period for row in fit.rows("N")], round(fit["phi"].estimate, 1)
    (['1', '2', '3', '4'], 0.6)
    """

    specification = BAYES_ROBUST
    family = CaptureProcess.family
    design: CaptureDesign
    _process: CaptureProcess

    def __init__(
        self,
        data: Histories,
        phi: str = "~time",
        p: str = "~session",
        *,
        heterogeneity: bool | None = None,
        emigration: str = "none",
        mixing: str = "logit-normal",
        sensitivity: bool = True,
        priors: Priors | None = None,
    ) -> None:
        require(needs.primaries, data, self.method)
        require_choice("emigration", emigration, EMIGRATIONS)
        if heterogeneity is None:
            heterogeneity = True
        self.emigration = emigration
        self.design = CaptureDesign(
            data, p, phi, emigration_parameters=len(EMIGRATIONS[emigration])
        )
        self._predictors = Predictors(self.design, intercept_sds=INTERCEPT_SDS)
        self._movement = Movement(self.design, emigration)
        self._process = CaptureProcess(
            self.design, self._predictors, Heterogeneity(heterogeneity, mixing)
        )
        self._tries_variants = sensitivity
        super().__init__(data, priors)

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
            It has the rates `phi` and `p` with their coefficients, `entry`, and any heterogeneity
            and emigration. It observes each animal's row of `histories`, given that it was caught.
            `summarise` draws N and B.

        Notes
        -----
        A rate has a value for each period and group in which it can differ, along `phi_at` or
        `p_at`, with measurements at their means. One that is constant is a scalar.
        """
        survival, capture = self._predictors["phi"], self._predictors["p"]
        with self._new_model(name) as model:
            # Priors.
            heterogeneity = self._process.heterogeneity.register(self.priors)
            phi_terms = survival.register_terms(self.priors)
            p_terms = capture.register_terms(self.priors)
            entry = self._movement.register_entry(self.priors)
            leaving, staying_away = self._movement.register_emigration(self.priors)

            # Survival between the periods and capture within them are logistic in the coefficients.
            phi = pm.Deterministic("phi", invlogit(survival.logit(phi_terms)), dims=survival.dims())
            p = pm.Deterministic("p", invlogit(capture.logit(p_terms)), dims=capture.dims())

            # Each history, given a capture. The formula is in capture/models/likelihood.py.
            self._process.observe(
                "histories",
                phi=survival.of_animals(phi, phi_terms),
                p=capture.of_animals(p, p_terms),
                heterogeneity=heterogeneity,
                movement=[leaving, staying_away, *entry],
            )
        return model

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [
            _TOTAL,
            *self._predictors.parameters,
            *self._process.heterogeneity.parameters,
            *self._movement.parameters,
        ]

    @property
    def _scalars(self) -> list[Quantity]:
        absences = [Quantity(name) for name in self._movement.absence_names]
        return self._process.heterogeneity.quantities + absences

    @property
    def _label(self) -> str:
        label = self._process.heterogeneity.label(self._predictors.label)
        if self.emigration != "none":
            label += f", {self.emigration} emigration"
        return label

    # Sampling.

    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        return super()._monitored(draws) + self._movement.entry_shares

    def _needed_variables(self, built: pm.Model) -> list[str]:
        return super()._needed_variables(built) + self._movement.entry_names

    def _vectors(self, draws: xr.Dataset) -> Floats:
        return self._process.vectors(draws, self._movement.values(draws))

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """N in each period, with that of each group, and B."""
        periods, groups = self.design.histories.periods, self.design.group_labels
        present, new = self._process.populations(self._vectors(draws), rng)
        wholes = [(period, None) for period in periods]
        # The B of a period counts the animals that are new in the next.
        drawn = {
            "N": by_period_and_group("N", present.sum(axis=2), wholes),
            "B": by_period_and_group("B", new.sum(axis=2)[..., 1:], wholes[:-1]),
        }
        if groups:
            labels = [(period, group) for group in groups for period in periods]
            by_label = present.reshape(*present.shape[:2], len(labels))
            drawn["N_group"] = by_period_and_group("N_group", by_label, labels)
        return draws.assign(drawn)

    def _log_priors_of_summed_out(self, draws: xr.Dataset) -> dict[str, xr.DataArray]:
        ever_present = draws["N"].isel(N_at=0, drop=True) + draws["B"].sum("B_at")
        return {_TOTAL.name: log_density_at(_TOTAL.prior({}), ever_present)}

    def _add_variants(self, posterior: Posterior, rng: np.random.Generator) -> None:
        if self._tries_variants:
            self._fit_variants(posterior, self._process.variants(self.priors), _VARIANT_DRAWS, rng)

    # What the data and the priors determine.

    @property
    def _evidence(self) -> PriorEvidence:
        return PriorEvidence(self.design, self.priors, self._movement.absence_names)

    @property
    def _open_periods(self) -> OpenPeriods:
        return OpenPeriods(self.design, self._evidence if self.priors else None)

    @property
    def _recaptures(self) -> int:
        return int(recaptures_by_period(self.design).sum())

    @property
    def _has_posterior(self) -> bool:
        if self._recaptures > 0:
            return True
        return bool(self.priors) and not self._open_periods.unbounded().all()

    def _unidentified_coefficients(self) -> set[str]:
        names, first = self._movement.absence_names, len(self.design.names)
        rows = sparse.eye_array(len(names), first + len(names), k=first, format="csr")
        is_known = self._evidence.has_value(rows, self.design.emigration_status())
        unidentified = {names[number] for number in np.flatnonzero(~is_known)}
        return super()._unidentified_coefficients() | unidentified

    def _reported_abundance(self) -> Reported:
        open_periods = self._open_periods
        unbounded: dict[str | None, Flags] = {None: open_periods.unbounded()}
        for number, label in enumerate(self.design.group_labels):
            unbounded[label] = open_periods.unbounded(number)
        quantities = []
        for number, period in enumerate(self.design.histories.periods):
            for group, by_period in unbounded.items():
                shown = Shown.LOWER_LIMIT if by_period[number] else Shown.IN_FULL
                variable = "N_group" if group else "N"
                quantities.append(Quantity("N", period, group, shown, variable))
        quantities += self._reported_births(unbounded[None])

        warnings = cautions.few_recaptures(self._recaptures) + open_periods.warnings()
        formula = self.design.submodels["p"].formula
        if formula.uses("c") and formula.uses("time"):
            warnings.append("with both time and c in p, first captures say little about N.")
        return quantities, warnings

    def _reported_births(self, is_unbounded: Flags) -> list[Quantity]:
        """B needs N in its period and the next, and the survival between them."""
        survival = self._predictors["phi"].reported
        status = self.design.logits_of(survival).status
        is_known = self._evidence.has_value(survival.matrix, status)
        unknown = {survival.periods_and_groups[number][0] for number in np.flatnonzero(~is_known)}
        if None in unknown:  # One survival serves every period.
            return []
        periods = self.design.histories.periods
        have_both = np.flatnonzero(~is_unbounded[:-1] & ~is_unbounded[1:])
        return [Quantity("B", periods[each]) for each in have_both if periods[each] not in unknown]

    # Findings.

    def _findings_without_posterior(self) -> Findings:
        findings = super()._findings_without_posterior()
        self._process.add_what_it_allows(findings)
        return findings

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        findings = super()._findings(posterior, summariser)
        self._process.add_what_it_allows(findings)
        add_sensitivity(findings, posterior.variants, summariser)
        return findings
