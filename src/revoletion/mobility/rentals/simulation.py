"""The rental simulation: from each fleet's demand to its log, with what became of every request."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.common.warnings import warn
from revoletion.economics.discounting import ratio
from revoletion.inputs.fleets.demand import REX_FOR
from revoletion.inputs.fleets.log import FleetLog, joined_logs
from revoletion.mobility.rentals.bookings import NO_REX, NO_UNIT, REX_REASONS, Booking, Claim, plan_bookings
from revoletion.mobility.rentals.choice import Offer, allowed_members, outcome, worth_trying
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.sampling import requests_on_axis, steps_of

__all__ = ["RentalFleet", "Rentals", "simulate_rentals"]


_POSITION = "position"  # of a sub-fleet's request among those of its fleet

Use = tuple[Booking, Claim]  # a booking, with its call on the fleet at hand


@dataclass(frozen=True, eq=False)
class Rentals:
    """One fleet's outcome. The log and the tables span the whole time axis, the figures its reported steps."""

    log: FleetLog
    demand: pd.DataFrame  # one row a request
    processes: pd.DataFrame  # the same with its fate; for batteries also the calls for range extenders
    use_rate: float  # share of the time that a unit is away
    fail_rate: float | None  # share of the processes that failed; None without any
    e_road: float  # Wh that trips needed beyond the usable energy, counted as charged on the road
    requests: int  # without the calls for range extenders, as are the next two
    failures: int
    dist_failed: float  # km


def simulate_rentals(
    fleets: Sequence[RentalFleet], axis: TimeAxis, seed: int, reported_steps: int
) -> dict[str, Rentals]:
    """Simulate all fleets of a scenario together, as vehicles may share range extenders.

    Sub-fleets come in order of preference. The result has each, and all of one fleet together under its name.
    """
    if not fleets:
        return {}
    from revoletion.mobility.rentals.desk import serve_bookings  # imports simpy

    families, streams = _families(fleets), offers_by_fleet(fleets, axis, seed)
    serve_bookings(fleets, [offers for _, own in streams.values() for offers in own], axis)
    requests, bookings = {}, {}
    for name, (table, offered) in streams.items():
        outcomes = [outcome(offers) for offers in offered]
        for fleet in families[name]:
            rows = [row for row, (chosen, _) in enumerate(outcomes) if chosen is fleet]
            requests[fleet.name] = table.iloc[rows].reset_index(drop=not fleet.part_of, names=_POSITION)
            bookings[fleet.name] = [outcomes[row][1] for row in rows]

    results = {}
    for fleet in fleets:
        own = bookings[fleet.name]
        uses = [(booking, booking.own) for booking in own]
        tables = [_own_processes(fleet, requests[fleet.name], own, fleets, axis)]
        for client in sorted(other.name for other in fleets if other.rex_cs == fleet.name):
            uses += [(booking, booking.rex) for booking in bookings[client] if booking.rex]
            tables.append(_rex_processes(fleet, client, requests[client], bookings[client], axis))
        processes = _in_order(tables)
        reasons = processes["reason"][steps_of(processes["time_req"], axis) < reported_steps]
        _warn_of_hopeless(fleet.name, reasons)
        log = _log(fleet, uses, axis)
        asked = [booking for booking in own if booking.step < reported_steps]
        failed = [booking for booking in asked if booking.reason]
        results[fleet.name] = Rentals(
            log=log,
            demand=requests[fleet.name],
            processes=processes,
            use_rate=float(np.mean(~log.atbase[:, :reported_steps])) if fleet.num else 0.0,
            fail_rate=ratio(float((reasons != "").sum()), len(reasons)),
            e_road=_road_energy(own, reported_steps),
            requests=len(asked),
            failures=len(failed),
            dist_failed=float(sum(booking.distance for booking in failed)),
        )
    for name, members in families.items():
        if members[0].part_of:
            parts = {fleet.listed_as: results[fleet.name] for fleet in members}
            results[name] = _together(parts, streams[name][0], axis, reported_steps)
    return results


def _families(fleets: Sequence[RentalFleet]) -> dict[str, list[RentalFleet]]:
    families = defaultdict(list)
    for fleet in fleets:
        families[fleet.part_of or fleet.name].append(fleet)
    return families


