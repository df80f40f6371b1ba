"""Running a study, and saving its work as it goes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import warn
from bayes_resight.core.options import texts
from bayes_resight.studies.batches import Batch, SavedTallies, batches_of, run_batch
from bayes_resight.studies.checkpoints import Checkpoints
from bayes_resight.studies.definition import Study
from bayes_resight.studies.loading import load
from bayes_resight.studies.parallel import spread
from bayes_resight.studies.rehearsal import rehearse
from bayes_resight.studies.study_result import StudyResult
from bayes_resight.studies.tally import Tally

type Progress = Callable[[int, int], object]


def run(
    study: Study | str | PathLike[str],
    *,
    replicates: int | None = None,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    level: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Simulate surveys whose N is known, and score each method on them.

    Parameters
    ----------
    study : Study, str or path
        A study, one of `names()`, or a TOML file.
    replicates : int, optional
        The runs of each scenario. By default, the study's.
    methods : sequence of str, optional
        Run only these, each on every replicate. They may be labels of the study's arms, or any
        methods that suit its simulator.
    seed : int, optional
        The same seed gives the same result. By default, the study's.
    level : float, optional
        The level of every interval. By default, the study's.
    workers : int, optional
        The processes to use. By default, one a core.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    out : path, optional
        A folder that keeps each finished batch. The same call resumes from it.
    progress : callable, optional
        It is called with the batches done and their total.

    Returns
    -------
    StudyResult
        Bias, error, coverage and length for each scenario and method.

    Raises
    ------
    DataError
        If a setting is out of range, a method cannot analyse its scenario's data, or `out` holds
        another study.

    Notes
    -----
    Every method sees the same data. Each replicate has its own random stream, so the result does
    not depend on `workers`, on `scheduler` or on an interruption. A score holds for the simulator's
    animals, and real ones may differ in ways that it leaves out.

    References
    ----------
    The bundled studies are those of Pollock (1982), Minta & Mangel (1989), Arnason et al. (1991),
    McDonald & Amstrup (2001) and Fattorini et al.

    Examples
    --------
    Bowden's interval allows for animals that differ in sightability, and Bailey's does not.

    >>> import bayes_resight as br
    >>> survey = {"abundance": 200, "marks": 30, "sightings": 800, "heterogeneity": 0.7}
    >>> arms = [br.studies.Arm(method="bowden"), br.studies.Arm(method="bailey")]
    >>> scenario = br.studies.Scenario(name="deer", simulator="resight", settings=survey, arms=arms)
    >>> study = br.studies.Study(name="mine", scenarios=[scenario])
    >>> result = br.studies.run(study, replicates=500, workers=1)
    >>> {row["method"]: round(row["coverage"], 2) for row in result.rows}
    {'bowden': 0.93, 'bailey': 0.7}
    """
    if not isinstance(study, Study):
        study = load(study)
    given: dict[str, Any] = {"replicates": replicates, "seed": seed, "level": level}
    study = replace(study, **{name: value for name, value in given.items() if value is not None})
    if methods:
        study = study.with_methods(texts(methods))
    rehearse(study)
    warn(study.warnings)
    checkpoints = None if out is None else Checkpoints(Path(out), study)
    tallies = tallies_of(
        study, workers=workers, scheduler=scheduler, checkpoints=checkpoints, progress=progress
    )
    return StudyResult.of(study, tallies)


def tallies_of(
    study: Study,
    *,
    workers: int | None,
    scheduler: str | None = None,
    checkpoints: Checkpoints | None = None,
    progress: Progress | None = None,
) -> dict[tuple[str, str], Tally]:
    """Run the batches that are not yet saved. The keys are a scenario's name and an arm's label."""
    tallies: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
    total = sum(1 for _ in batches_of(study))
    done = 0

    def include(batch: Batch, saved: SavedTallies) -> None:
        nonlocal done
        for label, of_arm in saved.items():
            tallies[batch.scenario.name, label].merge(of_arm)
        done += 1
        if progress is not None:
            progress(done, total)

    def unfinished() -> Iterator[Batch]:
        """The saved batches are included on the way, so that they are never all in memory."""
        for batch in batches_of(study):
            saved = None if checkpoints is None else checkpoints.read(batch)
            if saved is None:
                yield batch
            else:
                include(batch, saved)

    for batch, saved in spread(run_batch, unfinished(), total, workers, scheduler):
        if checkpoints is not None:
            checkpoints.write(batch, saved)
        include(batch, saved)
    return dict(tallies)
