"""A `Fleet` with sub-fleets: who serves which request, and what the summary says."""

import pytest
import sites
from mixed_fleets import BY_WEEKDAY, LAMP, TAXI, ask, at, ev, fleet, icev, mb, requests, usecase_rows, written
from pytest import approx
from sites import grid, rolling

from revoletion import InputError

GRID = grid(opex_spec_g2s=1e-4)


def served(folder, *asked, order=("bev", "icev"), frame=None, **blocks):
    """The unit and the hour of departure of each request, or the reason why it failed."""
    cars = fleet(requests(folder, *asked), *order)
    result = sites.solve(folder, frame, grid=GRID, cars=cars, **({"bev": ev(), "icev": icev()} | blocks))
    rows = result.rentals["cars"].processes.itertuples()
    return [row.reason or (row.units, (row.time_dep - at(0)).total_seconds() / 3600) for row in rows]


def test_a_request_takes_the_first_sub_fleet_that_is_ready(tmp_path):
    asked = ask(2, hours=3), ask(3, hours=3), ask(4), ask(8)
    assert served(tmp_path, *asked) == [("bev0", 2), ("icev0", 3), "no_unit_free", ("bev0", 8)]
    assert served(tmp_path, *asked, order=("icev", "bev")) == [("icev0", 2), ("bev0", 3), "no_unit_free", ("icev0", 8)]


@pytest.mark.parametrize(("hour", "unit"), [(5, "icev0"), (6, "bev0")])
def test_a_vehicle_is_ready_once_it_has_had_time_to_charge_for_the_coming_rental(tmp_path, hour, unit):
    # It is back at 3. At 90 % of 2 kW, 4 kWh take 2.2 hours, and so three steps.
    asked = ask(2, energy=1000), ask(hour, energy=4000, patience=5)
    assert served(tmp_path, *asked, bev=ev(factor_pwr_des=None))[1] == (unit, hour)


def test_a_waiting_request_takes_whichever_unit_is_back_first(tmp_path):
    asked = ask(1, hours=6), ask(1, hours=3), ask(2, patience=2), ask(2, patience=2)
    assert served(tmp_path, *asked) == [("bev0", 1), ("icev0", 1), ("icev0", 4), "no_unit_free"]


def test_the_list_of_a_request_says_who_may_serve_it_but_not_who_goes_first(tmp_path):
    asked = ask(1, only=["icev"]), ask(3, only=["icev", "bev"]), ask(5, only=["bev"]), ask(5, only=["bev"])
    assert served(tmp_path, *asked) == [("icev0", 1), ("bev0", 3), ("bev0", 5), "no_unit_free"]


def test_requests_for_none_of_the_sub_fleets_are_left_out_with_a_caveat(tmp_path):
    cars = fleet(requests(tmp_path, ask(1, only=["truck"]), ask(3, only=["truck", "icev"])), "icev")
    result = sites.solve(tmp_path, grid=GRID, cars=cars, icev=icev())
    assert (result.summary["cars", "dist_sim"], result.summary["cars", "fail_rate"]) == (10, 0)
    assert result.caveats == (
        "cars: 1 of 2 requests are left out, as they name none of its sub-fleets (icev), but only truck",
    )


def test_a_trip_beyond_the_range_goes_to_the_next_sub_fleet_if_long_trips_fail(tmp_path):
    assert served(tmp_path, ask(8, energy=12_000)) == [("bev0", 8)]
    assert served(tmp_path, ask(8, energy=12_000), bev=ev(long_trips="fail")) == [("icev0", 8)]


def test_a_vehicle_leaves_only_together_with_its_range_extenders(tmp_path):
    # The pack is rented out until 4, and full again at 5. The vehicle that found none is still ready then.
    brs = fleet(requests(tmp_path, ask(1, hours=3, energy=2000, km=None)), "pack")
    asked = ask(3, energy=15_000), ask(5, energy=15_000)
    assert served(tmp_path, *asked, bev=ev(rex="pack"), brs=brs, pack=mb()) == [("icev0", 3), ("bev0", 5)]


