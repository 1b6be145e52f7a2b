"""Slips of a hurried planner, which must not pick the winner unnoticed."""

from dataclasses import replace

import pytest
import sites
from drawn_cases import page_text

from revoletion import compare
from revoletion.outputs.digest import digest
from revoletion.outputs.page import percent
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html
from revoletion.outputs.variants import Contest, changes

LOAD = sites.demand(1000)
PAID = sites.grid(opex_spec_g2s=2e-4)
TOUR = [sites.Trip(8, 10, 1000, 100)]


@pytest.fixture
def case(solve):
    return lambda name, *terms, **blocks: replace(solve(*terms, **{"grid": PAID, "dem": LOAD} | blocks), name=name)


def text_of(*results, varied=None):
    return page_text(report_html("run", Ranking([digest(result) for result in results], varied or {})))


def duties(folder, *kilometres):
    """A van of 10 kWh that takes 100 Wh/km. Each duty has an hour of its own."""
    rows = (f"tour {k},{8 + 2 * k}:00,{9 + 2 * k}:00,{km}" for k, km in enumerate(kilometres))
    (path := folder / f"duties{sum(kilometres)}.csv").write_text("\n".join(["duty,departure,arrival,km", *rows]))
    keys = {"data_source": "duties", "filename": path, "size_existing": 10_000, "pwr_chg": 2000, "consumption": 100}
    return {"class": "VehicleCommoditySystem"} | keys


def test_energy_without_a_price_is_a_caveat_where_another_scenario_pays(case):
    empty, zero = case("empty", grid=sites.grid()), case("zero", grid=sites.grid(opex_spec_g2s=0))
    caveats = compare([case("paid"), empty, zero])["caveats"]
    assert "What it buys from grid is free" in caveats["empty"]
    assert (caveats["paid"], caveats["zero"]) == ("", "")
    assert compare([empty, zero])["caveats"].tolist() == ["", ""]


@pytest.mark.parametrize(
    ("block", "key"), [(sites.source(5000), "opex_spec"), (sites.diesels(TOUR), "opex_spec_dist")], ids=["gen", "van"]
)
def test_so_is_fuel_without_a_price(case, block, key):
    caveats = compare([case("paid", own=block | {key: 1e-4}), case("empty", own=block)])["caveats"]
    assert f"Its own.{key} is left out and so counts as 0" in caveats["empty"]
    assert caveats["paid"] == ""


def test_a_block_that_was_never_listed(case):
    forgot = case("forgot", battery={"size_existing": 5000, "system": "ac"})
    assert forgot.warnings == ("The rows of battery are ignored, as no scenario lists them in scenario.blocks",)
    assert "none and forgot are identical in what they build and cost, and in every" in text_of(case("none"), forgot)
    assert "identical" not in text_of(case("none"), case("dear", grid=sites.grid(opex_spec_g2s=3e-4)))


@pytest.mark.parametrize("core", [{}, {"core": sites.core(0, size_acdc_existing=5000)}], ids=["no core", "one way"])
def test_a_block_that_is_cut_off_on_dc(case, core):
    (caveat,) = case("dc", roof=sites.pv(1000, [1], system="dc"), **core).caveats
    assert "roof is on the DC bus and cut off" in caveat
    assert "; set roof.system to ac, or " in caveat


def test_the_sale_of_what_retires_is_named(case):
    """Two vans of 10,000 retire after half of their life, and bring 10,000. That saves no running cost."""
    terms = {"stages": "[2027, 2032]", "prj_duration": 10, "salvage": True}
    vans = sites.diesels([], [], [], capex_glider=10_000, ls=10)
    dearer = sites.grid(opex_spec_g2s=3e-4)  # by 876 a year
    keep, sell = (
        case("keep", terms, vans=vans),
        case("sell", terms, grid=dearer, vans=vans | {"num": "[2027 3; 2032 1]"}),
    )
    figures = [sell.summary["scenario", f"salvage_retired_{ending}"] for ending in ("prj", "dis", 2027, 2032)]
    assert figures == pytest.approx([10_000, 10_000, 0, 10_000])
    text = text_of(keep, sell)
    assert "It counts on 10,000 EUR for selling what retires early" in text
    assert "Its gain rests on selling what retires early; without that, it is 8,760 EUR worse" in text
    assert "Retired: vans with 2 units Taken as sold for 10,000 EUR" in text
    assert "t/year" not in text


