"""What a fleet's units are to do, as a replay is given it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from revoletion.common.time_axis import Indices, Mask, TimeAxis
from revoletion.inputs.fleets.duties import Duties, Objects
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.series.timestamps import SECOND


class Undriven(NamedTuple):
    """A duty for which the plan has no unit. Times are in seconds from the run's start."""

    name: str
    leaves: int
    returns: int
    distance: float
    why_not: str


@dataclass
class Tally:
    """How a fleet has done its jobs in a replay."""

    asked: int = 0
    missed: int = 0
    dist_unserved: float = 0.0  # km
    e_road: float = 0.0  # Wh


@dataclass(frozen=True)
class Timetable:
    kind: str  # duty, trip, session or rental
    log: FleetLog | None = None  # without the spare units; rentals have none
    names: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by the unit's row and the second of leaving
    undriven: tuple[Undriven, ...] = ()
    source: str = ""  # the file, by which trips without names are told from those of other fleets
    dist_unserved: float = 0.0  # km of units that the fleet does not have

    @classmethod
    def of_duties(
        cls, log: FleetLog, axis: TimeAxis, duties: Duties, rows: Indices, unserved: Mask, why_not: Objects
    ) -> Self:
        leaves, returns = (
            np.rint((at - axis.start.value) / SECOND).astype(int) for at in (duties.departures, duties.arrivals)
        )
        names = dict(zip(zip(rows.tolist(), leaves.tolist(), strict=True), duties.names, strict=True))
        columns = (duties.names, leaves, returns, duties.distances, why_not)
        return cls("duty", log, names, tuple(map(Undriven, *(column[unserved].tolist() for column in columns))))
