from dataclasses import replace

import pytest
import sites
from drawn_cases import depot, page_data, page_text

from revoletion import ScenarioResult
from revoletion.outputs.colours import block_colours
from revoletion.outputs.digest import digest
from revoletion.outputs.page import rounded
from revoletion.outputs.plot import dispatch_plot
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html
from revoletion.outputs.verdict import verdict


@pytest.fixture
def case(tmp_path):
    return lambda name, *args, **keys: digest(replace(depot(tmp_path, *args, **keys), name=name))


def report(*digests, varied=None):
    return report_html("run", Ranking(digests, varied or {}))


def figure_with(page, title, axis="xaxis"):
    return next(f for f in page_data(page) if title in f["layout"].get(axis, {}).get("title", {}).get("text", ""))


def test_the_verdict_comes_first(case):
    # The roof gives 500 W day and night: 4,380 kWh a year at 0.2.
    terms, roof = {"prj_duration": 4}, sites.pv(500, [1], capex_spec=4, ls=4)
    text = page_text(report(case("now", scenario=terms), case("solar", scenario=terms, roof=roof)))
    assert (
        "What to build Choose solar: roof with 0.5 kWp. What it costs and saves Against now, it takes 2,000 EUR more "
        "at the start and saves 876 EUR a year, which gains 1,500 EUR in present value over 4 years and pays back in "
        "2.3 years, a return of 27 % a year. What to beware of"
    ) in text
    assert text.index("1 solar +1,500 2,000 876 27 2.3") < text.index("2 now baseline")
    assert "Net present value" not in text


def test_a_baseline_that_wins_is_kept(case):
    text = page_text(report(case("now"), case("dear", 3e-4)))
    assert "Stay with now, the baseline." in text
    assert "the next best, dear, is 1,020 EUR worse" in text


def test_a_winner_with_the_same_sizes_is_told_by_what_else_differs(case):
    ranking = Ranking([case("a"), case("b", 1e-4)], {})
    assert "it has the sizes of a, and differs in grid.opex_spec_g2s" in verdict(ranking).build
    assert "it has the sizes of a, and differs in the assumptions on grid." in page_text(report_html("run", ranking))


def test_a_tie_for_the_first_rank_is_said(case):
    assert "c is worth exactly as much" in page_text(report(case("a"), case("b", 1e-4), case("c", 1e-4)))


def test_revenue_decides_the_rank(case):
    text = page_text(report(case("small"), case("large", dem=sites.demand(2000, crev_spec=5e-4))))
    assert "Choose large" in text
    assert "3,800 4,960" in text  # its cost and its value


def test_what_is_not_ranked_is_never_recommended_or_charted(case):
    page = report(case("a"), case("b", 1e-4, scenario={"wacc": 0.1}))
    text = page_text(page)
    assert "a is the only scenario that can be ranked" in text
    assert "b is not ranked" in text
    assert "wacc is 0.1, and that of a is 0" in text
    assert figure_with(page, "Running cost")["layout"]["yaxis"]["ticktext"] == ["a "]


def test_a_run_in_which_all_hit_the_time_limit_has_no_winner(tmp_path):
    text = page_text(report(*(digest(replace(depot(tmp_path), name=name, status="time_limit")) for name in "ab")))
    assert "No scenario can be recommended" in text
    assert "– a 1 2,040" in text


def test_the_winners_caveats_stand_in_the_verdict(case):
    text = page_text(report(case("serves"), case("sheds", dem=sites.demand(1000, voll=1e-5))))
    assert "What to beware of 100 % of the load is not served" in text


def test_a_narrow_win_for_a_large_investment_is_pointed_out(case):
    text = page_text(report(case("now"), case("solar", roof=sites.pv(500, [1], capex_spec=1.75, ls=1))))
    assert "now is within 0.5 % of its cost, and takes 875 EUR less at the start" in text


def test_the_charts_of_the_business_case(case):
    terms, charged = (
        {"prj_duration": 2, "wacc": 0.25},
        sites.grid(opex_spec_g2s=2e-4, peakshaving="day", opex_spec_peak=1e-3),
    )
    roof = sites.pv(500, [1], capex_spec=1, mntex_spec=0.1, ls=2)
    page = report(case("now", scenario=terms, grid=charged), case("solar", scenario=terms, grid=charged, roof=roof))
    # A yearly amount is worth 0.8 + 0.64 times as much, and maintenance 1 + 0.8 times. The peak falls from 3 kW to 2.5.
    waterfall = figure_with(page, "Net present cost")
    assert [name.strip() for name in waterfall["layout"]["yaxis"]["ticktext"]] == [
        "now", "Purchases", "Energy", "Peak charge", "Maintenance", "solar"
    ]  # fmt: skip
    start, steps = 1.44 * (2044 + 1095), [500, -1.44 * 876, -1.44 * 182.5, 90]
    assert waterfall["data"][0]["x"] == pytest.approx([start, *steps, start + sum(steps)])
    yearly, summed, discounted = (trace["y"] for trace in figure_with(page, "Year of the project")["data"])
    assert (yearly, summed[-1]) == (pytest.approx([-550, 1008.5, 1058.5]), pytest.approx(1517))
    assert discounted[-1] == pytest.approx(-sum(steps))
    split = [trace["x"] for trace in figure_with(page, "Running cost")["data"]]
    assert split == [pytest.approx(costs) for costs in ([2044, 1168], [1095, 912.5], [0, 50])]


