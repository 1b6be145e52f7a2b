"""What holds for a unit within a step: it charges only while it is there, and only as fast as its curve allows."""

import numpy as np

from revoletion.blocks.fleets.network.slot_flows import SlotFlows
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.time_axis import Indices
from revoletion.economics.ledger import Profile
from revoletion.model.network import Network
from revoletion.model.rows import NOISE, Term


class SlotRows(SlotFlows):
    def __init__(self, net: Network, unit: Unit) -> None:
        super().__init__(unit.name, slots := unit.access.slots(unit.row, net.span))
        self._net, self.unit, self.span = net, unit, net.span
        self.powers = {"in": unit.charger.power} | ({"out": unit.charger.to_bus} if unit.charger.power_out else {})
        shared = np.flatnonzero(~(self._is_first & self._is_last))
        for way, most in self.powers.items() if self._is_split else ():
            net.add_variable((unit.name, f"{way} so far"), at_steps=slots.step[~self._is_last])
            name = f"{unit.name} {way} within a stay"
            net.require(name, self.flow(way, shared), lower=0, upper=most * slots.length[shared])

    def level(self, at: Indices, factor: Profile = 1.0, *, at_end: bool) -> tuple[list[Term], Profile]:
        """Terms, and the Wh to take from their sum, for the level. The step's self-discharge comes at its start."""
        unit, name, dt, step = self.unit, self.unit.name, self._net.dt, self.slots.step[at]
        law = unit.law
        stored = {"in": law.stored(unit.charger.efficiency, dt), "out": -law.drawn(1 / unit.charger.efficiency_out, dt)}
        terms = [Term((name, "level"), factor * law.retention(dt), step)]
        for way in self.powers:
            terms += self._so_far(way, at, factor * stored[way], at_end)
        terms.append(Term((name, "ext_dc"), factor * law.stored(self.slots.layovers_before[at], dt), step))
        return terms, factor * law.drawn(self.slots.used_before[at])

    def keep_in_window(self, low: Profile, high: float) -> None:
        """What it takes after arriving cannot have powered that trip, nor may it overfill before leaving."""
        net, unit, slots = self._net, self.unit, self.slots
        if len(at := np.flatnonzero((slots.used_before > NOISE) & (slots.used_since > NOISE))):
            terms, used = self.level(at, at_end=False)
            floor = low[slots.step[at]] if isinstance(low, np.ndarray) else low
            if unit.shortfall_key in net.variables:
                terms.append(Term(unit.shortfall_key, unit.law.stored(1.0, net.dt), slots.step[at]))
            net.require(f"{unit.name} level on arrival", [*terms, Term(unit.size.key, -floor)], lower=used)
        if len(at := np.flatnonzero(slots.used_after > NOISE)):
            terms, used = self.level(at, at_end=True)
            net.require(f"{unit.name} level on leaving", [*terms, Term(unit.size.key, -high)], upper=used)

    def follow_curve(self) -> None:
        unit, size, dt = self.unit, self.unit.vehicle.size, self._net.dt
        if unit.charger.curve.is_flat or not (size and unit.charger.power and len(self.all)):
            return
        lengths, of_slot = np.unique(self.slots.length, return_inverse=True)
        stored = unit.law.stored(unit.charger.efficiency, dt)
        for number, (gain, slope) in enumerate(unit.charger.curve.gain_lines(lengths * dt, unit.vehicle.full_rate)):
            repeats_the_bound = (np.abs(slope) < 1e-9) & (gain > lengths * dt * unit.vehicle.full_rate - 1e-9)
            if len(at := np.flatnonzero((np.isfinite(gain) & ~repeats_the_bound)[of_slot])):
                terms, used = self.level(at, -slope[of_slot[at]], at_end=False)
                name, most = f"{self.unit.name} charging curve {number}", gain[of_slot[at]] * size + used
                self._net.require(name, self.flow("in", at, stored) + terms, upper=most)
