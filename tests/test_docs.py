"""The manual's commands and examples are run, and its generated page is current."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sites
from weather_services import weather_services

from revoletion.main import main
from revoletion.simulation import layout

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "input" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def code_blocks(page, language):
    """Pairs of what follows the language on the fence, and the code."""
    return re.findall(rf"^```{language} ?(.*?)\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.M | re.S)


def test_the_parameter_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "make_parameter_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run scripts/make_parameter_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in code_blocks("tutorial.md", "csv"):
        Path(name).write_text(text)
    ends = pd.date_range("2023-03-01 00:15", "2023-05-01", freq="15min", tz="Europe/Berlin")
    kwh = np.where((ends.hour >= 7) & (ends.hour < 17), "5,00", "2,50")
    header = code_blocks("tutorial.md", "text")[0][1].splitlines()[0]
    Path("meter.csv").write_text("\n".join([header, *(ends.strftime("%d.%m.%Y %H:%M;") + kwh)]))

    commands = [shlex.split(line) for _, code in code_blocks("tutorial.md", "sh") for line in code.splitlines()]
    with weather_services(monkeypatch, tmp_path / "cache"):
        assert [main(command[1:]) for command in commands] == [0, 0, 0]

    first, varied = (pd.read_csv(path, index_col=[0, 1]) for path in sorted(Path("results").glob("*/*_summary.csv")))
    assert float(first.loc[("house", "e_sim_in"), "smart"]) == pytest.approx(14 * (10 * 20e3 + 14 * 10e3))
    connection, cost = (first.loc[key].astype(float) for key in (("grid", "size_g2s"), ("scenario", "totex_dis")))
    assert connection["on_arrival"] > 1.5 * connection["smart"]
    assert cost["on_arrival"] > cost["smart"] > cost["solar"]
    assert len(varied.columns) == 4


def test_the_api_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["--init", "."]) == 0
    exec("\n".join(code for _, code in code_blocks("api.md", "python")), {})
    assert "infeasible scenario smart: AC bus lacks up to" in capsys.readouterr().out


def test_the_block_of_the_architecture_page(tmp_path, monkeypatch):
    names = {}
    exec(code_blocks("architecture.md", "python")[0][1], names)
    monkeypatch.setattr(layout, "CLASSES", (*layout.CLASSES, names["FlexibleLoad"]))
    load = {"class": "FlexibleLoad", "size_existing": 1000, "worth": 2e-4}
    result = sites.solve(tmp_path, grid=sites.grid(opex_spec_g2s=[1e-4, 3e-4]), pump=load)
    # It runs in the 12 cheap hours, and earns 0.1 a kWh more than it pays.
    assert result.summary["scenario", "opex_sim"] == pytest.approx(-1.2)
    assert result.summary["scenario", "e_sim_del"] == pytest.approx(12_000)
