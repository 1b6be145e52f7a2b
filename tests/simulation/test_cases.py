"""One design for several futures."""

import pandas as pd
import pytest
from sites import Trip, battery, demand, grid, load, solve, vehicles, write

from revoletion import InputError
from revoletion.main import main

TEN_YEARS = {"prj_duration": 10}
PRICE = 3e-4  # per Wh


def connection(**keys):
    return grid(0, invest_g2s=True, capex_spec=2, ls=10, opex_spec_g2s=PRICE) | keys


def cases(folder, *rows, names=("usual", "hard")):
    path = folder / "futures.csv"
    path.write_text("\n".join([",".join(["block", "key", *names]), *rows]) + "\n")
    return {"cases": path}


def two_loads(folder, weights="9,1", *rows):
    return TEN_YEARS | cases(folder, f"case,weight,{weights}", "dem,load_profile,10 kW,30 kW", *rows)


def test_the_hardest_case_sets_the_size_and_all_pay_for_energy(tmp_path):
    result = solve(tmp_path, two_loads(tmp_path), grid=connection(), dem=demand(1))
    energy = 12_000 * 8760 * PRICE
    assert result.summary["grid", "size_g2s"] == pytest.approx(30_000)
    assert result.summary["scenario", "opex_yrl"] == pytest.approx(energy)
    assert result.summary["scenario", "totex_dis"] == pytest.approx(60_000 + 10 * energy)
    assert result.summary["scenario", "objective_opt"] == pytest.approx(6000 + energy)
    assert result.summary["grid", "pwr_g2s_max_observed"] == pytest.approx(30_000)
    assert result.cashflows["net"].sum() == pytest.approx(-60_000 - 10 * energy)
    table = result.case_table.set_index("case")
    assert table["weight"].to_dict() == pytest.approx({"usual": 0.9, "hard": 0.1})
    assert table["opex_yrl"].to_dict() == pytest.approx({"usual": 26_280, "hard": 78_840})
    assert result.safety["cost_of_safety"] == pytest.approx(40_000)
    assert [case["sets"] for case in result.safety["cases"]] == [[], [("grid", "size_g2s")]]


@pytest.mark.parametrize(("above", "size"), [(2e-4, 10_000), (3e-4, 30_000)])
def test_a_rare_load_is_shed_where_that_is_cheaper(tmp_path, above, size):
    """A kW more costs 2,000, and saves 0.1 x 87,600 kWh of lost load: that pays from 0.228 per kWh."""
    result = solve(tmp_path, two_loads(tmp_path), grid=connection(), dem=demand(1, voll=PRICE + above))
    assert result.summary["grid", "size_g2s"] == pytest.approx(size)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_short_case_of_weight_0_costs_nothing_and_is_served_in_full(tmp_path, solver):
    frame = two_loads(tmp_path, "1,0", "scenario,sim_duration,,5h", "scenario,starttime,,2024-01-08")
    result = solve(tmp_path, frame, solver=solver, grid=connection(), dem=demand(1, voll=4e-4))
    assert result.summary["grid", "size_g2s"] == pytest.approx(30_000, rel=1e-5)
    assert result.summary["scenario", "opex_yrl"] == pytest.approx(26_280)
    assert len(result.cases["hard"].timeseries) == 5


def test_cases_of_different_lengths_count_by_their_weight_alone(tmp_path):
    """A battery of 1 kWh would save 0.20 a day in one case of two: 365 in ten years. It is bought only below that."""
    (tmp_path / "p.csv").write_text(
        "time,price\n" + "".join(f"2024-05-06 {h:02}:00,{1e-4 if h < 12 else 3e-4}\n" for h in range(24))
    )
    rows = "scenario,sim_duration,72h,24h", f"grid,opex_spec_g2s,,{tmp_path / 'p.csv'}"
    for price, size in ((0.36, 12_000), (0.37, 0)):
        store = battery(0, invest=True, capex_spec=price, ls=10)
        result = solve(
            tmp_path, TEN_YEARS | cases(tmp_path, *rows), grid=grid(opex_spec_g2s=PRICE), dem=demand(1000), ess=store
        )
        assert result.summary["ess", "size"] == pytest.approx(size, abs=1)


def test_each_case_has_its_own_peak_charge(tmp_path):
    site = grid(peakshaving="year", opex_spec_peak=0.1)
    result = solve(tmp_path, two_loads(tmp_path), grid=site, dem=demand(1))
    assert result.summary["scenario", "opex_yrl"] == pytest.approx(1200)


