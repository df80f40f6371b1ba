"""`analyse`, which joins the workflow to its report."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core import progress
from bayes_resight.core.errors import SamplingWarning, warn
from bayes_resight.report import files, joined_warnings, page, terminal
from bayes_resight.workflow import running
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import kind_named


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Outcome):
    """All that `analyse` found. It prints as the command does, and `details` has the rest.

    Attributes
    ----------
    best : Result or None
        The result to report, or None if none can be defended.
    recommended : Recommendation
        The `method` and `model` of `best`, and the `reason`, which is also given if there is none.
    results : tuple of Result
        In the order of the methods. A method's models run from the best down, then their average.
    checks : tuple of Check
        The tests of fit, which are also in `fit_tests`, and then each model's own checks.
    warnings : list of str
        Those of the data and of each result, as in the JSON output. Where they are printed or
        issued, like ones are joined.
    rankings : tuple of Ranking
        One for each set of rival models.
    sensitivity : tuple of Estimate
        N under other assumptions.
    kind, data, seed, inputs
        What was analysed, and the SHA-256 of each file that it was read from.
    fit_tests, notes, refusals
        The tests that belong to no one model, what was doubtful in the data, and why methods or
        options were not used.

    Examples
    --------
    >>> import bayes_resight as br
    >>> analysis = br.analyse("mice-simulated", "closed", method="m0,mt")
    >>> [(result.method, round(result.estimate)) for result in analysis.results]
    [('m0', 129), ('mt', 128)]
    >>> [check.name for check in analysis.checks]
    ['closure', 'time', 'behaviour', 'heterogeneity']
    """

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the report, tables, figures and posteriors, as `--out` does.

        Parameters
        ----------
        folder : str or path
            It is made if need be. The files of an earlier run there are replaced, and no others.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Examples
        --------
        >>> import bayes_resight as br
        >>> written = br.analyse("badgers", "resight", method="bowden").write("results")
        >>> [file.name for file in written]
        ['estimates.csv', 'intervals.png', 'report.html', 'results.json']
        """
        return [Path(folder) / name for name in files.save(self, Path(folder))]

    def details(self) -> str:
        """Every method, parameter and check as text, which is what `--details` prints.

        Returns
        -------
        str

        Examples
        --------
        >>> import bayes_resight as br
        >>> print(br.analyse("mice-simulated", "closed", method="m0,mt").details())
        Report m...
        Models, by AICc
        ...
        """
        return terminal.describe(self, details=True)

    def _repr_html_(self) -> str:
        return page.as_html(self)

    def __repr__(self) -> str:
        return terminal.describe(self)


def analyse(data: Any, kind: str, **options: Any) -> Analysis:
    """Do what a command does: run the methods, test the fit and say what to report.

    Parameters
    ----------
    data : Sightings, SightingPeriods, Histories, OccasionCounts, path, DataFrame or str
        Data that are already read, something to read them from, or the name of a bundled set.
    kind : {"resight", "closed", "open", "robust"}
        The kind of survey, which is the name of the command.
    **options
        The command's options, with _ for -, such as `method="all"`, `level=0.9`,
        `p=["~1", "~time"]` or `heterogeneity=False`. The seed is `random_seed`, and is 0 unless
        given. Options of the reader, such as `marked`, apply to data that are not yet read.

    Returns
    -------
    Analysis
        With the recommended result in `best`.

    Raises
    ------
    DataError
        For an unknown option or a bad value, or if none of the chosen methods suits the data.

    Notes
    -----
    Every method assumes that no mark is lost or overlooked, and that marked animals are like the
    others. No test can check that. Several formulas are ranked by AICc, and N is averaged over them
    (Burnham & Anderson 2002); Bayesian models are ranked by LOO.

    References
    ----------
    Burnham, K. P. & Anderson, D. R. (2002). Model Selection and Multimodel Inference, 2nd edition.

    Examples
    --------
    >>> import bayes_resight as br
    >>> bears = br.datasets.load("bears-simulated")
    >>> analysis = br.analyse(bears, "open", method="cjs", p=["~1", "~radio + effort"])
    >>> analysis.rankings[0].best.model
    'phi(~1) p(~radio + effort)'
    >>> analysis.best.model, round(analysis.best.rows("N")[-1].estimate)
    ('model average', 548)
    """
    with progress.shown():
        outcome = running.run(data, kind_named(kind), options)
    analysis = Analysis(**vars(outcome))
    of_samplers = joined_warnings.of_samplers(analysis)
    warn(of_samplers, SamplingWarning)
    warn(text for text in joined_warnings.warnings_of(analysis).every if text not in of_samplers)
    return analysis