@pytest.mark.parametrize("hour", [10, 11, 12, 14])
def test_a_vehicle_that_found_no_packs_keeps_its_time_at_base(tmp_path, hour):
    # The first request waits for the pack until 10. The second needs three hours of charging, and cannot wait.
    brs = fleet(requests(tmp_path, ask(1, hours=20, energy=2000, km=None)), "pack")
    asked = ask(8, energy=15_000, patience=2), ask(hour, energy=6000)
    found = served(tmp_path, *asked, order=("bev",), bev=ev(rex="pack"), brs=brs, pack=mb())
    assert found == ["no_rex_free", ("bev0", hour)]


def test_a_range_extender_pays_for_the_distance_of_its_vehicle_which_is_driven_only_once(tmp_path):
    cars = fleet(requests(tmp_path, ask(5, energy=15_000, km=60)), "bev")
    brs = fleet(requests(tmp_path, ask(20, energy=100, km=None)), "pack")
    pack = mb(opex_spec_dist=0.1, crev_spec_dist=0.3, crev_spec_energy=1e-3)
    summary = sites.solve(tmp_path, grid=grid(), cars=cars, brs=brs, bev=ev(rex="pack"), pack=pack).summary
    assert summary["brs", "opex_sim"] == approx(6)
    assert summary["brs", "crev_sim"] == approx(18 + 7.5 + 0.1)
    assert summary["scenario", "dist_yrl"] == approx(60 * 365)


def test_a_request_for_batteries_takes_all_from_one_sub_fleet(tmp_path):
    asked = (ask(hour, hours=9, energy=energy, km=None) for hour, energy in ((1, 1500), (2, 2500), (3, 900)))
    small, large = mb(3, size_storage_preexisting=1000), mb()
    found = served(tmp_path, *asked, order=("small", "large"), small=small, large=large)
    assert found == [("small0 small1", 1), ("large0", 2), ("small2", 3)]


def test_the_fleet_has_the_totals_and_the_site_counts_them_once(tmp_path):
    asked = ask(2, hours=3, energy=4000, km=20), ask(3, hours=6, km=50), ask(4, km=7)
    bev = ev(soc_init="opt", capex_fix_glider=300, ls=5, opex_spec_dist=0.1, crev_spec_time=1, opex_spec_unserved=1)
    diesel = icev(2, capex_fix_glider=100, ls=5, opex_spec_dist=0.2)
    cars = fleet(requests(tmp_path, *asked, ask(4, km=9)), "bev", "icev", opex_spec_s2f=5e-5)
    result = sites.solve(tmp_path, grid=GRID, cars=cars, bev=bev, icev=diesel)
    own, fees = result.summary["cars"], 4000 * 5e-5
    assert (own["class"], own["num_units"], own["capex_init"], own["dist_sim"]) == ("Fleet", 3, 500, 77)
    assert (own["fail_rate"], own["use_rate"], own["e_sim_in"]) == approx((1 / 4, 10 / 72, 4000))
    assert (own["opex_sim"], own["crev_sim"]) == approx((2 + 11.4 + 9 + fees, 3))
    assert own["dist_yrl_unserved"] == result.summary["scenario", "dist_yrl_unserved"] == approx(9 * 365)
    assert result.summary["scenario", "opex_sim"] == approx(own["opex_sim"] + 0.4)
    assert result.summary["scenario", "e_sim_used"] == approx(4000)
    assert sum(result.summary[block.name, "capex_init"] for block in result.blocks) == 500
    assert list(result.rentals) == ["cars"]
    assert list(result.rentals["cars"].processes["subfleet"]) == ["bev", "icev", "icev", ""]


