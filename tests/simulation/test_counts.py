"""Counts are chosen by cost. A day stands for each of the 365 in a year, and nothing bears interest."""

import pytest
from pytest import approx
from sites import Trip, grid, load, rolling, vehicles

from revoletion import InputError, solve_scenario
from revoletion.common.warnings import Caveat

# An electric van saves 0.2 a km, or 73 a year for each km a day. It costs 10,000 a year more, so it pays from 137 km.
DUTIES = "duty,departure,arrival,distance\nfar,06:00,14:00,200\nmiddle,07:00,14:00,150\nnear,08:00,14:00,50\n"
TWO_STAGES = {"prj_duration": 2, "stages": "[2030, 2031]"}


@pytest.fixture
def mixed(tmp_path):
    def mixed(duties=DUTIES, diesel=None, **keys):
        (path := tmp_path / "duties.csv").write_text(duties)
        both = {"data_source": "duties", "filename": path, "ls": 1}
        electric = {"num": "cheapest", "consumption": 200, "size_existing": 50e3, "pwr_chg": 11e3, "capex_glider": 15e3}
        return {
            "grid": grid(opex_spec_g2s=2.5e-4),
            "bev": {"class": "VehicleCommoditySystem"} | both | electric | keys,
            "icev": {"class": "ICEVSystem", "capex_glider": 5000, "opex_spec_dist": 0.25} | both | (diesel or {}),
        }

    return mixed


def units(result, year=""):
    return [result.summary[fleet, f"num_units{year}"] for fleet in ("bev", "icev")]


def names_cheapest(result):
    return any(isinstance(own, Caveat) and "cheapest chooses" in own for own in result.warnings)


@pytest.mark.parametrize(
    ("frame", "keys"),
    [({}, {}), (rolling(24, 12), {}), ({}, {"mode_scheduling": "uc"}), ({}, {"chargers": "opt"})],
)
def test_duties_are_split_by_cost(solve, mixed, frame, keys):
    result = solve(frame, **mixed(**keys))
    assert units(result) == [2, 1]
    if not frame:  # a last horizon leaves the batteries empty
        assert result.summary["scenario", "totex_dis"] == approx(35_000 + 365 * (350 * 0.05 + 50 * 0.25))
    assert result.summary["bev", "num"] == "cheapest"
    assert not names_cheapest(result)


@pytest.mark.parametrize(("price", "expected"), [(8000, [3, 0]), (17_000, [1, 2]), (20_000, [0, 3])])
def test_the_split_follows_the_price(solve, mixed, price, expected):
    assert units(solve(**mixed(capex_glider=price))) == expected


def test_a_large_fleet_finds_its_split_between_the_first_tries(solve, mixed):
    # Of 199, 194, 189 km and so on, 13 are more than 137 km.
    duties = "departure,arrival,distance\n" + "".join(f"06:{k:02},14:00,{199 - 5 * k}\n" for k in range(24))
    assert units(solve(**mixed(duties))) == [13, 11]


def test_opt_takes_all_and_names_cheapest(solve, mixed):
    result = solve(**mixed(num="opt"))
    assert units(result) == [3, 0]
    assert names_cheapest(result)


@pytest.mark.parametrize("diesel", [None, {"num": 0}])
def test_opt_has_no_caveat_without_a_choice(solve, mixed, diesel):
    blocks = mixed(num="opt", diesel=diesel)
    assert not names_cheapest(solve(**{name: own for name, own in blocks.items() if diesel or name != "icev"}))


def test_no_duty_is_dropped_to_save_a_unit(solve, mixed):
    result = solve(**mixed(capex_glider=50_000, diesel={"num": 1}))
    assert units(result) == [2, 1]
    assert result.summary["scenario", "dist_yrl_unserved"] == 0
    assert not any("No unit drives" in own for own in result.warnings)


def test_a_split_that_the_connection_cannot_serve_is_passed_over(solve, mixed):
    # 16 hours at 3 kW give the 40 kWh of the far duty, but not 30 more.
    assert units(solve(**mixed() | {"grid": grid(3000, opex_spec_g2s=2.5e-4)})) == [1, 2]


def test_the_split_is_chosen_stage_by_stage(solve, mixed):
    result = solve(TWO_STAGES, **mixed(capex_glider="[2030 17000; 2031 8000]"))
    assert (units(result, "_2030"), units(result, "_2031")) == ([1, 2], [3, 0])


