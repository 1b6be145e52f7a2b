"""The pages in headless Chromium. Every test also demands no console error and no network request."""

import io
import re
import shutil
from dataclasses import replace

import pytest
import sites
from drawn_cases import HOSTILE, depot

from revoletion import ScenarioResult
from revoletion.outputs.digest import digest
from revoletion.outputs.plot import dispatch_plot
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MARKS = ".trace path, .sankey-link, .hm image"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page(timezone_id="America/Chicago")  # not the site's
    path, trouble = tmp_path / "page.html", []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda r: r.url.startswith((path.as_uri(), "data:", "blob:")) or trouble.append(r.url))

    def load(html, width=1280):
        path.write_text(html, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        wait_until_drawn(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield load
    page.close()
    assert trouble == []


def wait_until_drawn(page, charts=1):
    drawn = """([marks, least]) => {
        const charts = [...document.querySelectorAll('.chart')];
        return charts.length >= least && charts.every((chart) => chart.querySelector(marks));
    }"""
    page.wait_for_function(drawn, arg=[MARKS, charts])


def hostile(value):
    """The digest with a new name for the van and the currency."""
    if isinstance(value, dict):
        return {key: hostile(part) for key, part in value.items()}
    if isinstance(value, list):
        return [hostile(part) for part in value]
    return HOSTILE if value in ("van", "EUR") else value


@pytest.mark.parametrize("width", [1280, 390])
def test_the_report_draws_every_chart_and_keeps_text_as_text(show, tmp_path, width):
    site = {"ess": sites.battery(5000, soc_init=1), "dem": sites.demand(1000, critical_share=1)}
    rentals = [{"fleet": "van", "first_day": "2024-05-06", "served": [3], "failed": [1], "reasons": {"no_unit": 1}}]
    digests = [
        hostile(digest(replace(depot(tmp_path, price, **site), name=name)) | {"rentals": rentals})
        for name, price in (("<i>a</i>", 2e-4), ("b", 1e-4))
    ]
    digests.append(digest(ScenarioResult.without_figures(HOSTILE, "failed", HOSTILE)))
    varied = {"<i>a</i>": {"x.y": "<b>1", "scenario.seed": "1"}, "b": {"x.y": "2", "scenario.seed": "2"}}
    page = show(report_html(HOSTILE, Ranking(digests, varied)), width)

    assert page.locator(".chart").count() == 4 + 2 + 3 + 7  # business case, varied, side by side, in detail
    assert (page.title(), page.inner_text("h1"), page.inner_text(".failure .message")) == (HOSTILE,) * 3
    assert "<i>a</i> " in page.locator(".ytick text").all_text_contents()
    assert "<b>1" in page.locator(".xtick text").all_text_contents()
    assert f"Net present cost ({HOSTILE})" in page.locator(".xtitle").all_text_contents()
    assert f"{HOSTILE} 1.46" in page.locator(".sankey text").all_text_contents()  # 4 kWh a day, in MWh a year

    names = page.locator("#ranking [data-choice]")
    assert names.all_inner_texts() == ["b", "<i>a</i>"]
    page.locator("#ranking th", has_text="Gain in present value").click()
    assert names.all_inner_texts() == ["<i>a</i>", "b"]
    names.first.click()
    wait_until_drawn(page)
    assert "2,040" in page.locator(".tile").first.inner_text()


def wide_report(folder):
    """Its tables have many columns, and long names."""
    roof = sites.pv(500, [1], capex_spec=4000, ls=1, grant_share=0.2, label="Solar roof of the northern workshop")
    terms = {"prj_duration": 2}
    results = [depot(folder, price, scenario=terms, roof=roof) for price in (2e-4, 1e-4)]
    names = ("the_depot_as_it_stands", "the_depot_with_a_new_contract")
    digests = [
        digest(replace(own, name=f"{name}_{n}")) for n in range(4) for own, name in zip(results, names, strict=True)
    ]
    return report_html("run", Ranking(digests, {}))


def test_no_table_scrolls_on_a_phone(show, tmp_path):
    page = show(wide_report(tmp_path), 360)
    hidden = page.locator(".scroll").evaluate_all("(all) => all.map((own) => own.scrollWidth - own.clientWidth)")
    assert len(hidden) >= 5
    assert not any(hidden)
    assert page.locator("#ranking td").first.get_attribute("data-heading") == "Gain in present value (EUR)"


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_print_loses_no_column_and_no_chart(show, tmp_path, paper):
    pypdf = pytest.importorskip("pypdf")
    page = show(wide_report(tmp_path), 390)
    pages = [" ".join(own.extract_text().split()) for own in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages]
    for last_column_or_axis in ("Payback", "To pay", "Sizes", "contract_3 grid.opex_spec_g2s", "Year of the project"):
        assert last_column_or_axis.replace(" ", "") in "".join(pages).replace(" ", "")
    assert any(re.match(r"(\d+ / \d+ )?Assumptions", text) for text in pages)
    assert "Click" not in " ".join(pages)


def test_the_plot_keeps_local_time_and_adds_a_unit_on_a_click(show, tmp_path):
    result = depot(tmp_path, scenario={"starttime": "2024-10-27", "sim_duration": "25h"})
    page = show(dispatch_plot(replace(result, name=HOSTILE)))
    assert page.inner_text("h1") == HOSTILE
    assert page.locator(".chart").count() == 3

    page.evaluate("setView(0, 5)")
    power = page.locator(".chart").first
    assert power.locator(".xtick").all_text_contents() == ["Sun 27 Oct", "01:00", "02:00", "02:00", "03:00", "04:00"]
    area = power.locator(".nsewdrag").bounding_box()
    for share, zone in ((0.5, "UTC+02:00"), (0.7, "UTC+01:00")):
        page.mouse.move(area["x"] + share * area["width"], area["y"] + 50)
        page.locator("#readout", has_text=f"Sun 27 Oct 2024, 02:00 ({zone})").wait_for()
    assert page.locator("#readout div").all_text_contents() == ["dem-1 kW", "grid1 kW", "van0 kW"]

    page.get_by_role("button", name="van0").click()
    wait_until_drawn(page, charts=5)
    assert page.locator(".panel h3").all_inner_texts()[3:] == ["van0: Power (kW)", "van0: State of charge (%)"]


def test_a_long_plot_shows_means_and_peaks_until_it_is_zoomed(show, tmp_path):
    blocks = {"grid": sites.grid(), "dem": sites.demand([0, 0, 0, 4000])}
    page = show(dispatch_plot(sites.solve(tmp_path, {"timestep": "15min", "sim_duration": "480h"}, **blocks)))
    drawn = "document.querySelector('.chart').data.map((trace) => [...new Set(trace.y)])"
    assert "means over 1 h" in page.inner_text("#resolution")
    assert page.evaluate(drawn) == [[0], [-1], [1], [4]]  # the load above and below 0; the grid's mean and peak

    area = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(area["x"] + 100, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 200, area["y"] + 50, steps=3)
    page.mouse.up()
    page.locator("#resolution", has_text="in steps of 15 min").wait_for()
    assert sorted(page.evaluate(drawn)[-1]) == [0, 4]
    ranges = page.evaluate("[...document.querySelectorAll('.chart')].map((chart) => chart.layout.xaxis.range)")
    assert ranges[0] == ranges[1]

    page.wait_for_timeout(500)  # or the drag would count as the first click
    page.mouse.dblclick(area["x"] + 300, area["y"] + 50, delay=20)
    page.locator("#resolution", has_text="means over 1 h").wait_for()
