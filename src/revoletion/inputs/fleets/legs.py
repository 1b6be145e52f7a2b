"""Lists of duties with a row for each leg, as planning programs export a bus's rotation."""

import re

import numpy as np

from revoletion.common.time_axis import Indices
from revoletion.common.warnings import caveat
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.series.timestamps import DAY
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Texts

_DEPOT = re.compile(r"d[eé]p[oô]t|garage|betriebshof|\byard\b|\bbase\b")


def first_legs(file: TripTable, names: Texts, rows: Indices, departures: Indices, arrivals: Indices) -> Indices:
    """For each leg, the one that begins its duty. Legs of one name join wherever they meet away from the depot.

    `names` has an entry for each row of the file, and the others for each leg.
    """
    firsts = np.arange(len(rows))
    if not len(rows) or not (places := file.places()):
        return firsts
    origins, destinations = places
    named = {place for place in {*origins, *destinations} if _DEPOT.search(place)}
    # Where no place is called a depot, it is the one from which a rotation first leaves.
    homes = dict(zip(names[::-1], origins[::-1], strict=True))
    last: dict[str, int] = {}
    for k in np.argsort(departures, kind="stable").tolist():
        name = names[rows[k]]
        before = last.get(name, k)
        is_away = (named or {homes[name]}).isdisjoint((destinations[rows[before]], origins[rows[k]]))
        if is_away and 0 <= departures[k] - arrivals[before] < DAY:
            firsts[k] = firsts[before]
        last[name] = k
    alone = rows[np.bincount(firsts, minlength=len(rows)) == 1]
    if len(away := alone[origins[alone] != destinations[alone]]) > len(set(firsts)) / 2:
        caveat(
            "legs_as_duties",
            "the row goes from %s to %s, but counts as a duty from the depot and back, as most rows do; give the legs "
            "of one duty the same name in a column duty",
            *(quoted(origins[away[0]]), quoted(destinations[away[0]])),
            where=file.table.place(file.rows[away[0]]),
        )
    return firsts
