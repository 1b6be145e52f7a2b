"""A fleet's battery and charger, as the assignment of duties sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from revoletion.common.time_axis import Array
from revoletion.mobility.charging.outlook import Targets
from revoletion.physics.storage import StorageLaw


@dataclass(frozen=True)
class Vehicle:
    size: float  # Wh; the largest allowed if it is sized, which may be infinite
    pwr_chg: float  # W
    eff_chg: float = 1.0
    law: StorageLaw = field(default_factory=StorageLaw)  # at the terminals
    soc_low: float = 0.0  # the bottom of the window at the worst SOH, or `soc_reserve` if that is higher
    soc_high: float = 1.0  # the top of the window at the worst SOH
    soc_init: float | None = None  # None for `opt`
    balanced: bool = False
    pwr_ext_dc: float = 0.0
    # With a charging curve: the SOC that the dispatch can reach from a SOC, in some hours at base within one step.
    soc_after: Callable[[float, float], float] | None = None
    # Under a charging rule: its targets, as shares of the window that `soh` leaves.
    targets: Targets | None = None
    soh: float = 1.0  # the worst of the run
    # Optimised under `rh`: the SOC that it must leave with, from the trips' `dsoc` and hours.
    departure_soc: Callable[[Array, Array], Array] | None = None