def test_cases_work_with_stages(tmp_path):
    frame = two_loads(tmp_path) | {"stages": "2024, 2029"}
    result = solve(tmp_path, frame, grid=connection(), dem=demand(1))
    assert result.summary["scenario", "totex_dis"] == pytest.approx(60_000 + 315_360)
    assert result.stages[2029].summary["scenario", "opex_yrl"] == pytest.approx(31_536)


def test_cases_work_with_typical_periods(tmp_path):
    frame = two_loads(tmp_path) | {"sim_duration": "28D", "selection": "2 days"}
    result = solve(tmp_path, frame, grid=connection(), dem=demand(1))
    assert result.summary["scenario", "totex_dis"] == pytest.approx(60_000 + 315_360, rel=1e-5)


def test_cases_work_with_a_rolling_horizon(tmp_path):
    frame = two_loads(tmp_path) | {"strategy": "rh", "len_ph": 12, "len_ch": 6}
    result = solve(tmp_path, frame, grid=grid(opex_spec_g2s=PRICE), dem=demand(1))
    assert result.summary["scenario", "opex_yrl"] == pytest.approx(31_536)


def test_the_diagnosis_names_the_case(tmp_path):
    result = solve(tmp_path, two_loads(tmp_path), check=False, grid=grid(20_000), dem=demand(1))
    assert result.status == "infeasible"
    assert "hard" in result.exception
    assert "usual" not in result.exception


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("grid,capex_spec,1,2", "capex_spec.*describes what is bought"),
        ("grid,size_g2s_existing,,2", "size_g2s_existing.*describes what is bought"),
        ("scenario,wacc,0,0.1", "wacc.*whole project"),
        ("case,weight,0,0", "all cases have the weight 0"),
        ("case,weight,1,", "only some cases have a weight"),
        ("case,weight,1,-1", "weight of hard"),
        ("dem,load_profil,1,2", "load_profil"),
    ],
)
def test_what_is_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, cases(tmp_path, row), grid=connection(), dem=demand(1))


def duties(folder, count):
    path = folder / f"duties_{count}.csv"
    path.write_text("departure,arrival,km\n" + "08:00,10:00,10\n" * count)
    return path


def test_an_open_fleet_is_as_large_as_the_hardest_case_needs(tmp_path):
    fleet = {"class": "ElectricFleet", "data_source": "duties", "num": "opt", "consumption": 100, "capex_glider": 1000}
    fleet |= {"size_existing": 10_000, "pwr_chg": 2000, "filename": duties(tmp_path, 2)}
    frame = cases(tmp_path, "case,weight,1,0", f"vans,filename,,{duties(tmp_path, 5)}")
    result = solve(tmp_path, frame, grid=grid(), vans=fleet)
    assert [own.summary["vans", "num_units"] for own in (result, *result.cases.values())] == [5, 5, 5]


@pytest.mark.parametrize("replays", [1, 3, 10])
def test_replays_keep_the_weights_however_they_are_drawn(tmp_path, replays):
    frame = two_loads(tmp_path) | {"replays": replays}
    result = solve(tmp_path, frame, grid=connection(), dem=demand(1))
    assert result.summary["scenario", "replay_totex_dis"] == pytest.approx(60_000 + 315_360)
    assert result.replays.mean.summary["dem", "e_yrl_in"] == pytest.approx(12_000 * 8760)


def test_a_case_of_weight_0_is_replayed_apart(tmp_path):
    (tmp_path / "cut.csv").write_text("block,what,from,to,value\ngrid,power_limit,2024-05-06,2024-05-07,0\n")
    frame = cases(tmp_path, "case,weight,1,0", f"scenario,disruptions,,{tmp_path / 'cut.csv'}")
    frame |= {"replays": 1, "disturbances": False}
    result = solve(tmp_path, frame, grid=grid(), vans=vehicles([Trip(8, 9, 5000, 10)]))
    assert result.summary["scenario", "replay_service"] == 1
    assert result.case_table["replay_service"].tolist() == [1, 0]


def test_the_short_form_writes_the_table_of_cases(tmp_path):
    path = write(tmp_path, TEN_YEARS, grid=connection(), dem=demand(1))
    assert main([str(path), "--output", str(tmp_path / "out"), "--cases", "dem.load_profile=10000,30000"]) == 0
    (table,) = (tmp_path / "out").rglob("*_cases.csv")
    (report,) = (tmp_path / "out").rglob("*_report.html")
    assert "grid (size to draw)" in report.read_text("utf-8")
    assert list(pd.read_csv(table))[:4] == ["case", "weight", "totex_dis", "opex_yrl"]
    assert pd.read_csv(table)["opex_yrl"].tolist() == pytest.approx([26_280, 78_840])
