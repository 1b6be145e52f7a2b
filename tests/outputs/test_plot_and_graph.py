import shutil
import subprocess
from dataclasses import replace

import pytest
import sites
from drawn_cases import HOSTILE, depot, page_data, values

from revoletion.outputs.graph import system_graph_pdf
from revoletion.outputs.plot import dispatch_plot


def panels_of(panels):
    return {panel["title"]: {series["name"]: values(series) for series in panel["series"]} for panel in panels}


def test_supply_is_above_zero_and_use_below(tmp_path):
    panels = panels_of(page_data(dispatch_plot(depot(tmp_path)))["panels"])
    assert list(panels) == ["Electricity", "Prices", "State of charge"]
    assert {name: kw[12] for name, kw in panels["Electricity"].items()} == {"dem": -1, "grid": 3, "van": -2}
    assert panels["Prices"]["grid, buying"] == pytest.approx([0.2] * 24)
    assert panels["State of charge"]["van"][8:15].tolist() == [100, 90, 80, 70, 60, 80, 100]


def test_each_carrier_has_a_panel_that_balances(tmp_path):
    heat = {
        "gas": sites.grid(system="gas"),
        "chp": sites.converter(500, {"gas": 1}, {"ac": 0.25, "heat": 0.5}),
        "hall": sites.demand(400, system="heat"),
    }
    panels = panels_of(page_data(dispatch_plot(depot(tmp_path, scenario={"dump": "heat"}, **heat)))["panels"])
    first_step = {name: kw[0] for name, kw in panels["heat"].items()}
    assert first_step == pytest.approx({"chp": 1, "hall": -0.4, "dumped surplus": -0.6})
    assert {name: kw[0] for name, kw in panels["gas"].items()} == {"gas": 2, "chp": -2}


def test_health_is_shown_where_it_is_below_100_percent(tmp_path):
    panels = panels_of(page_data(dispatch_plot(depot(tmp_path, ess=sites.battery(1000, soh_init=0.9))))["panels"])
    assert {name: soh[0] for name, soh in panels["State of health"].items()} == {"ess": 90}


def test_markets_and_units_have_their_own_panels(tmp_path):
    markets = {"cheap": {"opex_spec_g2s": 1e-4, "pwr_g2s": 1500}, "dear": {"opex_spec_g2s": 3e-4}}
    details = page_data(dispatch_plot(depot(tmp_path, grid=sites.grid(markets=markets))))["details"]
    panels = panels_of(panel for group in details for view in group for panel in view)
    assert panels["grid_dear: Power"]["bought"][11:13].tolist() == [0, 1.5]
    assert panels["van0: Power"]["charging"][11:13].tolist() == [0, -2]


def test_a_failed_scenario_has_no_plot(tmp_path):
    with pytest.raises(ValueError, match="infeasible"):
        dispatch_plot(depot(tmp_path, grid=sites.grid(500)))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext (Debian: poppler-utils) is not installed")
def test_the_graph_names_blocks_and_counts_a_large_fleet(tmp_path, capfd):
    result = depot(tmp_path, grid=sites.grid(500), cars=sites.vehicles(*[[]] * 30), old=sites.diesels([], []))
    assert result.status == "infeasible"
    capfd.readouterr()
    pdf = system_graph_pdf(replace(result, name=HOSTILE))
    assert capfd.readouterr().err == ""
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    for words in (HOSTILE, "GridConnection", "3 of 30 units shown", "cars2", "2 units, no energy flows"):
        assert words in text
    assert "cars3" not in text
    assert "old0" not in text
