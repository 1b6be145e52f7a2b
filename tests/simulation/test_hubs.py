"""Hubs and the lines between them, on paper."""

import pytest
from pytest import approx
from sites import Trip, battery, converter, core, demand, grid, pv, rolling, source, vehicles

SUN = [0] * 10 + [1] * 4 + [0] * 10
BUYING = grid(opex_spec_g2s=1e-4)


def line(size, one="gate", other="yard", **keys):
    return {"class": "Line", "size_existing": size, "from": one, "to": other} | keys


@pytest.mark.parametrize("ends", [("gate", "yard"), ("yard", "gate")])
def test_a_line_is_sized_at_the_sending_end_either_way(solve, solver, ends):
    cable = line(0, *ends, eff=0.9, invest=True, capex_spec=0.1, ls=1, opex_spec=1e-5)
    result = solve(solver=solver, grid=BUYING | {"hub": "gate"}, dem=demand(900, hub="yard"), cable=cable)
    assert result.summary["cable", "size"] == approx(1000)
    assert result.summary["scenario", "totex_dis"] == approx(100 + 8760 * 0.11)
    assert result.summary["scenario", "objective_opt"] == approx(100 + 8760 * 0.11)
    assert result.summary["dem", "hub"] == "yard"
    assert result.balances.T.groupby("bus").sum().abs().to_numpy().max() < 1e-6


@pytest.mark.parametrize("scenario", [{}, rolling(4, 2)])
def test_one_size_limits_both_ways(solve, scenario):
    blocks = {
        "grid": grid(opex_spec_g2s=1e-4, size_s2g_existing=1e6, opex_spec_s2g=-5e-5),
        "dem": demand(1000, hub="yard"),
        "roof": pv(9000, SUN, hub="yard"),
    }
    result = solve(scenario, **blocks, cable=line(2000))
    assert [result.summary["cable", f"e_sim_{way}"] for way in ("forward", "back")] == approx([20_000, 8000])
    assert result.summary["scenario", "self_sufficiency"] == approx(1 / 6)


def test_hubs_without_a_line_share_nothing(solve):
    result = solve(grid=BUYING | {"hub": "gate"}, dem=demand(1000, hub="yard"), check=False)
    assert result.exception.startswith("AC bus of the hub yard lacks up to 1 kW")


@pytest.mark.parametrize(
    ("connection", "cable", "remedy"), [(1e6, 400, "cable.size_existing"), (400, 1e6, "grid.size_g2s_existing")]
)
def test_the_diagnosis_names_the_bottleneck(solve, connection, cable, remedy):
    result = solve(grid=grid(connection), dem=demand(1000, hub="yard"), cable=line(cable), check=False)
    assert "lacks up to 0.6 kW" in result.exception
    assert result.exception.endswith(f"; raise {remedy} or allow investment")


def test_each_hub_has_its_own_core(solve):
    blocks = {"grid": BUYING, "dem": demand(800, hub="yard", system="dc"), "cable": line(1e4)}
    assert solve(**blocks, core=core(), check=False).status == "infeasible"
    own = core(eff_acdc=0.8) | {"class": "SystemCore", "hub": "yard"}
    assert solve(**blocks, rectifier=own).summary["grid", "e_sim_out"] == approx(24_000)


def test_a_list_of_hubs_makes_a_block_in_each(solve):
    blocks = {
        "grid": BUYING | {"hub": "gate"},
        "dem": demand(1000, hub="['gate', 'yard']"),
        "cable": line(1e4, eff=0.5),
    }
    summary = solve(**blocks).summary
    assert [summary[f"dem_{hub}", "e_sim_in"] for hub in ("gate", "yard")] == approx([24_000, 24_000])
    assert summary["grid", "e_sim_out"] == approx(72_000)


@pytest.mark.parametrize(("install", "sizes"), [("can", [0, 0]), ("must", [500, 500]), ("must_in_one", [0, 500])])
def test_what_must_be_installed(solve, install, sizes):
    # It never pays, but does less badly behind the line's losses.
    roofs = pv(0, SUN, hub="gate, yard", invest=True, capex_spec=1, ls=1, size_min=500, size_max=5000, install=install)
    result = solve(grid=BUYING, dem=demand(1000, hub="gate, yard"), cable=line(1e4, eff=0.5), roof=roofs)
    assert [result.summary[f"roof_{hub}", "size"] for hub in ("gate", "yard")] == approx(sizes)


