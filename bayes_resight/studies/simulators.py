"""The table of simulators. Each takes a generator and its settings by name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bayes_resight.capture.simulators import polar_bears, trapping
from bayes_resight.resight.simulators import herds, sighting


class Simulator(NamedTuple):
    """`draw` returns a `Simulated`, or a list of them that sample one population."""

    command: str
    draw: Callable[..., Any]


SIMULATORS = {
    "resight": Simulator("resight", sighting.resight),
    "closed": Simulator("closed", trapping.closed),
    "open": Simulator("open", trapping.open_study),
    "robust": Simulator("robust", trapping.robust),
    "arnason": Simulator("resight", sighting.arnason),
    "tracks": Simulator("resight", sighting.tracks),
    "moving-groups": Simulator("resight", herds.moving_groups),
    "herds": Simulator("resight", herds.herds),
    "pollock": Simulator("robust", trapping.pollock),
    "polar-bears": Simulator("open", polar_bears.polar_bears),
}
