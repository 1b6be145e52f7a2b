import json
from dataclasses import replace
from pathlib import Path

import pytest
import sites
from drawn_cases import depot, page_data, page_text

from revoletion import ScenarioResult
from revoletion.outputs.colours import block_colours
from revoletion.outputs.digest import digest
from revoletion.outputs.page import rounded
from revoletion.outputs.plot import dispatch_plot
from revoletion.outputs.report import report_html

KWH_A_YEAR = 28 * 365


@pytest.fixture
def case(tmp_path):
    return lambda name, *args, **keys: digest(replace(depot(tmp_path, *args, **keys), name=name))


def report(*digests, varied=None):
    return report_html("run", digests, varied or {})


def figure_with(page, title, axis="xaxis"):
    return next(f for f in page_data(page) if title in f["layout"].get(axis, {}).get("title", {}).get("text", ""))


def test_the_answer_comes_first(case):
    text = page_text(report(case("now", 2e-4), case("dear", 3e-4), case("cheap", 1e-4)))
    assert "cheap has the lowest net present cost: 1,022 EUR. That is 1,020 EUR (50 %) less than now." in text
    assert text.index("1 cheap 1,022 +1,020 −1,022 0 0.1 3 0 4.09") < text.index("2 now 2,044 baseline")
    assert "3 dear 3,066 −1,020" in text


def test_revenue_decides_the_rank(case):
    earning = case("large", dem=sites.demand(2000, crev_spec=5e-4))
    assert "large has the highest net present value: 4,964 EUR" in page_text(report(case("small"), earning))


@pytest.mark.parametrize("terms", [{"currency": "CHF"}, {"wacc": 0.1}, {"prj_duration": 2}])
def test_values_on_different_terms_are_not_ranked(case, terms):
    text = page_text(report(case("a"), case("b", 1e-4, scenario=terms)))
    assert "their present values are not ranked" in text
    assert "has the lowest" not in text
    assert "Gain over" not in text


def test_a_winner_that_sheds_load_is_marked(case):
    text = page_text(report(case("serves"), case("sheds", dem=sites.demand(1000, voll=1e-5))))
    assert "Load not served: 8,760 kWh/year in sheds, none in serves" in text


def test_cash_flow_against_the_first(case):
    page = report(case("now", 2e-4), case("cheap", 1e-4))
    own, against = (f for f in page_data(page) if "Project time" in str(f["layout"]))
    assert own["data"][1]["y"] == pytest.approx([0, -0.1 * KWH_A_YEAR])
    assert against["data"][1]["y"] == pytest.approx([0, 0.1 * KWH_A_YEAR])


def test_varied_keys_are_in_numeric_order_with_means_over_seeds(case):
    digests, varied = [], {}
    for load, seed, price in (("10000", 1, 1e-4), ("10000", 2, 3e-4), ("2000", 1, 1e-4), ("2000", 2, 2e-4)):
        name = f"site_dem.load_profile={load}_seed={seed}"
        digests.append(case(name, price, load))
        varied[name] = {"dem.load_profile": load, "scenario.seed": str(seed)}
    page = report(*digests, varied=varied)
    (line,) = figure_with(page, "dem.load_profile")["data"]
    assert line["x"] == [2000, 10000]
    assert line["y"] == pytest.approx([52 * 365 * 0.15, 244 * 365 * 0.2])
    assert line["error_y"]["array"] == pytest.approx([52 * 365 * 0.05, 244 * 365 * 0.1])
    assert "Spread over seeds Each dot" in page_text(page)


def test_many_scenarios_are_all_listed_but_few_are_charted(case):
    one = case("s")
    many = [one | {"name": f"s{k}", "figures": one["figures"] | {"npv": k}} for k in range(200)]
    page = report(*many)
    assert page.count("data-choice=") == 200
    charted = figure_with(page, "Net present cost")["layout"]["yaxis"]["ticktext"]
    assert [name.strip() for name in charted] == ["s0", *(f"s{k}" for k in range(192, 200))]


def test_failures_are_listed_with_their_diagnosis(case):
    failures = [digest(ScenarioResult.without_figures(name, "time_limit", "it took too long")) for name in "ab"]
    alone = page_text(report(*failures))
    assert "No scenario has a result" in alone
    assert "Time limit a, b it took too long" in alone
    assert "2 of 3 scenarios have no result" in page_text(report(*failures, case("c")))


@pytest.mark.parametrize(
    "blocks",
    [
        {"generator": sites.source(2000, opex_spec=1e-4), "dem": sites.demand(1000)},
        {"old": sites.diesels([sites.Trip(1, 2, km=24)], opex_spec_dist=0.1)},
        {"grid": sites.grid(opex_spec_g2s=1e-4), "dem": sites.demand(1000), "none": sites.vehicles([], num=0)},
    ],
    ids=["no grid", "no energy", "no units"],
)
def test_sparse_sites_are_drawn_too(tmp_path, blocks):
    result = sites.solve(tmp_path, **blocks)
    assert "case has a net present cost of 876 EUR" in page_text(report(digest(result)))
    assert page_data(dispatch_plot(result))["time"]["steps"] == 24


def test_digests_of_other_releases():
    stored = json.loads((Path(__file__).parent / "digest_version_1.json").read_text())
    text = page_text(report(stored, {"version": 999, "name": "future"}))
    assert "stored has a net present cost of" in text
    assert "future A later release made this result" in text


@pytest.mark.parametrize(
    ("value", "text"),
    [(2_393_150, "2,393,000"), (-0.4016, "−0.402"), (99.996, "100"), (1e-9, "0"), (-1e-9, "0"), (None, "–")],
)
def test_rounding(value, text):
    assert rounded(value) == text


def test_a_block_keeps_its_colour_and_shares_it_with_none():
    fleets = [(name, "VehicleCommoditySystem", "fleet") for name in ("vans", "cars", "trucks", "bikes")]
    colours = block_colours([("grid", "GridConnection", "grid"), *fleets])
    assert len(set(colours.values())) == 5
    assert block_colours([("vans", "ICEVSystem", "fleet")]) == {"vans": colours["vans"]}