def test_assumptions_are_in_kilowatts_with_defaults_marked(case):
    text = page_text(report(case("a"), case("b", 1e-4, dem=sites.demand(1000, critical_share=0.5))))
    assert "grid.opex_spec_g2s 0.2 EUR/kWh 0.1 EUR/kWh" in text
    assert "size_existing 10 kWh" in text
    assert "strategy go (default)" in text
    assert "timestep 1h (default)" not in text


def test_where_the_winner_changes(case):
    digests, varied = [], {}
    for price in (0.3, 0.05, 0.15):
        for base, more in (("now", {}), ("solar", {"roof": sites.pv(500, [1], capex_spec=0.876, ls=1)})):
            name = f"{base}_grid.opex_spec_g2s={price} /kWh"
            digests.append(case(name, price / 1e3, **more))
            varied[name] = {"grid.opex_spec_g2s": f"{price} /kWh"}
    text = page_text(report(*digests, varied=varied))
    # The roof costs 438 for 4,380 kWh.
    assert "from now to solar between grid.opex_spec_g2s = 0.05 /kWh and 0.15 /kWh, at roughly 0.1 /kWh." in text
    assert text.count("winner changes from") == 2  # in the verdict too
    assert "With grid.opex_spec_g2s = 0.3 /kWh, choose solar: roof with 0.5 kWp." in text  # the baseline's price
    assert "which gains 876 EUR" in text
    assert "grid.opex_spec_g2s = 0.3 /kWh solar now 876" in text


def test_no_lucky_seed_wins(case):
    prices = {("steady", 1): 2e-4, ("steady", 2): 2e-4, ("wild", 1): 4e-4, ("wild", 2): 1e-4}
    digests = [case(f"{base}_seed={seed}", price) for (base, seed), price in prices.items()]
    text = page_text(
        report(*digests, varied={f"{base}_seed={seed}": {"scenario.seed": str(seed)} for base, seed in prices})
    )
    assert "Stay with steady_seed=1" in text
    assert "the next best, wild_seed=1, is 2,040 EUR worse" in text


@pytest.mark.parametrize(("price", "said"), [(0, True), (0.1, False)])
def test_equipment_without_a_price_is_pointed_out(case, price, said):
    text = page_text(report(case("now"), case("solar", roof=sites.pv(500, [1], capex_spec=price, ls=1))))
    assert ("It has more of roof than the baseline, at no extra price" in text) == said


def test_the_road_map_says_what_is_built_when(tmp_path):
    grid = sites.grid(0, invest_g2s=True, capex_spec=0.2, ls=100, opex_spec_g2s=1e-4, co2_spec=5e-4)
    stages = {"stages": "[2027, 2029]", "prj_duration": 3, "wacc": 0.05}
    page = report(digest(sites.solve(tmp_path, stages, grid=grid, dem=sites.demand("[2027 10000; 2029 30000]"))))
    text = page_text(page)
    assert "In 2027: grid with 10 kW to draw. In 2029: grid with 30 kW to draw (20 new)." in text
    assert "2029 grid with 30 kW to draw (20 new) 4,000 26,300 131" in text
    costs, co2 = (figure["data"] for figure in page_data(page)[1:] if "'Year'" in str(figure["layout"]))
    assert [trace["y"] for trace in costs] == [pytest.approx([8760, 8760, 26280]), pytest.approx([2000, 0, 4000])]
    assert (co2[0]["x"], co2[0]["y"]) == ([2027, 2028, 2029], pytest.approx([43.8, 43.8, 131.4]))


def test_a_scenario_without_the_varied_block_meets_every_variant(case):
    sizes = {f"solar_roof.capex_spec={price}": price for price in (1, 3)}
    digests = [case(name, roof=sites.pv(500, [1], capex_spec=price, ls=1)) for name, price in sizes.items()]
    varied = {"now": {}} | {name: {"roof.capex_spec": str(price)} for name, price in sizes.items()}
    text = page_text(report(case("now"), *digests, varied=varied))
    assert "from solar to now between roof.capex_spec = 1 and 3, at roughly 1.75." in text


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
    many = [one | {"name": f"s{k}", "candidate": one["candidate"] | {"npv": k}} for k in range(200)]
    page = report(*many)
    assert page.count("data-choice=") == 2 * 200
    charted = figure_with(page, "Running cost")["layout"]["yaxis"]["ticktext"]
    assert [name.strip() for name in charted] == ["s0", *(f"s{k}" for k in range(192, 200))]


def test_failures_are_listed_with_their_diagnosis(case):
    failures = [digest(ScenarioResult.without_figures(name, "time_limit", "it took too long")) for name in "ab"]
    alone = page_text(report(*failures))
    assert "No scenario has a result" in alone
    assert "Time limit a, b it took too long" in alone
    assert "a and b have no result" in page_text(report(*failures, case("c")))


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
    assert "It costs 876 EUR a year, a net present cost of 876 EUR over 1 year." in page_text(report(digest(result)))
    assert page_data(dispatch_plot(result))["time"]["steps"] == 24


def test_the_digest_of_a_later_release(case):
    text = page_text(report(case("a"), {"version": 999, "name": "future"}))
    assert "future A later release made this result" in text


@pytest.mark.parametrize(
    ("value", "text"),
    [(2_393_150, "2,393,000"), (-0.4016, "−0.402"), (99.996, "100"), (1e-9, "0"), (-1e-9, "0"), (None, "–")],
)
def test_rounding(value, text):
    assert rounded(value) == text


def test_a_block_keeps_its_colour_and_shares_it_with_none():
    fleets = [(name, "", "fleet") for name in ("vans", "cars", "trucks", "bikes")]
    colours = block_colours([("grid", "", "grid"), *fleets])
    assert len(set(colours.values())) == 5
    assert block_colours([("vans", "", "fleet")]) == {"vans": colours["vans"]}
