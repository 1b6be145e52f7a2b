"""A new block is one file: a store and a source from `new_blocks` take part in everything."""

import re

import numpy as np
import pytest
import sites
from drawn_cases import page_text
from new_blocks.flywheel import Flywheel
from new_blocks.river import RiverTurbine
from pytest import approx
from sites import demand, grid, rolling

from revoletion.main import main
from revoletion.simulation import layout

# The river gives 1 of the 3 kW. In each of the two cheap hours the wheel takes 2 kWh, and gives 0.5 kWh after it.
FRAME = {"sim_duration": "4h"}
SITE = {
    "grid": grid(opex_spec_g2s=[1e-4, 5e-4]),
    "dem": demand(3000, critical_share=0.5),
    "wheel": {"class": "Flywheel", "size_existing": "1 kWh", "pwr": "2 kW", "eff": 0.5},
    "mill": {"class": "RiverTurbine", "size_existing": "1 kW", "opex_spec": "5 ct/kWh"},
}


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(layout, "CLASSES", (*layout.CLASSES, Flywheel, RiverTurbine))


@pytest.mark.parametrize("solver", ["highs", "pyomo_highs"])
@pytest.mark.parametrize("strategy", [{}, rolling(3, 1)], ids=["go", "rh"])
def test_they_are_in_the_balance(solve, solver, strategy):
    result = solve(FRAME | strategy, solver=solver, **SITE)
    balance = result.balances["ac"]
    assert balance["wheel"].tolist() == approx([-2000, 500, -2000, 500])
    assert balance["mill"].tolist() == approx([1000] * 4)
    assert balance.sum(axis=1).tolist() == approx([0] * 4, abs=1e-6)
    assert result.summary["scenario", "opex_sim"] == approx(2 * (4 * 0.1 + 1.5 * 0.5) + 4 * 0.05)
    assert result.summary["scenario", "e_sim_pro"] == approx(11_000 + 4000)


def test_they_bridge_an_outage(solve):
    # The critical 1.5 kW lack 0.5 kW, which a full wheel gives for an hour.
    assert solve(FRAME, **SITE).timeseries["outage_hours"].to_numpy() == approx(np.array([0, 1, 0, 1]))


def test_the_diagnosis_names_them(solve):
    result = solve(FRAME, check=False, **SITE | {"grid": grid(1500)})
    assert result.status == "infeasible"
    assert "raise wheel.pwr" in result.exception
    assert "raise mill.size_existing" in result.exception


def test_they_can_be_sized(solve):
    mill = SITE["mill"] | {"invest": True, "size_max": "2.5 kW", "capex_spec": "10 /kW", "ls": 1}
    result = solve(FRAME, **SITE | {"mill": mill})
    assert result.summary["mill", "size"] == approx(2500)
    assert result.summary["scenario", "capex_init"] == approx(25)


def test_the_report_shows_them(tmp_path):
    (settings := tmp_path / "settings.csv").write_text("key,value\nparallel,False\nsave_system_graph,True\n")
    assert main([str(sites.write(tmp_path, FRAME, **SITE)), str(settings), "--output", str(tmp_path / "out")]) == 0
    (report,) = tmp_path.glob("out/*/*_report.html")
    text = page_text(report.read_text("utf-8"))
    assert re.search(r"wheel [\d ]+ 1 kWh ", text)
    assert re.search(r"mill 438 [\d ]+ 1 kW ", text)  # 1 kW for a year at 5 ct
