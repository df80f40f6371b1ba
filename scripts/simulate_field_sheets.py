"""Write the manual's simulated field sheets in docs/sheets, and print their truth.

The animals are simulated here, and not by the package, so that no model is tried on its own code.
"""

import csv
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import expit

FOLDER = Path(__file__).parents[1] / "docs" / "sheets"
SEED = 0

type Row = dict[str, object]
type Sheets = dict[str, list[Row]]

SHEEP = 240
COLLARS = 30
SIGHTING_LOGIT = -0.9  # For a typical sheep, in four hours.
SIGHTING_SD = 0.9  # Between sheep.
UNREAD = 0.04
MEAN_UNMARKED_GROUP = 9
# The day in November, the observer, the hours and the day's note.
COUNTS = [
    (3, "A", 4.0, ""),
    (5, "B", 6.5, ""),
    (8, "C", 3.0, "late start"),
    (11, "A", 5.5, ""),
    (14, "B", 1.5, "fog, turned back"),
    (17, "C", 6.0, "fresh snow"),
    (21, "A", 4.5, ""),
    (24, "B", 5.0, "windy"),
]
OBSERVER_LOGITS = {"A": 0.0, "B": 0.3, "C": -0.3}


def sheep(rng: np.random.Generator) -> Sheets:
    """Eight ground counts of a closed herd. The first animals wear the collars."""
    collars = [f"Y{number:02}" for number in range(1, COLLARS + 1)]
    logits = rng.normal(SIGHTING_LOGIT, SIGHTING_SD, SHEEP)
    rows: list[Row] = []
    for day, observer, hours, note in COUNTS:
        seen = rng.random(SHEEP) < expit(logits + OBSERVER_LOGITS[observer] + np.log(hours / 4))
        entries = [
            ("unread", 1, "number hidden") if rng.random() < UNREAD else (collars[animal], 1, "")
            for animal in np.flatnonzero(seen[:COLLARS])
        ]
        unmarked = int(seen[COLLARS:].sum())
        while unmarked:
            group = min(unmarked, 1 + int(rng.poisson(MEAN_UNMARKED_GROUP - 1)))
            entries.append(("no collar", group, ""))
            unmarked -= group
        survey = {"date": f"{day:02}/11/2025", "observer": observer, "hours": hours}
        for place, entry in enumerate(rng.permutation(len(entries))):
            collar, count, remark = entries[entry]
            notes = "; ".join(filter(None, [note if place == 0 else "", remark]))
            rows.append(survey | {"collar": collar, "count": count, "notes": notes})
    roster: list[Row] = [{"collar": each, "sex": rng.choice(["F", "M"])} for each in collars]
    print("sheep", SHEEP)
    return {"sheep": rows, "collars": roster}


# Each session's first night, and the traps that were set on each. A storm cut one short.
SESSIONS = {
    "May": (date(2025, 5, 12), [100, 100, 96, 100, 100]),
    "June": (date(2025, 6, 11), [100, 100, 60, 98]),
    "July": (date(2025, 7, 11), [100, 92, 100, 100, 100]),
    "August": (date(2025, 8, 10), [100, 100, 100, 80, 100]),
}
FIRST_VOLES = 130
RECRUITS = 18  # In each interval, which is too few to replace the deaths.
SURVIVAL = 0.7
CAPTURE_LOGIT = -1.1  # For a typical vole, with 100 traps.
CAPTURE_SD = 0.6  # Between voles.
TRAP_HAPPINESS = 0.5  # After a first capture in the session.
DEATH_IN_TRAP = 0.01


@dataclass
class Vole:
    logit: float
    sex: str
    tag: int | None = None
    is_alive: bool = True
    last_session: str | None = None


def voles(rng: np.random.Generator) -> Sheets:
    """Four monthly sessions of live trapping, on one grid, in a falling population."""
    population: list[Vole] = []
    rows: list[Row] = []
    tags = iter(range(4101, 5000))
    for number, (session, (first_night, effort)) in enumerate(SESSIONS.items()):
        population = [vole for vole in population if vole.is_alive and rng.random() < SURVIVAL]
        population += [
            Vole(rng.normal(CAPTURE_LOGIT, CAPTURE_SD), rng.choice(["F", "M"]))
            for _ in range(RECRUITS if number else FIRST_VOLES)
        ]
        print("voles", session, len(population))
        for night, traps in enumerate(effort):
            day = first_night + timedelta(night)
            occasion = {"session": session, "date": day, "crew": "AB"[night % 2], "traps": traps}
            for place in rng.permutation(len(population)):
                vole = population[place]
                response = TRAP_HAPPINESS * (vole.last_session == session)
                chance = expit(vole.logit + response + np.log(traps / 100))
                if not vole.is_alive or rng.random() >= chance:
                    continue
                vole.tag, vole.last_session = vole.tag or next(tags), session
                vole.is_alive = rng.random() >= DEATH_IN_TRAP
                fate, notes = ("released", "") if vole.is_alive else ("dead", "wet bedding")
                animal = {"species": "vole", "ear_tag": vole.tag, "sex": vole.sex}
                rows.append(occasion | animal | {"fate": fate, "notes": notes})
            for _ in range(rng.poisson(0.7)):
                shrew = {"species": "shrew", "ear_tag": "", "sex": ""}
                rows.append(occasion | shrew | {"fate": "released", "notes": "not tagged"})
    return {"trapping": rows}


HERDS = {"north": 900, "south": 500}
GROWTH = 0.9
MARKS = 60
SIGHTINGS_AN_HOUR = 0.1  # Of each animal.


def valleys(rng: np.random.Generator) -> Sheets:
    """The totals of six counts a year, in two shrinking herds."""
    rows: list[Row] = []
    for (site, first), year, observer in product(HERDS.items(), range(4), "AABBCC"):
        hours = round(rng.uniform(2, 6), 1)
        animals = np.array([MARKS, round(first * GROWTH**year) - MARKS])
        marked, unmarked = rng.poisson(SIGHTINGS_AN_HOUR * hours * animals)
        survey = {"site": site, "period": 2020 + year, "observer": observer, "hours": hours}
        seen = {"marked_available": MARKS, "marked_seen": marked, "unmarked_seen": unmarked}
        rows.append(survey | seen)
    return {"valleys": rows}


def simulate() -> Sheets:
    """Each study has its own generator, so that a change to one leaves the others as they are."""
    sheets: Sheets = {}
    for study in sheep, voles, valleys:
        sheets |= study(np.random.default_rng(SEED))
    return sheets


def write(folder: Path) -> None:
    for name, rows in simulate().items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write(FOLDER)
