"""What each request needs from its fleet and from the range extenders, worked out before any unit is handed out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.mobility.rentals.fleet import LONGEST_HOURS, RentalFleet, round_up, whole_steps
from revoletion.mobility.rentals.sampling import steps_of

_ROUNDING = 1e-6  # Wh

# Why a request fails
NO_UNIT = "no_unit_free"
NO_REX = "no_rex_free"
FEW_UNITS = "fleet_too_small"
FEW_REX = "rex_fleet_too_small"
NO_RECHARGE = "cannot_recharge"
NO_REX_RECHARGE = "rex_cannot_recharge"
SELF_DISCHARGE = "self_discharge"
TOO_LONG = "trip_too_long"

# The same failures as the range extenders' fleet sees them
REX_REASONS = {NO_REX: NO_UNIT, FEW_REX: FEW_UNITS, NO_REX_RECHARGE: NO_RECHARGE}


@dataclass(slots=True)
class Claim:
    """A request's call on one fleet. Times are in steps."""

    count: int
    energy: float  # Wh from each unit
    recharge: int
    patience: int
    ready: int  # the first step in which a unit can have charged from `soc_init` to what it needs
    asked: int | None = None  # the step for which the units were wanted
    units: tuple[int, ...] = ()  # those that left


@dataclass(slots=True)
class Booking:
    """A request and what became of it. Times are in steps."""

    step: int
    duration: int
    distance: float
    energy_road: float
    own: Claim
    rex: Claim | None
    reason: str  # empty unless it failed
    departure: int | None = None


def plan_bookings(fleet: RentalFleet, rex: RentalFleet | None, requests: pd.DataFrame, axis: TimeAxis) -> list[Booking]:
    """One booking a request. Those that no amount of waiting could serve have failed already."""
    none = np.zeros(len(requests))
    energy = requests["energy_req"].to_numpy() if fleet.kind != "combustion" else none
    distance = requests["distance"].to_numpy() if fleet.kind != "battery" else none
    duration = np.maximum(whole_steps((requests["hours_active"] + requests["hours_idle"]).to_numpy(), axis.dt), 1)
    hours_away = duration * axis.dt
    usable = fleet.usable_energy(hours_away)

    count, rex_count, rex_energy, road = none + 1, none, none, none
    if fleet.kind == "battery":
        count = np.maximum(_packs_for(energy, usable, fleet), 1)
        own_energy = energy / count
    elif rex:
        rex_usable = rex.usable_energy(hours_away)
        rex_count = _packs_for(np.maximum(energy - usable, 0.0), rex_usable, rex)
        together = usable + rex_count * rex_usable
        depth = np.minimum(np.divide(energy, together, out=none.copy(), where=together > 0), 1.0)
        own_energy, rex_energy = np.where(rex_count > 0, depth * usable, energy), depth * rex_usable
    else:
        own_energy = np.minimum(energy, usable)
        road = energy - own_energy

    recharge = fleet.recharge_hours(own_energy, hours_away, axis.dt)
    ready = fleet.ready_hours(own_energy, hours_away, axis.dt)
    own_claims = _claims(count, own_energy, (recharge, requests["patience"].to_numpy(), ready), axis.dt)
    hopeless = {
        FEW_UNITS: count > fleet.num,
        NO_RECHARGE: (recharge > LONGEST_HOURS) | (fleet.first_charge_hours(axis.dt) > LONGEST_HOURS),
        SELF_DISCHARGE: fleet.drains_itself(hours_away),
        TOO_LONG: (road > _ROUNDING) & (not fleet.charges_on_road),
    }
    rex_claims: list[Claim | None] = [None] * len(requests)
    if rex:
        recharge = rex.recharge_hours(rex_energy, hours_away, axis.dt)
        ready = rex.ready_hours(rex_energy, hours_away, axis.dt)
        rex_claims = _claims(rex_count, rex_energy, (recharge, requests["patience_rex"].to_numpy(), ready), axis.dt)
        never_full = (recharge > LONGEST_HOURS) | (rex.first_charge_hours(axis.dt) > LONGEST_HOURS)
        hopeless |= {FEW_REX: rex_count > rex.num, NO_REX_RECHARGE: (rex_count > 0) & never_full}
    reasons = np.select(list(hopeless.values()), list(hopeless), default="")

    steps = steps_of(requests["time_req"], axis)
    facts = (steps.tolist(), duration.tolist(), distance.tolist(), road.tolist())
    return [Booking(*row) for row in zip(*facts, own_claims, rex_claims, reasons.tolist(), strict=True)]


def _packs_for(energy: Array, usable: Array, packs: RentalFleet) -> Array:
    """How many packs hold this energy; one more than there are if they hold none."""
    no_use = np.where(energy > 0, packs.num + 1.0, 0.0)
    return np.minimum(round_up(np.divide(energy, usable, out=no_use, where=usable > 0)), 2.0**53)


def _claims(count: Array, energy: Array, hours: tuple[Array, Array, Array], dt: float) -> list[Claim | None]:
    columns = (count.astype(np.int64), energy, *(whole_steps(each, dt) for each in hours))
    return [Claim(*row) if row[0] else None for row in zip(*(column.tolist() for column in columns), strict=True)]