@pytest.mark.parametrize("frame", [{}, rolling(12, 6)], ids=["go", "rh"])
@pytest.mark.parametrize("mode", ["oc", "fcfs"])
def test_one_sub_fleet_gives_the_figures_of_the_same_fleet_in_the_older_words(tmp_path, mode, frame):
    path = requests(tmp_path, *(ask(hour, 2, 3000, patience=1) for hour in (3, 4, 5, 9, 10, 16, 17)))
    both = {"num": 2, "mode_scheduling": mode, "soc_init": 0.6, "soc_return": 0.1, "eff_chg_ac": 0.9, "ls": 5}
    older = {"class": "VehicleCommoditySystem", "data_source": "demand", "filename": path, "size_existing": 10_000}
    older |= {"pwr_chg": 2000, "factor_pwr_des": 0.9, "power_lim_static": 3000, "opex_spec_sys_chg": 2e-5}
    older |= {"capex_glider": 70, "soc_target_high": 0.9, "soc_max": 0.9}
    newer = ev(factor_pwr_des=None, capex_fix_glider=70, soc_target=0.9, soc_max=0.9) | both
    prices = grid(opex_spec_g2s=[1e-4 + 1e-6 * (hour * 7 % 24) for hour in range(24)])
    cars = fleet(path, "bev", "icev", pwr_lim_s2f=3000, opex_spec_s2f=2e-5)
    old = sites.solve(tmp_path, frame, grid=prices, bev=older | both).summary
    new = sites.solve(tmp_path, frame, grid=prices, cars=cars, bev=newer, icev=icev(0)).summary
    assert 0 < old["bev", "fail_rate"] == new["cars", "fail_rate"]
    for key in ("totex_dis", "npv", "e_sim_used", "cost_per_km", "dist_yrl_unserved"):
        assert new["scenario", key] == approx(old["scenario", key])


def test_scenarios_with_other_sub_fleets_get_the_same_requests(tmp_path):
    table = written(tmp_path, usecase_rows({("taxi", "weekday"): TAXI}))
    keys = {"source": "usecases", "filename_mapper": written(tmp_path, BY_WEEKDAY, ".py")}
    mixed, diesel = (
        sites.solve(tmp_path, grid=GRID, cars=fleet(table, *names, **keys), bev=ev(), icev=icev(filename_mapper="x"))
        for names in (("bev", "icev"), ("icev",))
    )
    columns = ["time_req", "distance", "hours_idle"]
    assert len(diesel.rentals["cars"].demand) > 3
    assert mixed.rentals["cars"].demand[columns].equals(diesel.rentals["cars"].demand[columns])
    assert diesel.warnings == ("The rows of bev are ignored, as no scenario lists them in scenario.blocks",)


def test_a_fleet_in_two_hubs_has_its_sub_fleets_in_each(tmp_path):
    hubs = {"hub": "['north', 'south']"}
    cars = fleet(requests(tmp_path, ask(2, energy=3000, only=["bev"]), ask(2)), "bev", "icev", **hubs)
    summary = sites.solve(tmp_path, grid=GRID | hubs, cars=cars, bev=ev(soc_init="opt"), icev=icev()).summary
    for hub in ("north", "south"):
        assert summary[f"cars_{hub}", "dist_sim"] == 2 * summary[f"icev_{hub}", "dist_sim"] == 20
        assert summary[f"grid_{hub}", "e_sim_out"] == approx(3000)


def test_stages_move_the_trips_from_one_sub_fleet_to_the_other(tmp_path):
    cars = fleet(requests(tmp_path, ask(2, energy=3000)), "bev", "icev")
    bev, diesel = ev("[2025 0; 2026 1]", soc_init="opt", capex_fix_glider=500, ls=3), icev(opex_spec_dist=1)
    frame = {"stages": "[2025, 2026]", "prj_duration": 4}
    summary = sites.solve(tmp_path, frame, grid=GRID, cars=cars, bev=bev, icev=diesel).summary
    assert (summary["cars", "num_units_2025"], summary["cars", "num_units_2026"]) == (1, 2)
    assert (summary["cars", "capex_2026"], summary["cars", "opex_prj"]) == approx((500, 3650))
    assert summary["scenario", "totex_prj"] == approx(500 + 3650 + 3 * 365 * 0.3)