def test_the_design_of_a_split_costs_the_same(tmp_path, mixed):
    found = solve_scenario(scenario := load(tmp_path, **mixed()))
    again = solve_scenario(scenario.with_design(found.design))
    assert units(again) == [2, 1]
    assert again.summary["scenario", "totex_dis"] == approx(found.summary["scenario", "totex_dis"])


def test_cheapest_says_where_it_has_nothing_to_choose(tmp_path, mixed):
    alone = load(tmp_path, grid=grid(), bev=mixed()["bev"])
    assert any("the same as opt" in own for own in alone.warnings)
    with pytest.raises(InputError, match=r"key num .*only duties"):
        load(tmp_path, grid=grid(), bev=vehicles([Trip(1, 2, 100)], data_source="trips", num="cheapest"))


def buses(count=2, days=1, **keys):
    """Each is at base from 20:00 to 08:00, and needs 100 kWh at 50 kW."""
    trips = [Trip(24 * day + 8, 24 * day + 20, 100_000) for day in range(days)]
    own = {"size_existing": 100e3, "pwr_chg": 50e3, "soc_init": "opt", "chargers": "opt", "capex_charger": 1e3, "ls": 1}
    return vehicles(*[trips] * count, **own | keys)


# Seven buses take 14 charger hours. Three chargers miss two of the cheap ones: 100 kWh at 0.05 more, 1,825 a year.
FOUR_CHEAP_HOURS = grid(opex_spec_g2s=[1.5e-4] * 4 + [2e-4] * 20)


@pytest.mark.parametrize(("price", "count", "cost"), [(1800, 4, 7200), (1850, 3, 5550 + 1825)])
@pytest.mark.parametrize("frame", [{}, {"sim_duration": "6 days", "selection": "1 day"}])
def test_a_fraction_of_a_charger_is_rounded_to_the_cheaper_side(solve, frame, price, count, cost):
    summary = solve(frame, grid=FOUR_CHEAP_HOURS, bev=buses(7, 6 if frame else 1, capex_charger=price)).summary
    assert summary["bev", "num_chargers"] == count
    assert summary["scenario", "totex_dis"] == approx(cost + 700 * 0.15 * 365)


def test_each_stage_rounds_for_itself(solve):
    summary = solve(TWO_STAGES, grid=FOUR_CHEAP_HOURS, bev=buses(7, capex_charger="[2030 3000; 2031 1000]")).summary
    assert [summary["bev", f"num_chargers_{year}"] for year in (2030, 2031)] == [3, 4]


def test_a_count_that_fails_leaves_no_trace(solve):
    supply = grid(0, invest_g2s=True, capex_spec=0.01, ls=1)
    result = solve({"sim_duration": "6 days", "selection": "1 day"}, grid=supply, bev=buses(7, 6))
    assert result.summary["bev", "num_chargers"] == 2  # 14 hours do not fit into 12
    assert result.summary["scenario", "totex_dis_selection"] == approx(2000 + 7000 / 12)
    assert not any("selection" in own or "periods" in own for own in result.warnings)


@pytest.mark.parametrize("mode", ["oc", "soc"])
def test_plugged_chargers_work_with_the_real_connection(solve, mode):
    # The plan moves a bus after two hours, in which 20 kW have not filled it.
    bev = buses(charger_sharing="plugged", mode_scheduling=mode)
    assert solve(grid=grid(50e3), bev=bev).summary["bev", "num_chargers"] == 1
    assert solve(grid=grid(20e3), bev=bev).summary["bev", "num_chargers"] == 2
    assert solve(grid=grid(20e3), bev=bev | {"power_lim_static": 20e3}).summary["bev", "num_chargers"] == 1


def test_a_connection_that_no_count_helps_is_blamed_for_what_it_lacks(solve):
    result = solve(check=False, grid=grid(15e3), bev=buses(charger_sharing="plugged"))
    assert "lacks 20.0 kWh" in result.exception  # 200 kWh are needed, and twelve hours give 180
    assert "chargers" not in result.exception


@pytest.mark.parametrize(("hours", "count"), [(8, 2), (4, 3), (3, 4)])
def test_dynamic_management_gets_the_chargers_for_the_hours_with_power(solve, hours, count):
    supply = grid(availability=[1] * hours + [0] * (24 - hours))
    bev = buses(6, mode_scheduling="equal", soc_init=0)
    assert solve(grid=supply, bev=bev).summary["bev", "num_chargers"] == count
