"""Sizes by stage, as the lots that come and go together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from revoletion.economics.assets import Key


@dataclass(frozen=True)
class Lot:
    """Stages count from 0."""

    key: Key
    amount: float
    first: int  # the stage in which it comes
    gone: int  # the first stage without it, or the number of stages
    is_given: bool = False  # as a part of the scenario's existing size

    @property
    def exists_at_start(self) -> bool:
        return self.is_given and self.first == 0


def lots_of(
    key: Key,
    existing: Sequence[float],
    totals: Sequence[float],
    must_go: Callable[[Lot, int], bool] = lambda lot, stage: False,
) -> list[Lot]:
    """What a size gains is a new lot, and what it loses is taken from the oldest.

    An existing size that falls gives up its own lots, even while others are added. `must_go` says whether a lot has
    to be given up as a stage begins.
    """
    present: list[Lot] = []
    retired: list[Lot] = []

    def retire(candidates: Iterable[Lot], amount: float, stage: int, noise: float) -> None:
        for lot in list(candidates):
            if (taken := min(lot.amount, amount)) > noise:
                at, rest = present.index(lot), lot.amount - taken
                present[at : at + 1] = [replace(lot, amount=rest)] if rest > noise else []
                retired.append(replace(lot, amount=taken, gone=stage))
                amount -= taken

    def held(*, given: bool = False) -> float:
        return sum(lot.amount for lot in present if lot.is_given or not given)

    for stage, (own, total) in enumerate(zip(existing, totals, strict=True)):
        noise = min(max(1e-6 * total, 1e-6), 1e-2)  # W or Wh; the solver's tolerance on a difference of sizes
        retire((lot for lot in present if must_go(lot, stage)), held(), stage, 0)
        retire((lot for lot in present if lot.is_given), held(given=True) - own, stage, noise)
        retire(present, held() - total, stage, noise)
        gained = total - held()
        given = min(gained, own - held(given=True))
        for amount, is_given in ((given, True), (gained - max(given, 0), False)):
            if amount > noise:
                present.append(Lot(key, amount, stage, len(totals), is_given))
    return retired + present
