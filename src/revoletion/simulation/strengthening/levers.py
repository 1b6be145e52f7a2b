"""What may be added to a plan, in which steps, at what cost, and against which causes of a missed job."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from revoletion.blocks.abilities import ChargesUnits, Drives, having
from revoletion.blocks.base import Block, Role
from revoletion.economics.assets import BUILT, FIXED, Asset, Key
from revoletion.economics.lots import Lot
from revoletion.economics.register import Equipment
from revoletion.model.design import CHARGERS, SIZE_PER_UNIT, UNITS
from revoletion.model.rows import kilo
from revoletion.replay import causes
from revoletion.simulation.optimiser import Run
from revoletion.simulation.replays import Built

Additions = Mapping[Key, float]  # by the block and the design's item: units, chargers, W or Wh

_SIZE_STEP, _BATTERY_STEP = 0.1, 0.05  # shares of the planned size
_OF_CHARGING = {causes.LATE, causes.CHARGER_OUT, causes.FEW_CHARGERS, causes.LITTLE_POWER, causes.LITTLE_TIME}
_HELPS = {
    UNITS: {*_OF_CHARGING, causes.OUT_OF_SERVICE, causes.ALL_AWAY},
    CHARGERS: _OF_CHARGING - {causes.LITTLE_POWER},
    SIZE_PER_UNIT: {*_OF_CHARGING, causes.RAN_EMPTY, causes.SMALL_BATTERY},
}


class Cost(NamedTuple):
    present: float = 0.0
    budget: float = 0.0  # what it takes of `invest_max`


_NOTHING = Cost()


@dataclass(frozen=True)
class Lever:
    key: Key
    unit: str  # of a size
    planned: float
    step: float
    most: float  # that can be added
    each: Cost  # of adding 1
    once: Cost = _NOTHING  # of adding anything
    least: float = 0.0  # to add, if anything is

    @property
    def is_last_resort(self) -> bool:
        """Vehicles and their batteries often have no price because all scenarios buy the same. They are not free."""
        return self.key[1] in (UNITS, SIZE_PER_UNIT) and not any(self.each)

    def helps(self, block: str, cause: str) -> bool:
        if self.key[1] in _HELPS:
            return block == self.key[0] and cause in _HELPS[self.key[1]]
        return cause == causes.LITTLE_POWER

    def wording(self, amount: float) -> str:
        item = self.key[1]
        if item in (UNITS, CHARGERS):
            return f"{amount:g} {'unit' if item == UNITS else 'charger'}{'' if amount == 1 else 's'}"
        return f"{kilo(amount)} k{self.unit}{' for each unit' if item == SIZE_PER_UNIT else ''}"


def cost_of(levers: Sequence[Lever], added: Additions) -> Cost:
    """Further units get the larger batteries too."""
    total, planned = np.zeros(2), {lever.key: lever.planned for lever in levers}
    for lever in (own for own in levers if added.get(own.key)):
        units = lever.key[0], UNITS
        share = 1 + added.get(units, 0) / planned.get(units, 1) if lever.key[1] == SIZE_PER_UNIT else 1
        total += np.multiply(lever.each, added[lever.key] * share) + lever.once
    return Cost(*total.tolist())


def levers_of(run: Run, register: Sequence[Equipment]) -> Iterator[Lever]:
    """Only what the user has left open may grow."""
    if run.site.scope.design is not None:
        return
    for block in run.site.blocks:
        equipment = next(own for own in register if own.block == block.name)
        prices = _Prices(equipment, run.site.position)
        if isinstance(block, Drives):
            yield from _of_fleet(block, run, prices)
        elif any(port.supplies for port in block.ports):
            sized = (
                own for own in run.site.assets_of(block).values() if own.invest and own.is_size and not own.is_closed
            )
            yield from (_of_size(block, own, run, prices) for own in sized if own.key[1] != "size_s2g")


@dataclass(frozen=True)
class _Prices:
    equipment: Equipment
    position: int

    def of(self, *items: str, times: float = 1) -> Cost:
        """Of one more of each."""
        equipment, assets = self.equipment, self.equipment.stages[self.position].assets
        keys = (next((key for key in assets if key[1] == item), None) for item in items)
        lots = [Lot(key, 1, self.position, len(equipment.stages)) for key in keys if key]
        cost = sum(map(equipment.weight, lots)) / equipment.finance.in_objective(1)
        return Cost(times * cost, times * sum(map(equipment.first_price, lots)))


def _of_fleet(fleet: Drives, run: Run, prices: _Prices) -> Iterator[Lever]:
    sizes = [own for own in fleet.assets if own.key[1] == "size"]
    battery, count = max(map(run.dispatch.size, sizes), default=0.0), fleet.design_items(run.dispatch.sizes)
    units = count[fleet.name, UNITS].quantity or 0
    if UNITS in fleet.open_counts and fleet.parts:
        parts = prices.of("glider", *("charger",) * fleet.has_charger_for_each), prices.of("size", times=battery)
        yield Lever((fleet.name, UNITS), "", units, 1, max(units, 3), Cost(*np.add(*parts).tolist()))
    if CHARGERS in fleet.open_counts and fleet.parts:
        chargers = count[fleet.name, CHARGERS].quantity or 0
        yield Lever((fleet.name, CHARGERS), "", chargers, 1, max(units, 3), prices.of("charger"))
    if battery and sizes[0].invest:
        most = min(sizes[0].maximum - battery, 2 * battery)
        yield Lever(
            (fleet.name, SIZE_PER_UNIT), "Wh", battery, _BATTERY_STEP * battery, most, prices.of("size", times=units)
        )


def _of_size(block: Block, size: Asset, run: Run, prices: _Prices) -> Lever:
    planned, unit = run.dispatch.size(size), block.unit_of(size.key[1])
    driving = float(np.sum([fleet.driving().mean() for fleet in having(run.site.blocks, ChargesUnits)]))  # W
    step = _SIZE_STEP * max(planned, driving * (24 if unit == "Wh" else 1), 1000)
    most = min(size.maximum - planned, 200 * step) if block.role is not Role.FLEET else 0
    is_built = any(run.dispatch.size(own) for own in block.assets if own.is_size)
    once, least = _NOTHING if is_built else prices.of(BUILT, FIXED), max(size.minimum - planned, 0)
    return Lever(size.key, unit, planned, step, most, prices.of(size.key[1]), once, least)


def strengthened(built: Built, additions: Additions) -> Built:
    """A battery that grows starts at the same state of charge, and a new one at `soc_init` if that is a number."""
    socs = {block.name: block.params.echo().get("soc_init") for block in built.site.blocks}
    sizes, firsts, fleets = dict(built.sizes), dict(built.firsts), []

    def grow(key: Key, by: float) -> None:
        before, level = sizes.get(key, 0.0), (key[0], "level")
        sizes[key] = before + by
        if key[1] == "size":
            soc = firsts.get(level, 0.0) / before if before else socs.get(key[0])
            firsts[level] = sizes[key] * soc if isinstance(soc, int | float) else 0.0

    for key, amount in additions.items():
        if key[1] not in _HELPS:
            grow(key, amount)
    for fleet in having(built.site.blocks, Drives):
        units, chargers, energy = (additions.get((fleet.name, item), 0) for item in _HELPS)
        for unit in fleet.parts if energy else ():
            grow((unit, "size"), energy)
        fleets.append(larger := fleet.with_more_spares(math.floor(units), math.floor(chargers)))
        largest = max((sizes.get((unit, "size"), 0.0) for unit in fleet.parts), default=0.0)
        sizes |= {(unit, "size"): largest for unit in larger.spares}
    return replace(built, site=built.site.with_blocks(fleets), sizes=sizes, firsts=firsts)