def test_a_key_of_a_sub_fleet_can_be_varied(tmp_path):
    scenario = sites.load(tmp_path, grid=GRID, cars=fleet(requests(tmp_path, ask(2)), "bev"), bev=ev())
    assert scenario.with_parameters({"bev.num": 3}).parameters["bev.num"] == 3


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"cars": {"subfleets": "['bev', 'ice']"}}, "block cars, key subfleets .*ice has no rows.*icev"),
        ({"cars": {"subfleets": "['bev', 'grid']"}}, "key subfleets .*'grid' is in use already"),
        ({"cars": {"data_source": "diary"}}, "block cars, key data_source .*one of log"),
        ({"cars": {"filename": "nowhere"}}, "block cars, key filename .*no file 'nowhere'"),
        ({"cars": {"pwr_lim_s2f": "much"}}, "block cars, key pwr_lim_s2f"),
        ({"cars": {"opex_spec_s2f": "nowhere"}}, "block cars, key opex_spec_s2f"),
        ({"icev": {"type_unit": "bus"}}, "block icev, key type_unit = 'bus'.*one of ev, icev"),
        ({"icev": {"num": None}}, "block icev, key num: a value is needed"),
        ({"icev": mb()}, "it mixes vehicles and mobile batteries"),
        ({"icev": {"colour": "red"}}, "block icev, key colour .*no such key"),
        ({"bev": {"pwr_lim_s2f": 500}}, "block bev, key pwr_lim_s2f .*takes this from its fleet"),
        ({"bev": {"rex": "icev"}}, "block bev, key rex.*a sub-fleet of type mb"),
        ({"bev": {"soc_min": 1}}, "block bev, key soc_min .*nothing to drive with"),
        (
            {"bev": {"mode_scheduling": "soc"}, "icev": ev(mode_scheduling="fcfs"), "cars": {"pwr_lim_s2f": 900}},
            "one of these rules",
        ),
        (
            {"bev": {"mode_scheduling": "soc", "chargers": "opt"}, "icev": ev(), "cars": {"pwr_lim_s2f": 900}},
            "key chargers .*behind the limit of cars",
        ),
    ],
)
def test_a_mistake_is_reported_once_where_it_was_typed(tmp_path, blocks, message):
    site = {"cars": fleet(requests(tmp_path, ask(2)), "bev", "icev"), "bev": ev(), "icev": icev()}
    with pytest.raises(InputError, match=message) as error:
        sites.load(tmp_path, grid=GRID, **{name: keys | blocks.get(name, {}) for name, keys in site.items()})
    assert len(error.value.problems) == 1


def busy_site(folder, mode, seed):
    """More requests than units, some of them beyond the range of the small vehicles."""
    trips = TAXI | {"demand lambda": 25, "dist mu": 2.8, "dist sigma": 0.8, "subfleets list": ""}
    cases = {("any", "weekday"): trips, ("town", "weekday"): trips | {"demand lambda": 5, "subfleets list": "small"}}
    keys = {"source": "usecases", "filename_mapper": written(folder, BY_WEEKDAY, ".py")}
    own = {"mode_scheduling": mode, "soc_init": 0.2 * seed, "soc_min": 0.1, "soc_target": 0.9, "sdr": 0.05}
    own |= {"eff_chg_ac": 0.9, "eff_storage_roundtrip": 0.9, "pwr_dis_max": 1000, "factor_pwr_des": None}
    return {
        "cars": fleet(written(folder, usecase_rows(cases)), "small", "large", "icev", **keys),
        "brs": fleet(written(folder, usecase_rows({("lamp", "weekday"): LAMP})), "pack", "spare", **keys),
        "small": ev(2, rex="pack", **own),
        "large": ev(2, size_storage_preexisting=25_000, pwr_chg_max=7000, **own),
        "icev": icev(),
        "pack": mb(4, size_storage_preexisting=4000, **own),
        "spare": mb(2, size_storage_preexisting=2000, **own),
    }


@pytest.mark.parametrize(
    ("seed", "mode", "frame"), [(0, "oc", {}), (1, "oc", rolling(24, 12)), (2, "uc", {}), (3, "soc", rolling(24, 12))]
)
def test_every_rental_that_is_handed_out_can_be_driven(tmp_path, seed, mode, frame):
    frame = frame | {"seed": seed, "sim_duration": "72h"}
    result = sites.solve(tmp_path, frame, grid=GRID, **busy_site(tmp_path, mode, seed))
    for name, members in {"cars": {"small", "large", "icev"}, "brs": {"pack", "spare"}}.items():
        rentals = result.rentals[name].processes.query("status == 'success'")
        assert set(rentals["subfleet"]) == members
        assert 0 < result.summary[name, "fail_rate"] < 1
        for _, own in rentals.assign(unit=rentals["units"].str.split()).explode("unit").groupby("unit"):
            own = own.sort_values("time_dep")
            assert (own["time_dep"].to_numpy()[1:] >= own["time_return"].to_numpy()[:-1]).all()
