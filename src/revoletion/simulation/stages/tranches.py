"""Sizes that the user gives for each stage, as the parts that come and go together."""

from collections.abc import Sequence
from dataclasses import dataclass

_NOISE = 1e-9


@dataclass
class Tranche:
    first: int  # position of the stage in which it comes
    amount: float
    gone: int | None = None  # position of the first stage without it


def tranches(sizes: Sequence[float]) -> list[Tranche]:
    """What a size gains is a new tranche. What it loses is taken from the oldest."""
    present: list[Tranche] = []
    retired = []
    for stage, size in enumerate(sizes):
        change = size - sum(tranche.amount for tranche in present)
        if change > _NOISE:
            present.append(Tranche(stage, change))
        while change < -_NOISE:
            amount = min(present[0].amount, -change)
            retired.append(Tranche(present[0].first, amount, stage))
            present[0].amount -= amount
            change += amount
            present = [tranche for tranche in present if tranche.amount > _NOISE]
    return retired + present
