"""The manual's commands and code blocks are run as printed, and the figures in its text are checked."""

import re
from pathlib import Path

import manual
import pytest
import sites
from manual import code_blocks, figures
from pytest import approx

from revoletion import load_scenarios, solve_scenario
from revoletion.batch import run
from revoletion.batch.executors.base import InProcess
from revoletion.main import main
from revoletion.simulation import layout


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "choose_executor", lambda *_: InProcess())  # workers take seconds to start

    def follow_page(page):
        if "Work in a folder made by `revoletion --init`" in " ".join(manual.text_of(page).split()):
            assert main(["--init", "."]) == 0
        return manual.follow(page, monkeypatch, capsys)

    return follow_page


def test_the_tutorial(follow):
    year, _ = follow("tutorial.md")
    assert figures(year, "grid", "size_g2s") == approx({"on_arrival": 165e3, "smart": 100e3, "solar": 100e3}, abs=500)
    assert set(figures(year, "vans", "num_units").values()) == {6}


def test_the_tutorial_on_buses(follow):
    page = manual.text_of("tutorial-buses.md")
    (spring,) = follow("tutorial-buses.md")
    rows = [row.split(",") for row in Path("input/scenarios/example_bus.csv").read_text("utf-8").splitlines()]
    for line in (line for *_, code in code_blocks("tutorial-buses.md", "csv") for line in code.splitlines()):
        block, key, value = line.split(",", 2)
        assert any(row[:2] == [block, key] and value in ",".join(row) for row in rows), line

    assert list(figures(spring, "scenario", "dist_yrl").values()) == approx([530_000] * 4, rel=0.01)
    assert figures(spring, "diesel", "num_units")["diesel"] == 7
    npv = figures(spring, "scenario", "npv")
    for name in ("mixed", "electric", "electric_pv"):
        row = re.search(rf"^\| `{name}` .*", page, re.M)[0].replace(",", "")
        printed = [float(number) for number in re.findall(r"(?<=\| )[\d.]+", row)]
        keys = ("ebus.num_units", "ebus.num_chargers", "grid.size_g2s", "scenario.cost_per_km", "scenario.co2_yrl")
        found = [figures(spring, *key.split("."))[name] / by for key, by in zip(keys, (1, 1, 1e3, 1, 1e3), strict=True)]
        assert printed == approx([*found, npv[name] - npv["diesel"]], rel=0.01)

    futures = Path("input/buses/futures.csv")  # the whole year is among the benchmarks
    futures.write_text(futures.read_text("utf-8").replace("365 days", "7 days"), "utf-8")
    order = load_scenarios("input/scenarios/example_bus.csv", only=["electric"])["electric"]
    result = solve_scenario(order.with_parameters({"scenario.service_min": "98 %"}))
    assert result.summary["ebus", "num_units"] == 7
    assert result.case_table["replay_service"].min() >= 0.98


def test_is_my_connection_big_enough(follow):
    _, sized, _ = follow("how-to/connection.md")
    # On arrival, four chargers of 50 kW meet the building's peak of 98.6 kW.
    assert sorted(figures(sized, "grid", "size_g2s").values()) == approx([135e3, 298.6e3], abs=500)


def test_how_many_chargers(follow):
    found, _ = follow("how-to/chargers.md")
    assert figures(found, "vans", "num_chargers") == {"one_each": 6, "switched": 3, "moved": 3}
    assert figures(found, "vans", "e_sim_in")["switched"] / 7 == approx(293e3, abs=500)


def test_will_it_work_on_a_bad_day(follow):
    (summary,) = follow("how-to/bad-day.md")
    assert "What service costs in safe" in next(Path("results").glob("*/*_report.html")).read_text("utf-8")
    assert figures(summary, "vans", "num_chargers") == {"cheapest": 5, "safe": 6}
    assert figures(summary, "scenario", "replay_missed_sim") == {"cheapest": 2, "safe": 0}


def test_does_a_battery_pay(follow):
    sized, offered, _ = (list(figures(run, "scenario", "opex_yrl").values()) for run in follow("how-to/battery.md"))
    assert offered[1] < sized[1] < sized[0]


def test_diesel_or_electric(follow):
    driven = figures(follow("how-to/diesel-or-electric.md")[0], "scenario", "dist_yrl")
    assert driven["electric"] < driven["mixed"] == approx(driven["diesel"])


def test_when_to_build_what(follow):
    for summary in follow("how-to/when-to-build.md"):
        (name,) = summary.columns
        sizes = (figures(summary, "grid", f"size_g2s_{year}")[name] for year in (2027, 2031, 2035))
        row = " | ".join([f"`{name}`", *(f"{size / 1e3:.0f} kW" for size in sizes)])
        assert row in manual.text_of("how-to/when-to-build.md")


def test_coming_from_the_original(follow):
    (summary,) = follow("how-to/coming-from-revol-e-tion.md")
    assert figures(summary, "scenario", "totex_dis")["small"] == approx(87_600 * 0.3 * (1 - 1.06**-20) / 0.06)


def test_every_how_to_page_is_followed():
    followed = set(re.findall(r'follow\("how-to/(.*?)"\)', Path(__file__).read_text("utf-8")))
    assert {page.name for page in (manual.DOCS / "how-to").iterdir()} <= followed


def scenario_on(page, folder):
    ((_, name, code),) = code_blocks(page, "csv")
    (folder / name).write_text(code, encoding="utf-8")
    (scenario,) = load_scenarios(folder / name).values()
    return scenario


def test_the_scenario_of_the_page_on_stages(tmp_path):
    scenario = scenario_on("stages.md", tmp_path)
    assert solve_scenario(scenario).summary["scenario", "capex_dis"] == approx(2000 + 4000 / 1.05**5)
    at_once = scenario.with_parameters({"grid.capex_fix": "5000 EUR", "grid.size_g2s_max": "100 kW"})
    assert solve_scenario(at_once).summary["grid", "size_g2s_2027"] == approx(30e3)


def test_the_scenario_of_the_page_on_hubs(tmp_path):
    assert solve_scenario(scenario_on("hubs.md", tmp_path)).summary["cable", "size"] == approx(49e3 / 0.98)


def test_the_api_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["--init", "."]) == 0
    exec("\n".join(code for *_, code in code_blocks("api.md", "python")), {})
    assert "infeasible scenario smart: AC bus" in capsys.readouterr().out


def test_the_block_of_the_architecture_page(tmp_path, monkeypatch):
    names = {}
    exec(code_blocks("architecture.md", "python")[0][2], names)
    monkeypatch.setattr(layout, "CLASSES", (*layout.CLASSES, names["FlexibleLoad"]))
    load = {"class": "FlexibleLoad", "size_existing": 1000, "worth": 2e-4}
    result = sites.solve(tmp_path, grid=sites.grid(opex_spec_g2s=[1e-4, 3e-4]), pump=load)
    # It runs in the 12 cheap hours, and earns 0.1 a kWh more than it pays.
    assert result.summary["scenario", "opex_sim"] == approx(-1.2)
    assert result.summary["scenario", "e_sim_del"] == approx(12_000)