def offers_by_fleet(
    fleets: Sequence[RentalFleet], axis: TimeAxis, seed: int
) -> dict[str, tuple[pd.DataFrame, list[list[Offer]]]]:
    return {name: _offers(name, members, fleets, axis, seed) for name, members in _families(fleets).items()}


def _offers(
    name: str, members: Sequence[RentalFleet], fleets: Sequence[RentalFleet], axis: TimeAxis, seed: int
) -> tuple[pd.DataFrame, list[list[Offer]]]:
    """A fleet's requests, and for each the ways in which it could be served."""
    requests = requests_on_axis(members[0].demand, name, axis, seed)
    allowed = allowed_members(requests, members)
    kept = np.flatnonzero(allowed.any(axis=1))
    requests, allowed = requests.iloc[kept].reset_index(drop=True), allowed[kept]
    plans = [plan_bookings(fleet, _range_extenders(fleet, fleets), requests, axis) for fleet in members]
    return requests, [
        worth_trying([(fleet, plan[row]) for fleet, plan, may in zip(members, plans, own, strict=True) if may])
        for row, own in enumerate(allowed.tolist())
    ]


def _together(parts: Mapping[str, Rentals], demand: pd.DataFrame, axis: TimeAxis, reported_steps: int) -> Rentals:
    tables = [
        part.processes.assign(subfleet=np.where(part.processes["reason"] == "", name, ""))
        for name, part in parts.items()
    ]
    columns = list(dict.fromkeys(column for table in tables for column in table))
    processes = _in_order([table.reindex(columns=columns) for table in tables])
    processes = processes.sort_values(["time_req", _POSITION], ignore_index=True).drop(columns=_POSITION)
    reasons = processes["reason"][steps_of(processes["time_req"], axis) < reported_steps]
    log = joined_logs([part.log for part in parts.values()])
    return Rentals(
        log=log,
        demand=demand,
        processes=processes,
        use_rate=float(np.mean(~log.atbase[:, :reported_steps])) if log.units else 0.0,
        fail_rate=ratio(float((reasons != "").sum()), len(reasons)),
        e_road=sum(part.e_road for part in parts.values()),
        requests=sum(part.requests for part in parts.values()),
        failures=sum(part.failures for part in parts.values()),
        dist_failed=sum(part.dist_failed for part in parts.values()),
    )


def _range_extenders(fleet: RentalFleet, fleets: Sequence[RentalFleet]) -> RentalFleet | None:
    if fleet.rex_cs is None:
        return None
    for other in fleets:
        if (fleet.kind, other.kind, other.name) == ("vehicle", "battery", fleet.rex_cs):
            return other
    raise InputError(
        f"{fleet.name},rex_cs: {fleet.rex_cs!r} must be a battery fleet with data_source usecases or demand, "
        "and only electric vehicles take range extenders"
    )


def _log(fleet: RentalFleet, uses: Sequence[Use], axis: TimeAxis) -> FleetLog:
    shape = (fleet.num, axis.steps)
    atbase = np.ones(shape, dtype=bool)
    consumption, energy, distance, towed = np.zeros((4, *shape))
    for booking, claim in uses:
        if booking.departure is None or booking.departure >= axis.steps:
            continue
        away = slice(booking.departure, booking.departure + booking.duration)
        for unit in claim.units:
            atbase[unit, away] = False
            consumption[unit, away] = claim.energy / (booking.duration * axis.dt)
            energy[unit, booking.departure] = claim.energy
            (distance if claim is booking.own else towed)[unit, booking.departure] = booking.distance
    return FleetLog(
        units=fleet.units,
        atbase=atbase,
        dsoc=fleet.level_used(energy),
        consumption=consumption,
        atac=np.zeros(shape, dtype=bool),
        atdc=~atbase & fleet.at_dc,
        tour_dist=distance,
        towed=towed if towed.any() else None,
    )


def _road_energy(bookings: Sequence[Booking], reported_steps: int) -> float:
    """Spread evenly over each trip, as its consumption is."""
    return float(
        sum(
            booking.energy_road * min((reported_steps - booking.departure) / booking.duration, 1.0)
            for booking in bookings
            if booking.departure is not None and booking.departure < reported_steps
        )
    )


