"""A design is built as it stands, and costs what it did when it was sized."""

import pytest
import sites
from pytest import approx
from sites import Trip, battery, demand, grid, rolling, source, vehicles

from revoletion import InputError, solve_scenario
from revoletion.main import main

LINE = grid(1000, capex_existing_g2s=False, invest_g2s=True, size_g2s_max=9000, capex_spec=0.2, ls=20)
FRAME = {"sim_duration": "6h", "prj_duration": 10}
HEADER = "block,item,stage,quantity,unit\n"


def cost(result):
    return result.summary["scenario", "totex_dis"]


def sized_and_built(scenario, **changes):
    sized = solve_scenario(scenario, mip_gap=0)
    return sized, solve_scenario(scenario.with_design(sized.design).with_parameters(changes), mip_gap=0)


@pytest.fixture
def with_file(tmp_path, solve):
    def solved(text, frame=(), **blocks):
        (path := tmp_path / "design.csv").write_text(text)
        return solve(FRAME | dict(frame) | {"design": path}, **(blocks or {"grid": LINE, "dem": demand(3000)}))

    return solved


def test_only_the_enlargement_is_paid(load):
    sized, built = sized_and_built(load(FRAME, grid=LINE, dem=demand(3000)))
    assert sized.design["grid", "size_g2s"] == approx(3000)
    assert [cost(sized), cost(built)] == approx([400, 400])
    assert built.design == sized.design


def test_fixed_costs_and_grants_stay(load):
    line = LINE | {"capex_fix": 1000, "grant_share": 0.5, "grant_max": 600}
    assert [*map(cost, sized_and_built(load(FRAME, grid=line, dem=demand(3000))))] == approx([800, 800])


def test_nothing_is_sized_any_more(load):
    scenario = load(FRAME, grid=LINE, dem=demand(3000))
    built = scenario.with_design(solve_scenario(scenario).design)
    assert solve_scenario(built.with_parameters({"dem.load_profile": 3001}), check=False).status == "infeasible"
    assert cost(solve_scenario(built.with_parameters({"dem.load_profile": 10}))) == approx(400)


def test_a_design_runs_under_a_rolling_horizon(load):
    store = battery(0, invest=True, capex_spec=0.01, ls=10)
    scenario = load(FRAME, grid=LINE | {"opex_spec_g2s": [1e-4, 3e-4]}, dem=demand(1000), ess=store)
    sized, built = sized_and_built(scenario, **{f"scenario.{key}": value for key, value in rolling(4, 2).items()})
    assert built.summary["ess", "size"] == approx(1000)
    assert cost(built) == approx(cost(sized)) == approx(10 * 876 + 10 + 200)


def test_a_design_runs_under_dynamic_load_management(load):
    scenario = load(FRAME, grid=LINE, ev=vehicles([Trip(4, 5, 6000)]))
    _, built = sized_and_built(scenario, **{"ev.mode_scheduling": "fcfs"})
    assert built.timeseries["grid_flow_out"].tolist()[:4] == approx([1500] * 4)
    assert cost(built) == approx(100)


def test_batteries_of_units_and_chargers_are_part_of_it(load):
    keys = {"size_existing": 0, "invest": True, "capex_spec": 0.1, "chargers": "opt", "capex_charger": 500, "ls": 10}
    fleet = vehicles([Trip(4, 5, 3000)], [Trip(4, 5, 5000)], **keys)
    sized, built = sized_and_built(load(FRAME, grid=grid(), ev=fleet))
    assert (sized.design["ev", "num_units"], sized.design["ev", "num_chargers"]) == (2, 1)
    assert cost(built) == approx(cost(sized))
    assert built.summary["ev", "size"] == approx(sized.summary["ev", "size"])


def test_each_stage_has_its_own_sizes(load):
    frame = FRAME | {"stages": "[2030, 2035]", "wacc": 0.05}
    sized, built = sized_and_built(load(frame, grid=LINE, dem=demand("[2030 2000; 2035 5000]")))
    assert [sized.design["grid", "size_g2s", year] for year in (2030, 2035)] == approx([2000, 5000])
    assert cost(built) == approx(200 + 600 / 1.05**5)


def test_a_block_that_must_be_installed_keeps_its_fixed_cost(load):
    plant = source(0, invest=True, size_max=10, capex_spec=1, capex_fix=70, install="must", ls=10)
    assert [*map(cost, sized_and_built(load(FRAME, grid=grid(), gen=plant)))] == approx([70, 70])


def test_the_file_of_a_run_builds_the_same(tmp_path, solve):
    blocks = {"grid": LINE, "dem": demand(3131.5)}
    assert main([str(sites.write(tmp_path, FRAME, **blocks)), "--output", str(tmp_path / "out")]) == 0
    (path,) = tmp_path.glob("out/*/*_case_design.csv")
    assert path.read_text("utf-8-sig").splitlines() == [HEADER.strip(), "grid,size_g2s,,3.1315,kW"]
    assert cost(solve(FRAME | {"design": path}, **blocks)) == approx(426.3)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "grid,size_g2s,,4.5,kW\n",
        HEADER + "Grid,SIZE_G2S,,0.0045,MW\n",
        HEADER + "grid,size_g2s,,4500 W,kW\n\n# a note\n",
        "block;item;quantity;unit\ngrid;size_g2s;4,5;kW\n",
    ],
)
def test_a_planner_rounds_a_size_up(with_file, text):
    assert cost(with_file(text)) == approx(700)


def test_a_planner_adds_a_unit_and_a_charger(with_file):
    fleet = vehicles([], [], [], num=2, capex_existing=False, capex_glider=900, capex_charger=50, ls=10)
    result = with_file(HEADER + "ev,num_units,,3,pieces\nev,num_chargers,,3,pieces\n", grid=grid(), ev=fleet)
    assert cost(result) == approx(950)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("grid,size_g2s,,4,kW\ngird,size_g2s,,4,kW", r"line 3.*gird.*no such block.*grid"),
        ("grid,size_g2s,,4,kW\ngrid,size,,4,kW", r"line 3.*no such item; accepted: .*size_g2s"),
        ("grid,size_g2s,2030,4,kW", r"line 2.*has no stages"),
        ("grid,size_g2s,,4,kWh", r"line 2.*in kW, not in kWh"),
        ("grid,size_g2s,,4,", r"line 2.*needs its unit"),
        ("grid,size_g2s,,much,kW", r"line 2.*accepted: a power"),
        ("grid,size_g2s,,-4,kW", r"line 2.*at least 0"),
        ("grid,size_g2s,,0.5,kW", r"line 2.*less than the scenario has already, 1 kW"),
        ("grid,size_g2s,,10,kW", r"line 2.*more than the scenario's largest size, 9 kW"),
        ("grid,size_g2s,,4,kW\ngrid,size_g2s,,5,kW", r"line 3.*line 2 gives it already"),
        ("grid,size_s2g,,4,kW", r"no row for grid.size_g2s"),
    ],
)
def test_a_design_that_does_not_fit_is_refused_by_row(with_file, rows, message):
    with pytest.raises(InputError, match=f"design.csv.*{message}"):
        with_file(HEADER + rows)


def test_a_design_beyond_the_budget_is_explained(with_file):
    with pytest.raises(Exception, match=r"budget lacks 100\b"):
        with_file(HEADER + "grid,size_g2s,,4,kW", {"invest_max": 500})


def test_a_failed_result_has_no_design_to_build(load):
    scenario = load(FRAME, grid=LINE, dem=demand(99_000))
    with pytest.raises(InputError, match="a design is needed"):
        scenario.with_design(solve_scenario(scenario, check=False).design)
