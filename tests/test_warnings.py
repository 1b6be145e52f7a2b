"""A result has its warnings, however the caller has set up logging and whichever scenario read a file first."""

import logging
from pathlib import Path

import pytest
import sites
from command import write_scenarios
from sites import Trip, grid, vehicles

import revoletion
from revoletion import load_scenarios, solve_scenario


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
    assert warnings["other"] == ()


def test_every_module_logs_through_the_logger_that_fills_results():
    root = Path(revoletion.__file__).parent
    later = ("batch", "main.py", "common")  # these speak of the run, not of a scenario
    paths = [path for path in root.rglob("*.py") if path.relative_to(root).parts[0] not in later]
    assert len(paths) > 100
    assert [path.name for path in paths if "logging.getLogger(__name__)" in path.read_text("utf-8")] == []
