"""What must hold for any fleets and requests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rental_cases import axis_of, law, rental_fleet, request, saved

from revoletion.mobility.rentals.simulation import simulate_rentals

GRIDS = [axis_of(4, "2024-10-25", "1h"), axis_of(4, "2024-03-29", "30min")]  # each with a clock change
examples = settings(derandomize=True, deadline=None, max_examples=30)


@st.composite
def fleets_of(draw, name, kind, grid, size):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    requests = [
        request(
            at=random.uniform(0, 60),
            hours=random.uniform(0, 8),
            energy=size * random.uniform(0, 1.3 if kind == "vehicle" else 2),
            distance=random.uniform(1, 99),
            patience=random.choice([0, 1, 5]),
            patience_rex=random.choice([0, 1, 5]),
        )
        for _ in range(draw(st.sampled_from([30, 8, 0])))
    ]
    soh = draw(st.sampled_from([1, 0.95, 0.8]))
    return rental_fleet(
        name,
        kind,
        draw(st.integers(1, 3) if kind == "vehicle" else st.integers(2, 12)),
        saved(kind, grid, requests),
        size=size,
        soh=soh,
        soh_end=soh - draw(st.sampled_from([0, 0.04])),
        soc_init=draw(st.sampled_from([1, 0.5, 0])),
        soc_target=draw(st.sampled_from([1, 0.8, 0.45])),
        soc_return=draw(st.sampled_from([0, 0.02, 0.15])),
        law=law(draw(st.sampled_from([1, 0.9])), draw(st.sampled_from([0, 0.02, 0.9]))),
        pwr_chg=size * draw(st.sampled_from([0.5, 0.13, 2])),
        eff_chg=draw(st.sampled_from([1, 0.9])),
        factor_pwr_des=draw(st.sampled_from([1, 0.8])),
        rex_cs=draw(st.sampled_from(["pack", None])) if kind == "vehicle" else None,
        dsoc_buffer=draw(st.sampled_from([0, 0.1])) if kind == "vehicle" else 0,
    )


@st.composite
def sites(draw):
    grid = draw(st.sampled_from(GRIDS))
    kinds = [("car", "vehicle", 2e4), ("van", "vehicle", 3e4), ("pack", "battery", 5e3)]
    return grid, [draw(fleets_of(name, kind, grid, size)) for name, kind, size in kinds]


def simulate(grid, fleets):
    return simulate_rentals(fleets, grid, 0, grid.steps)


def served(rentals):
    return rentals.processes[rentals.processes["status"] == "success"]


@examples
@given(sites())
def test_the_log_holds_the_served_requests_and_no_unit_twice(site):
    grid, fleets = site
    results = simulate(grid, fleets)
    for rentals in results.values():
        rented = np.zeros(rentals.log.atbase.shape, dtype=int)
        for row in served(rentals).itertuples():
            assert row.time_req <= row.time_dep < row.time_return <= grid.end
            for unit in row.units.split():
                rented[
                    rentals.log.units.index(unit), (grid.index >= row.time_dep) & (grid.index < row.time_return)
                ] += 1
        assert (rented == ~rentals.log.atbase).all()
        assert not rentals.log.consumption[rentals.log.atbase].any()

    own_jobs = served(results["pack"]).query("rex_for == ''")
    trips = [served(results["car"]), served(results["van"])]
    logged = sum(rentals.log.consumption.sum() * grid.dt + rentals.e_road for rentals in results.values())
    assert logged == pytest.approx(sum(table["energy_req"].sum() for table in [own_jobs, *trips]))
    for fleet in fleets:
        rentals, log = results[fleet.name], results[fleet.name].log
        assert log.dsoc.sum() * fleet.vehicle.size * fleet.vehicle.law.eff_charge == pytest.approx(
            log.consumption.sum() * grid.dt
        )
        assert log.tour_dist.sum() == pytest.approx(served(rentals)["distance"].sum() if fleet.name != "pack" else 0)
        waited = (served(rentals)["time_dep"] - served(rentals)["time_req"]).dt.total_seconds() / 3600
        assert (waited <= served(rentals)["patience"] + served(rentals).get("patience_rex", 0)).all()


@examples
@given(sites())
def test_failed_requests_free_all_that_they_held(site):
    """Long after the rush, one request for each unit is served at once."""
    grid, fleets = site
    grid = replace(grid, steps=grid.steps * 2)
    probed = []
    for fleet in fleets:
        probes = saved(fleet.kind, grid, [request(150, hours=5)] * fleet.num).requests
        probed.append(replace(fleet, demand=replace(fleet.demand, requests=pd.concat([fleet.demand.requests, probes]))))
    for rentals in simulate(grid, probed).values():
        assert not rentals.log.atbase[:, int(150 / grid.dt)].any()
        failed = rentals.processes[rentals.processes["status"] == "failure"]
        assert ((failed["reason"] != "") & (failed["units"] == "") & failed["time_dep"].isna()).all()


def levels(fleet, log, grid, soh, target):
    """Each unit's level at the start of each step, if it charges towards `target` whenever it is at base."""
    level = np.empty((fleet.num, grid.steps + 1))
    level[:, 0] = np.clip(fleet.vehicle.soc_init, (1 - soh) / 2, (1 + soh) / 2)
    gain = (
        fleet.vehicle.charger.power
        * fleet.vehicle.charger.efficiency
        * fleet.vehicle.law.eff_charge
        * grid.dt
        / fleet.vehicle.size
    )
    for step in range(grid.steps):
        kept = level[:, step] * (1 - fleet.vehicle.law.loss_rate) ** grid.dt
        charged = np.clip(target - kept, 0, gain) * log.atbase[:, step]
        level[:, step + 1] = (
            kept + charged - log.consumption[:, step] * grid.dt / fleet.vehicle.law.eff_charge / fleet.vehicle.size
        )
    return level


@settings(examples, max_examples=70)
@given(sites())
def test_charging_at_base_serves_the_log(site):
    grid, fleets = site
    for fleet, rentals in zip(fleets, simulate(grid, fleets).values(), strict=True):
        log = rentals.log
        leaving = log.dsoc > 0
        if fleet.kind == "battery":  # a pack may leave for the first time before it is full
            leaving &= np.cumsum(~log.atbase, axis=1) > 1
        for soh in (fleet.vehicle.battery.soh, fleet.vehicle.battery.soh_worst):
            low, high = (1 - soh) / 2, (1 + soh) / 2
            target = fleet.vehicle.soc_target * soh + low
            by_rule = levels(fleet, log, grid, soh, target)
            assert by_rule.min() >= low - 1e-8
            if fleet.kind == "battery" and soh == fleet.vehicle.battery.soh:
                assert (by_rule[:, :-1][leaving] >= target - 1e-8).all()
            # What the optimiser must hold at each departure but one in the first step
            floor = log.dsoc + fleet.dsoc_buffer if fleet.kind == "vehicle" else fleet.vehicle.soc_target
            shortfall = np.minimum(floor, high) - levels(fleet, log, grid, soh, high)[:, :-1]
            assert (shortfall[:, 1:][leaving[:, 1:]] <= 1e-8).all()


@settings(examples, max_examples=8)
@given(sites())
def test_the_order_of_the_fleets_changes_nothing(site):
    grid, fleets = site
    one, other = simulate(grid, fleets), simulate(grid, fleets[::-1])
    for name in one:
        pd.testing.assert_frame_equal(one[name].processes, other[name].processes)
