"""A battery's losses, and the window of SOC that its health and its limits leave."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from revoletion.physics.storage import StorageLaw


def soc_in_window(share: Any, soh: Any) -> Any:
    """The SOC at a share of what aging has left. Fade takes the same from either end."""
    return share * soh + (1 - soh) / 2


@dataclass(frozen=True)
class Battery:
    """Of any size. States of health may be numbers or arrays."""

    law: StorageLaw = field(default_factory=StorageLaw)  # at the terminals
    soh: float = 1.0  # as the run begins
    soh_worst: float = 1.0  # a floor on what any horizon works with
    soc_min: float = 0.0
    soc_max: float = 1.0
    nominal_targets: bool = False  # a rule's targets are shares of the nominal size, and not of what aging has left

    def window(self, soh: Any) -> tuple[Any, Any]:
        """The lowest and the highest SOC."""
        high = np.minimum(soc_in_window(1, soh), self.soc_max)
        return np.minimum(np.maximum(soc_in_window(0, soh), self.soc_min), high), high

    def aimed_at(self, target: Any, soh: Any) -> Any:
        """The SOC that a charging rule's target means, apart from `soc_min` and `soc_max`."""
        if self.nominal_targets:
            return np.clip(target, soc_in_window(0, soh), soc_in_window(1, soh))
        return soc_in_window(target, soh)

    def soc_at(self, target: Any, soh: Any) -> Any:
        """What a charging rule's target comes to."""
        return np.clip(self.aimed_at(target, soh), self.soc_min, self.soc_max)