def _own_processes(
    fleet: RentalFleet, requests: pd.DataFrame, own: Sequence[Booking], fleets: Sequence[RentalFleet], axis: TimeAxis
) -> pd.DataFrame:
    fates = _fates(fleet, [(booking, booking.own) for booking in own], [booking.reason for booking in own], axis)
    table = pd.concat([requests, fates], axis=1)
    if fleet.kind == "battery":
        return table.assign(**{REX_FOR: ""})
    if rex := _range_extenders(fleet, fleets):
        names = rex.units
        table["units_rex"] = [_unit_names(names, booking.rex) for booking in own]
        table["energy_rex"] = np.array([_energy_given(booking.rex) for booking in own])
    elif fleet.kind == "vehicle":
        table["energy_road"] = np.array([0.0 if booking.reason else booking.energy_road for booking in own])
    return table


def _rex_processes(
    pool: RentalFleet, client: str, requests: pd.DataFrame, bookings: Sequence[Booking], axis: TimeAxis
) -> pd.DataFrame:
    """A vehicle fleet's calls for range extenders. A request that got no vehicle never made one."""
    calls = {
        row: (booking, booking.rex)
        for row, booking in enumerate(bookings)
        if booking.rex and (not booking.reason or booking.reason in REX_REASONS)
    }
    uses = list(calls.values())
    trips = requests.iloc[list(calls)].reset_index(drop=True)
    table = trips[["timeframe", "usecase", "hours_active", "hours_idle"]].assign(
        time_req=_times([booking.step if claim.asked is None else claim.asked for booking, claim in uses], axis),
        energy_req=np.array([claim.count * claim.energy for _, claim in uses]),
        patience=trips["patience_rex"],
        **{REX_FOR: client},
    )
    reasons = [REX_REASONS.get(booking.reason, "") for booking, _ in uses]
    return pd.concat([table, _fates(pool, uses, reasons, axis)], axis=1)


def _fates(fleet: RentalFleet, uses: Sequence[Use], reasons: Sequence[str], axis: TimeAxis) -> pd.DataFrame:
    names = fleet.units
    departures = np.array([booking.departure for booking, _ in uses], dtype=float)
    table = pd.DataFrame(
        {
            "status": pd.array(["failure" if reason else "success" for reason in reasons], dtype=str),
            "reason": pd.array(reasons, dtype=str),
            "time_dep": _times(departures, axis),
            "time_return": _times(departures + [booking.duration for booking, _ in uses], axis),
            "units": pd.array([_unit_names(names, claim) for _, claim in uses], dtype=str),
        }
    )
    if fleet.kind != "combustion":
        table["energy"] = np.array([_energy_given(claim) for _, claim in uses])
        table["hours_recharge"] = np.array([claim.recharge * axis.dt if claim.units else 0.0 for _, claim in uses])
    return table


def _unit_names(names: Sequence[str], claim: Claim | None) -> str:
    return " ".join(names[unit] for unit in sorted(claim.units)) if claim else ""


def _energy_given(claim: Claim | None) -> float:
    return claim.energy * len(claim.units) if claim else 0.0


def _times(steps: Sequence[float] | np.ndarray, axis: TimeAxis) -> pd.DatetimeIndex:
    """The starts of these steps, which may lie past the time axis's end. NaN gives NaT."""
    missing = np.isnan(steps)
    nanoseconds = axis.start.value + np.where(missing, 0, steps).astype(np.int64) * axis.step.value
    instants = np.where(missing, np.datetime64("NaT"), nanoseconds.view("M8[ns]"))
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(axis.start.tz)


def _in_order(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat([table for table in tables if len(table)] or tables[:1])
    return joined.reindex(columns=tables[0].columns).sort_values("time_req", kind="stable", ignore_index=True)


def _warn_of_hopeless(fleet: str, reasons: pd.Series) -> None:
    """A busy fleet is a result; requests that even an idle fleet could not serve point to a mistake."""
    for reason, count in Counter(reasons[~reasons.isin(["", NO_UNIT, NO_REX])]).items():
        warn(
            "requests_hopeless",
            "%s: %d of %d requests could not be served even with every unit free (%s)",
            fleet,
            count,
            len(reasons),
            reason,
        )
