"""Charging sessions as a fleet. A unit is a charge point, whose battery arrives short and leaves full."""

import math
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from revoletion.blocks.fleets.movements.parameters import MovementParameters
from revoletion.blocks.fleets.network.slot_flows import SlotFlows
from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices, Mask, TimeAxis
from revoletion.inputs.fleets.journeys import Journeys, with_journeys
from revoletion.inputs.fleets.log import Absences, FleetLog
from revoletion.inputs.fleets.log_file import empty_log, frozen
from revoletion.inputs.fleets.sessions import Sessions, absences, charge_points, read_sessions, servable
from revoletion.inputs.fleets.trip_headers import SESSIONS
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.mobility.duties.assignment import most_at_once
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Term, first_of, kilo
from revoletion.physics.vehicle import Vehicle

P = TypeVar("P", bound=MovementParameters)

# Sessions say nothing of the visiting batteries, so keys on those must not add to the energy or take from it.
_SETTLED = {
    **dict.fromkeys(("soc_init", "soc_max", "soh_init", "soc_target", "soc_target_high"), 1.0),
    **dict.fromkeys(("sdr", "q_loss_cal_init", "q_loss_cyc_init", "soc_reserve"), 0.0),
    **dict.fromkeys(("aging", "ls_from_aging", "invest", "balanced"), False),
    **dict.fromkeys(("soc_target_low", "pwr_chg_curve"), None),
}


def _read(loader: Loader[MovementParameters]) -> tuple[TripTable, Sessions]:
    file, axis = TripTable.load(loader.folder, loader.params.filename, loader.class_name, SESSIONS), loader.scope.axis
    return file, loader.folder.cached(("sessions", file, axis), lambda: read_sessions(file, axis))


def with_settled_keys(loader: Loader[P]) -> Loader[P]:
    params = loader.params
    settled = {key: value for key, value in _SETTLED.items() if key in params.declarations()}
    for key, value in settled.items():
        if key in params.cells and getattr(params, key) != value:
            loader.warn(key, "it has no effect, as each session takes the energy that the file gives")
    try:
        largest = float(_read(loader)[1].energies.max(initial=1.0))
    except InputError:  # it is reported when the movements are loaded
        largest = 1.0
    size = max(getattr(params, "size_existing", 0.0), largest)
    return replace(loader, params=params.model_copy(update=settled | {"size_existing": size}))


def load(
    loader: Loader[MovementParameters], vehicle: Vehicle, offered: Mask | None, must_take_all: bool
) -> tuple[FleetLog, int, Mask]:
    """The log, the most of its sessions at one time, and which of those `offered` it leaves to a later sub-fleet."""
    (file, sessions), axis, charger = _read(loader), loader.scope.axis, vehicle.charger
    left = np.ones(len(sessions.starts), bool) if offered is None else offered.copy()
    own = left.copy()
    if not must_take_all:
        own[left] = servable(sessions.take(left), loader.params.count, charger.power)
    sessions, left = sessions.take(own), left & ~own
    least = most_at_once(sessions.starts, sessions.ends)
    count = least if loader.params.count is None else loader.params.count
    if count < least:
        has = f"{file.path} has" if offered is None else "the sub-fleets before it leave"
        loader.refuse("num", f"{has} up to {least} sessions at one time; accepted: at least that, or opt")
        count = least
    if len(hurried := np.flatnonzero(sessions.powers > charger.power * (1 + 1e-9))):
        worst = sessions.powers.argmax()
        loader.refuse(
            "pwr_chg",
            f"{len(hurried)} of the sessions cannot get their energy; that of "
            f"{file.table.place(file.rows[sessions.entries[worst]])} needs most, "
            f"{kilo(sessions.energies[worst])} kWh at {math.ceil(sessions.powers[worst] / 10) / 100:g} kW",
        )
    log = empty_log(file.path, [f"{loader.name}{point}" for point in range(count)], axis, loader.name, count)
    if not count:
        return frozen(log), 0, left
    law = vehicle.law.through(charger.efficiency)
    points = charge_points(sessions, count)
    trips = absences(sessions, points, count, axis, law.eff_charge * law.eff_discharge)
    return (
        frozen(with_journeys(log, _within_their_stays(trips, sessions, points), axis, vehicle.size, law.eff_discharge)),
        least,
        left,
    )


def _within_their_stays(trips: Journeys, sessions: Sessions, points: Indices) -> Journeys:
    """Making way takes an instant from a stay. It loses as much of its energy, so that it needs no more power."""
    before = np.flatnonzero(np.diff(trips.units) == 0)  # the absence before each stay
    energies = trips.energies.copy()
    whole = (sessions.ends - sessions.starts)[np.argsort(points, kind="stable")]
    energies[before] *= np.maximum(trips.departures[before + 1] - trips.arrivals[before], 0) / whole
    return replace(trips, energies=energies)


def require_full(net: Network, flows: SlotFlows, fleet: str, trips: Absences, vehicle: Vehicle) -> None:
    """The battery is full at each plug-out: the level at the next point, less all that has happened since."""
    leaves = trips.leaves[(trips.leaves > net.span.start) & (trips.leaves <= net.span.stop)]
    if not len(leaves):
        return
    unit, slots, law, charger = flows.name, flows.slots, vehicle.law, vehicle.charger
    points = np.ceil(leaves)
    drawn = law.drawn(trips.until(points, trips.energies) - trips.until(leaves, trips.energies))
    terms = [Term((unit, "level"), at=points.astype(np.int64) - net.span.start)]
    following = np.searchsorted(slots.start, leaves)
    is_in_step = np.append(slots.start, np.inf)[following] < points
    if is_in_step.any():
        following *= is_in_step
        terms += flows.from_then_on("in", following, -law.stored(charger.efficiency, net.dt) * is_in_step)
        if charger.power_out:
            terms += flows.from_then_on("out", following, law.drawn(1 / charger.efficiency_out, net.dt) * is_in_step)
    explain = partial(_explain, unit, fleet, net.axis, leaves - net.span.start)
    shortfall = Shortfall((unit, "sessions"), Need.LEVEL, explain)
    net.require(f"{unit} sessions", terms, lower=vehicle.size - drawn - 1e-6, shortfall=shortfall)


def _explain(unit: str, fleet: str, axis: TimeAxis, leaves: Array, missing: Array) -> str:
    first = first_of(missing)
    end = (axis.start + leaves[first] * axis.step).tz_localize(None).round("min")
    return (
        f"{unit} lacks {kilo(missing[first])} kWh for the session that ends at {end:%Y-%m-%d %H:%M}; "
        f"raise the supply or {fleet}.power_lim_static"
    )
