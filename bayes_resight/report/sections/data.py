"""The data as they were read."""

from bayes_resight.core.text.document import Block, Paragraph, Passage
from bayes_resight.core.text.names import file_name, without_folders
from bayes_resight.report import data_tables
from bayes_resight.report.joined_warnings import input_files
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome


def summary(outcome: Outcome) -> list[Block]:
    """The totals, and how the input was understood."""
    data = outcome.data
    totals = f"{file_name(data.name)}{str(data).removeprefix(data.name)}."
    if isinstance(data, Sightings):
        totals += f" At least {data.known_alive:,} known to be alive."
    reading = [without_folders(sentence, input_files(outcome)) for sentence in data.reading]
    return [Passage([Paragraph(totals), Paragraph(" ".join(reading))])]


def tables(outcome: Outcome) -> list[Block]:
    """The surveys or occasions, the marks and the covariates."""
    data = outcome.data
    blocks: list[Block] = [data_tables.overview(data)]
    if isinstance(data, Sightings):
        blocks.append(data_tables.sightings_per_mark(data))
    blocks.append(data_tables.covariates(data, caption="Covariates"))
    if not outcome.notes:  # Any notes are among the cautions.
        blocks.append(Paragraph("Nothing was set aside."))
    return blocks


def counts_by_period(outcome: Outcome) -> list[Block]:
    """Only periods of sightings, whose counts the table of abundance does not show."""
    if isinstance(outcome.data, SightingPeriods):
        return [data_tables.overview(outcome.data)]
    return []
