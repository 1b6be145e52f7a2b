"""A result has its warnings, however the caller has set up logging and whichever scenario read a file first."""

import logging
import re
from pathlib import Path

import pytest
import sites
from command import write_scenarios
from sites import Trip, grid, vehicles

import revoletion
from revoletion import InputError, Scenario, load_scenarios, solve_scenario
from revoletion.blocks.demand import FixedDemand
from revoletion.common.messages import Message, Where, phrase


@pytest.fixture
def restored_logging():
    logger = logging.getLogger("revoletion")
    level = logger.level
    yield logger
    logger.setLevel(level)
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("silence", ["none", "level", "disable"])
def test_warnings_do_not_depend_on_the_logging_level(tmp_path, restored_logging, silence):
    if silence == "level":
        restored_logging.setLevel(logging.CRITICAL)
    elif silence == "disable":
        logging.disable(logging.CRITICAL)
    result = sites.solve(tmp_path, grid=grid(opex_spec_g2s=0.3), bev=vehicles([Trip(8, 10, 4000)], soc_init=0.3))
    assert [warning for warning in result.warnings if "is it per kWh" in warning]  # from loading
    assert [caveat for caveat in result.caveats if "bev ends with 3 kWh less" in caveat]  # from solving


def test_a_warning_about_a_file_reaches_every_scenario_that_uses_it(tmp_path):
    prices = [f"2024-05-06 {hour:02}:00,0.3" for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price", *prices]))
    uses = {"grid.opex_spec_g2s": "prices.csv"}
    scenarios = load_scenarios(write_scenarios({"first": uses, "other": {}, "second": uses}, tmp_path / "site.csv"))
    scenarios["copy"] = scenarios["other"].with_parameters(uses)
    warnings = {name: solve_scenario(scenario).warnings for name, scenario in scenarios.items()}
    assert [warning for warning in warnings["first"] if "prices.csv" in warning and "per kWh" in warning]
    assert warnings["second"] == warnings["copy"] == warnings["first"]
    assert not [warning for warning in warnings["other"] if "prices.csv" in warning]


SOURCES = {path: path.read_text("utf-8") for path in Path(revoletion.__file__).parent.rglob("*.py")}


def test_no_warning_bypasses_the_result():
    assert len(SOURCES) > 100
    assert [path.name for path, text in SOURCES.items() if "logger.warning" in text] == ["warnings.py"]


def test_no_attribute_error_is_swallowed():
    assert [path.name for path, text in SOURCES.items() if re.search(r"(?<!raise )AttributeError", text)] == []


def test_a_mistake_is_a_record_with_a_code_a_place_and_values(load):
    with pytest.raises(InputError) as error:
        Scenario.load(*typed_scenario(load, {"dem.voll": "much", "dem.vol": 1}))
    unknown, unreadable = error.value.messages
    assert (unknown.code, unknown.where.block, unknown.where.key) == ("unknown_key", "dem", "vol")
    assert (unreadable.code, unreadable.where.key, unreadable.where.value) == ("bad_value", "voll", "'much'")


def typed_scenario(load, cells):
    scenario = load(grid=sites.grid(), dem=sites.demand(1000))
    column = scenario.column
    for address, value in cells.items():
        column = column.with_cell(*address.split("."), value)
    return column, scenario.folder


def test_only_marked_keys_are_respelt_and_never_a_users_text():
    def spell(block, key):
        return f"<{key} of {block}>"

    cause = phrase("%s: lower `eff` or `%s.%s` by %.0f %%", "my `eff` %s.csv", "pv", "invest", 5)
    message = Message("any", cause, Where("ess", key="eff"), spell=spell)
    assert (
        str(message) == "block ess, key <eff of ess>: my `eff` %s.csv: lower <eff of ess> or pv.<invest of pv> by 5 %"
    )


def test_a_fault_in_a_block_is_not_hidden_by_a_mistake_in_the_file(load, monkeypatch):
    monkeypatch.setattr(FixedDemand, "_load", lambda self, loader: self.misspelt)
    with pytest.raises(AttributeError, match="misspelt"):
        load(grid=sites.grid(eff="much"), dem=sites.demand(1000))
