"""What the units of a fleet do in each step."""

from dataclasses import dataclass

from revoletion.common.time_axis import Array, Mask


@dataclass(frozen=True, eq=False)
class FleetLog:
    """One row a unit and one column a step of the scenario's time axis."""

    units: tuple[str, ...]
    atbase: Mask
    dsoc: Array  # share of the size that a trip uses, in its first step
    consumption: Array  # W, discharged from the battery
    atac: Mask
    atdc: Mask
    tour_dist: Array  # km, in a trip's first step
