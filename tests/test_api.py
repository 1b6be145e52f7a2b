"""The public functions, and the solvers behind them."""

import logging
import pickle
import re
import shutil
import subprocess

import highspy
import pandas as pd
import pytest
import sites
from pytest import approx
from sites import Trip, battery, core, demand, grid, pv, rolling, source, vehicles

import revoletion
from revoletion import InputError, load_scenarios, solve_scenario
from revoletion.simulation.simulate import simulate
from revoletion.solve import availability
from revoletion.solve.options import SolverOptions

TWO_HOURS = {"sim_duration": "2h"}
# 1,000 Wh of battery cost 100 and move all of the load into the cheap hour: 4,380 x 0.10 + 100 a year.
SHIFT = {
    "grid": grid(opex_spec_g2s=[1e-4, 3e-4]),
    "dem": demand([0, 1000]),
    "ess": battery(0, invest=True, capex_spec=0.1, ls=1),
}


def test_load_change_and_solve_without_a_trace(tmp_path, monkeypatch, capfd):
    path = sites.write(tmp_path, TWO_HOURS, **SHIFT)
    monkeypatch.chdir(tmp_path)
    files, root = set(tmp_path.rglob("*")), logging.getLogger()
    handlers, level = list(root.handlers), root.level

    scenario = revoletion.load_scenarios(path)["case"]
    dearer = scenario.with_parameters({"ESS.Capex_Spec": 5}, name="dearer")
    results = [revoletion.solve_scenario(each) for each in (scenario, dearer)]

    assert [(result.name, result.summary["ess", "size"]) for result in results] == [
        ("case", approx(1000)),
        ("dearer", 0),
    ]
    assert (scenario.parameters["ess.capex_spec"], dearer.parameters["ess.capex_spec"]) == (0.1, 5)
    assert isinstance(results[0].summary, pd.Series) and str(results[0].timeseries.index.tz) == "Europe/Berlin"
    assert set(tmp_path.rglob("*")) == files
    assert (root.handlers, root.level) == (handlers, level)
    assert capfd.readouterr() == ("", "")


def test_the_parameters_as_understood_give_the_same_scenario(load):
    scenario = load(
        rolling(4, 2), core=core(eff_acdc=0.9, eff_dcac="equal"), bev=vehicles([Trip(5, 6, 900)]), grid=grid()
    )
    assert scenario.with_parameters(scenario.parameters).parameters == scenario.parameters


def test_a_change_replaces_the_other_spelling_of_its_key(load):
    scenario = load(grid=grid(peakshaving="day", opex_peak_spec=1))
    assert scenario.with_parameters({"grid.opex_spec_peak": 2}).parameters["grid.opex_spec_peak"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grd.eff": 1}, "no block 'grd'"),
        ({"grid.efff": 1}, "did you mean eff?"),
        ({"grid.eff": [0.5, 1]}, "scenario case, block grid, key eff = '0.5, 1': accepted: a number above 0"),
    ],
)
def test_a_bad_change_is_refused(load, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(grid=grid()).with_parameters(change)


def test_scenarios_and_results_can_be_sent_to_workers(load):
    scenario = load(TWO_HOURS, bev=vehicles([Trip(1, 2, 900)], mode_scheduling="uc"), grid=grid(opex_spec_g2s=1e-4))
    solve_scenario(scenario)
    result = pickle.loads(pickle.dumps(solve_scenario(pickle.loads(pickle.dumps(scenario)))))
    assert result.summary["scenario", "opex_sim"] == approx(0.2)


def test_only_picks_scenarios_and_ignores_the_mistakes_of_others(tmp_path):
    path = tmp_path / "two.csv"
    rows = [f"scenario,{key},{value},{value},x" for key, value in sites.FRAME.items()]
    path.write_text("\n".join(["block,key,good,bad,#notes", *rows, "scenario,blocks,{},{a: Nothing},"]))
    assert list(load_scenarios(path, only=["good"])) == ["good"]
    with pytest.raises(InputError, match=r"no scenario is called 'god'; did you mean good\?"):
        load_scenarios(path, only=["god"])


def test_every_solver_finds_the_optimum(solve, solver, capfd):
    summary = solve(TWO_HOURS, solver=solver, **SHIFT).summary
    assert summary["scenario", "solver"] == solver
    assert (summary["ess", "size"], summary["scenario", "objective_opt"]) == approx((1000, 538))
    assert capfd.readouterr() == ("", "")


def test_every_solver_works_under_a_root_logger_at_debug(solve, solver, caplog):
    caplog.set_level(logging.DEBUG)
    assert solve(TWO_HOURS, solver=solver, **SHIFT).summary["ess", "size"] == approx(1000)


def test_a_missing_solver_gives_a_warning_and_highs(solve, monkeypatch, caplog):
    monkeypatch.setattr(availability, "_is_usable", lambda name: False)
    assert solve(TWO_HOURS, solver="GPLK", **SHIFT).summary["scenario", "solver"] == "highs"
    assert "glpk is not installed" in caplog.text


def test_a_model_beyond_the_trial_licence_goes_to_highs(solve):
    pytest.importorskip("gurobipy")
    summary = solve({"sim_duration": "500h"}, solver="gurobi", **SHIFT).summary["scenario"]
    assert summary["objective_opt"] == approx(538)  # whether or not a full licence is installed


@pytest.mark.parametrize(
    ("options", "message"), [({"solver": "hihgs"}, "did you mean highs"), ({"time_limit": 0}, "above 0")]
)
def test_bad_solver_options_are_refused(load, options, message):
    with pytest.raises(InputError, match=message):
        solve_scenario(load(grid=grid()), **options)


def optimum_by_highspy(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


def optimum_by_glpsol(path):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol is not installed")
    subprocess.run(["glpsol", "--lp", path, "-o", report := path.with_suffix(".txt")], check=True, capture_output=True)
    return float(re.search(r"Objective:.*= (\S+)", report.read_text())[1])


@pytest.mark.parametrize("optimum", [optimum_by_highspy, optimum_by_glpsol])
@pytest.mark.parametrize("part_load", [0, 0.5])
def test_the_dumped_model_has_the_same_optimum(load, tmp_path, optimum, part_load):
    scenario = load(
        {"sim_duration": "6h", "cost_eps": 0, "invest_max": 150},
        **SHIFT | {"grid": SHIFT["grid"] | {"peakshaving": "day", "opex_spec_peak": 1e-4}},
        **{"Süd 1": pv(500, [0, 1, 0.3]), "e1": source(900, opex_spec=2e-4, part_load_min=part_load)},
        bev=vehicles([Trip(3, 5, 2500)]),
    )
    result = simulate(scenario, SolverOptions(mip_gap=0), dump_model=True)
    (path := tmp_path / "model.lp").write_text(result.lp)
    assert optimum(path) * 1460 == approx(result.summary["scenario", "totex_dis"])  # the file's is the cost of 6 h