def test_a_gain_that_rests_on_what_is_left_at_the_end(case):
    """The roof costs 2,000, saves 876, and keeps 90 % of its worth."""
    terms, roof = {"salvage": True}, sites.pv(500, [1], capex_spec=4, ls=10)
    caveats = compare([case("now", terms), case("solar", terms, roof=roof)])["caveats"]
    assert "when the project ends; without that, it is 1,124 EUR worse" in caveats["solar"]


def test_the_table_of_a_plan_in_stages_counts_them_all(case):
    """From 2032 the roof saves 876 a year, for 2,000."""
    terms, roof = {"stages": "[2027, 2032]", "prj_duration": 10}, sites.pv(500, [1], capex_spec=4, ls=20, stages=2032)
    assert "+2,380 2,000 438" in text_of(case("now", terms), case("later", terms, roof=roof))


def test_counts_that_are_found_carry_their_caveats(case, tmp_path):
    vans = sites.vehicles(TOUR, TOUR, TOUR, soc_init="opt", chargers="opt", charger_sharing="plugged")
    caveats = " ".join(case("plugged", vans=vans).caveats)
    assert "vans has the fewest plugged chargers that work" in caveats
    assert "..3" in caveats
    assert "The sizes rest on 24 hours" in caveats
    assert "The sizes rest on 24 hours" in " ".join(case("found", vans=duties(tmp_path, 50)).caveats)
    assert case("given", vans=duties(tmp_path, 50) | {"num": 1}).caveats == ()


def test_a_varied_price_is_a_condition_and_no_choice(case):
    prices = {f"solar_roof.capex_spec={price}": price for price in (1, 3)}
    variants = [case(name, roof=sites.pv(500, [1], capex_spec=price, ls=1)) for name, price in prices.items()]
    varied = {name: {"roof.capex_spec": str(price)} for name, price in prices.items()}
    assert "With roof.capex_spec = 1, choose solar: roof with" in text_of(case("now"), *variants, varied=varied)
    alone = text_of(*variants, varied=varied)
    assert "not yours to choose. solar fares best with roof.capex_spec = 1" in alone
    assert "Choose solar" not in alone


def test_a_size_of_zero_is_said(case):
    offered = case("storage", battery=sites.battery(0, invest=True, capex_spec=1, ls=1))
    assert "In storage, no battery is built" in text_of(case("now"), offered)
    assert "Stay with storage, the baseline: no battery is built." in text_of(offered, case("now"))


def test_a_tie_within_the_solvers_noise_gives_no_break_even_price():
    cheap = Contest((("ess.capex_spec", "100"),), {"storage": -900_000, "now": -1e6})
    dear = Contest((("ess.capex_spec", "900"),), {"now": -1e6, "storage": -1e6 - 1e-4})
    assert list(changes([cheap, dear])) == [
        "The winner changes from storage to now between ess.capex_spec = 100 and 900."
    ]


def test_a_rate_is_shown_to_a_tenth_of_a_point():
    assert [percent(rate) for rate in (0.00016, 0.0044, 0.093, 0.274, None)] == ["0", "0.4", "9.3", "27", "–"]


def test_the_reason_for_no_rank_says_why_a_duty_is_left(case, tmp_path):
    table = compare([case("short", vans=duties(tmp_path, 50)), case("long", vans=duties(tmp_path, 50, 200))])
    assert "'tour 1' (vans: it needs 20.0 kWh, but the battery gives 10.0" in table.loc["long", "not_ranked_because"]