@pytest.mark.parametrize(("install", "sizes"), [("can", [0, 0]), ("must", [500, 500]), ("must_in_one", [0, 500])])
def test_installing_without_a_least_size_pays_the_fixed_cost(solve, solver, install, sizes):
    roofs = pv(0, [1], hub="gate, yard", invest=True, capex_spec=0.1, capex_fix=5000, size_max=500, install=install)
    blocks = {"grid": BUYING, "dem": demand(1000, hub="gate, yard"), "cable": line(1e4, eff=0.5), "roof": roofs}
    summary = solve(solver=solver, **blocks).summary
    assert [summary[f"roof_{hub}", "size"] for hub in ("gate", "yard")] == approx(sizes)
    assert summary["scenario", "capex_init"] == approx(5050 * sum(sizes) / 500)


@pytest.mark.parametrize(("size", "hours"), [(2000, 4), (1200, 0)])
def test_a_battery_bridges_an_outage_in_another_hub(solve, size, hours):
    blocks = {"ess": battery(5000, soc_init=1, opex_spec=1), "dem": demand(1000, hub="yard", critical_share=1)}
    backstop = grid(opex_spec_g2s=1e-4, hub="yard")
    result = solve(**blocks, grid=backstop, cable=line(size, eff=0.8))
    assert result.summary["scenario", "outage_hours_min"] == approx(hours)


def test_load_management_knows_the_line(solve):
    vans = vehicles([Trip(20, 22, 8000)], hub="yard", mode_scheduling="fcfs")
    result = solve(grid=BUYING, dem=demand(300, hub="yard"), vans=vans, cable=line(1000, eff=0.9))
    assert result.summary["vans", "pwr_chg_max_observed"] == approx(600)


def test_renewable_power_stays_renewable_through_a_line(solve):
    selling = grid(opex_spec_g2s=1e-4, size_s2g_existing=1e6, opex_spec_s2g=-2e-4, res_only=True)
    result = solve(grid=selling, roof=pv(1000, SUN, hub="yard"), gen=source(500, hub="yard"), cable=line(1e4, eff=0.9))
    assert result.summary["grid", "e_sim_in"] == approx(3600)


def test_heat_is_carried_and_dumped_in_each_hub(solve):
    chp = converter(1000, {"gas": 1}, {"ac": 0.4, "heat": 0.4}, hub="yard")
    blocks = {"gas": grid(system="gas", hub="yard"), "chp": chp, "dem": demand(1000, hub="yard")}
    result = solve({"dump": "heat"}, hall=demand(300, system="heat"), **blocks, pipe=line(600, system="heat", eff=0.5))
    assert result.summary["scenario", "e_sim_dump_heat@yard"] == approx(24 * 400)


def test_sending_both_ways_at_once_is_a_warning(solve):
    result = solve(grid=grid(opex_spec_g2s=-1e-4), dem=demand(500, hub="yard"), cable=line(1000, eff=0.9))
    assert [warning.split(":")[0] for warning in result.warnings] == ["cable sends both ways at once"]


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ({"cable": line(1, "gate", "yrad")}, "leads to the hub 'yrad', where no block stands; did you mean yard?"),
        ({"cable": line(1, "yard", "yard")}, "both ends are in one hub"),
        ({"cable": line(1, hub="gate")}, "a line stands in no hub"),
        ({"second": core() | {"class": "SystemCore"}}, "core is the core there"),
        ({"load": demand(1, hub="a, b"), "load_a": demand(1)}, "makes a block load_a, but another has this name"),
        ({"load": demand(1, hub="a@b")}, "accepted: the name of a hub"),
        ({"load": demand(1, install="must")}, "has no size of its own"),
        ({"roof": pv(0, SUN, invest=True, install="must")}, "invest True with a size_min"),
    ],
)
def test_mistakes(mistakes, blocks, cause):
    (problem,) = mistakes(grid=BUYING | {"hub": "gate"}, dem=demand(1000, hub="yard"), **blocks)
    assert cause in problem
