"""Messages that tell a planner what to write, each once."""

import logging
from datetime import datetime

import pytest
import sites

from revoletion.batch.events import LogLine
from revoletion.batch.inspection import inspect_file
from revoletion.batch.job import _files
from revoletion.batch.log import RunLog
from revoletion.inputs.parameters.settings import Settings


@pytest.mark.parametrize(
    ("terms", "keys", "advice"),
    [
        ({}, {"opex_spec_peak": "9.50 EUR/kW/month"}, "set peak_period to month or year"),
        ({}, {"size_g2s_existing": "200 kVA"}, "write kW, which is kVA times the power factor"),
        ({}, {"capex_spec": "90 EUR/MVA"}, "write MW"),
        ({"wacc": 3.5}, {}, "if you mean 3.5 %, write it so"),
        ({}, {"eff": 95}, "if you mean 95 %, write it so"),
    ],
)
def test_a_refusal_says_what_to_write(mistakes, terms, keys, advice):
    (mistake,) = mistakes(terms, grid=sites.grid(**keys))
    assert advice in mistake


@pytest.mark.parametrize(
    ("currency", "text", "warns"),
    [("EUR", "£18,000", True), ("GBP", "18000 €", True), ("GBP", "£18,000", False), ("CAD", "$18000", False)],
)
def test_the_sign_of_another_currency(load, currency, text, warns):
    warnings = load({"currency": currency}, grid=sites.grid(capex_fix=text, ls=10)).warnings
    assert [f"count as {currency}, unconverted" in warning for warning in warnings] == [True] * warns


def test_a_message_of_several_scenarios_and_stages_is_shown_once(capsys):
    log = RunLog()
    with log.gathering():
        for name in "aabc":
            log.write(LogLine(datetime.now().timestamp(), logging.WARNING, name, "coarse steps"))
            log.write(LogLine(datetime.now().timestamp(), logging.INFO, name, "3 duties"))
    assert tuple(capsys.readouterr()) == ("a: 3 duties\n", "warning: a, b, c: coarse steps\n")


def test_a_price_sheet_is_inspected_as_one(tmp_path):
    rows = ["Charge,Price,Unit,Hours", "Night,16.2,ct/kWh,00:00-06:00", "Peak,9.5,EUR/kW/month,", "Meter,30,EUR/month,"]
    (path := tmp_path / "prices.csv").write_text("\n".join(rows))
    text = inspect_file(str(path), None, None, None)
    for line in ("a price sheet", "Night: 0.162 EUR/kWh, in 25 % of the time", "9.5 EUR/kW/month", "30 EUR/month"):
        assert line in text


def test_a_price_for_apparent_power(tmp_path, mistakes):
    (path := tmp_path / "prices.csv").write_text("Charge,Price,Unit\nCapacity,5,ct/kVA/day")
    assert "write kW, and divide the price by the power factor" in mistakes(grid=sites.grid(tariff=path))[0]


def test_the_plot_of_a_stage_has_its_year(solve):
    result = solve({"stages": "[2027, 2032]", "prj_duration": 10}, grid=sites.grid(), dem=sites.demand(1000))
    files = _files(result, Settings.from_echo({"save_plots": True, "save_system_graph": False}, "settings"))
    assert b"<h1>case, from 2032</h1>" in files["_2032.html"]
