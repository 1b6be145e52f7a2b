"""The level with which a unit leaves on each duty and comes back, from the dispatch's levels at its steps."""

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.fleets.log import Absences


def levels_around(
    trips: Absences, level: Array, on_road: Array, at_charger: Absences, rate: float, top: float
) -> Array:
    """Wh at each departure and at each arrival, as two rows.

    The energies of `trips` are what they draw from the battery. `on_road` is what the layovers `at_charger` store in
    each step, and `rate` what a whole step at base can. Within a step, the unit is taken to charge as early as it can.
    """
    steps = len(level) - 1
    points = np.arange(steps + 1, dtype=float)
    times = np.clip(np.column_stack([trips.leaves, trips.returns]).ravel(), 0, steps)
    step = np.minimum(times.astype(int), steps - 1)

    def accrued(spans: Absences, amounts: Array) -> tuple[Array, Array]:
        """In each step, and from its step's start to each time."""
        at_points = spans.until(points, amounts)
        return np.diff(at_points), spans.until(times, amounts) - at_points[step]

    drawn, drawn_before = accrued(trips, trips.energies)
    _, away_before = accrued(trips, trips.returns - trips.leaves)
    plugged, plugged_before = accrued(at_charger, at_charger.returns - at_charger.leaves)
    uncharged = level[step] - drawn_before + on_road[step] * plugged_before / np.maximum(plugged[step], 1e-12)
    at_base = (np.diff(level) + drawn - on_road).tolist()
    stood = (times - step - away_before).tolist()

    levels, charged, stood_before = np.empty(len(times)), 0.0, 0.0
    for i, k in enumerate(step.tolist()):
        if not i or k != step[i - 1]:
            charged = stood_before = 0.0
        if stood[i] > stood_before + 1e-9:
            charged = min(at_base[k], charged + rate * (stood[i] - stood_before), top - uncharged[i])
        levels[i], stood_before = uncharged[i] + charged, stood[i]
    return levels.reshape(-1, 2).T
