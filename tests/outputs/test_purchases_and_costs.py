"""What the report says is bought and paid, and under which names."""

import json
import re
from dataclasses import replace

import sites
from drawn_cases import depot, page_data, page_text
from pytest import approx
from sites import Trip

from revoletion.outputs.costs import present_costs, yearly_costs
from revoletion.outputs.digest import digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

TOUR = [Trip(8, 12, energy=4000, km=20)]  # 7,300 km a year


def ranking_of(**results):
    return Ranking([json.loads(json.dumps(digest(replace(own, name=name)))) for name, own in results.items()], {})


def text_of(**results):
    return page_text(report_html("run", ranking_of(**results)))


def test_purchases_by_year_with_a_grant_and_a_replacement(tmp_path):
    van = sites.vehicles(
        TOUR, soc_init=1, capex_glider=30_000, capex_charger=2000, ls=10, ls_charger=4, grant_share=0.1
    )
    store = sites.battery(8000, crate_dis=0.5, capex_spec=0.5, ls=10)
    text = text_of(only=depot(tmp_path, scenario={"prj_duration": 6}, van=van, store=store))
    assert "van with 1 unit, 1 charger of 2 kW and 10 kWh of batteries; store with 8 kWh at 4 kW" in text
    assert "At the start 36,000 3,200 32,800 van: vehicles 1 30,000 3,000 27,000" in text
    assert "van: chargers 1 × 2 kW 2,000 200 1,800 store 8 kWh at 4 kW 4,000 – 4,000" in text
    assert "After 4 years 2,000 – 2,000 van: chargers (replacement) 1 × 2 kW" in text


def test_what_the_baseline_buys_too_is_still_to_be_built(tmp_path):
    grid = sites.grid(5000, capex_spec=0.1, ls=1, opex_spec_g2s=2e-4)
    solar = depot(tmp_path, grid=grid, roof=sites.pv(500, [1], capex_spec=1, ls=1))
    assert "Choose solar: grid with 5 kW to draw; roof with 0.5 kWp." in text_of(
        now=depot(tmp_path, grid=grid), solar=solar
    )


def test_each_stage_names_the_given_batteries_that_it_buys(tmp_path):
    van = sites.vehicles(TOUR, TOUR, num="[2027 1; 2028 2]", soc_init=1, capex_spec=0.1, ls=9)
    text = text_of(only=depot(tmp_path, scenario={"prj_duration": 2, "stages": "[2027, 2028]"}, van=van))
    assert "In 2027: van with 1 unit, 1 charger of 2 kW and 10 kWh of batteries. In 2028:" in text
    assert "and 20 kWh of batteries (10 new)." in text


def test_fuel_and_distance_are_named_apart_from_the_price_of_co2(tmp_path):
    terms = {"prj_duration": 2, "wacc": 0.25, "co2_price": 0.1}  # a yearly amount is worth 1.44 times as much
    old = sites.solve(tmp_path, terms, old=sites.diesels(TOUR, opex_spec_dist=0.5, co2_spec_dist=0.2))
    van = sites.vehicles(TOUR, soc_init=1, mode_scheduling="uc", opex_spec_dist=0.1)
    new = sites.solve(tmp_path, terms, grid=sites.grid(opex_spec_g2s=2e-4), van=van)
    waterfall = page_data(report_html("run", ranking_of(old=old, new=new)))[0]
    names = [name.strip() for name in waterfall["layout"]["yaxis"]["ticktext"]]
    yearly = {"old": 3650 + 146, "Fuel and distance costs": -3650, "Electric distance costs": 730, "Energy": 292}
    yearly |= {"Other running cost": -146, "new": 730 + 292}
    assert dict(zip(names, waterfall["data"][0]["x"], strict=True)) == approx({k: 1.44 * v for k, v in yearly.items()})


def test_fuel_is_counted_at_the_price_of_each_stage(tmp_path):
    terms = {"prj_duration": 3, "wacc": 1, "stages": "[2027, 2028]"}
    own = digest(sites.solve(tmp_path, terms, old=sites.diesels(TOUR, opex_spec_dist="[2027 0.1; 2028 0.4]")))
    assert yearly_costs(own)["Fuel and distance costs"] == approx((730 + 2 * 2920) / 3)
    assert present_costs(own)["Fuel and distance costs"] == approx(730 / 2 + 2920 / 4 + 2920 / 8)


def test_an_amount_reads_the_same_wherever_it_stands(tmp_path):
    text = text_of(only=depot(tmp_path, roof=sites.pv(500, [1], capex_spec=24.69, ls=1)))  # 12,345, and 1,168 a year
    assert "takes 12,300 EUR at the start and costs 1,170 EUR a year, a net present cost of 13,500 EUR" in text
    assert "Net present cost 13,500 EUR Investment 12,300 EUR Running cost 1,170 EUR/year" in text
    assert set(re.findall(r"\b1[23],\d{3}\b", text)) == {"12,300", "13,500"}


def test_blocks_with_one_label_stay_apart(tmp_path):
    roofs = {
        name: sites.pv(size, [1], capex_spec=1, ls=1, label="Roof") for name, size in (("east", 200), ("west", 300))
    }
    assert "Roof (east) with 0.2 kWp; Roof (west) with 0.3 kWp" in text_of(only=depot(tmp_path, **roofs))


def test_a_stored_digest_without_the_newer_parts_still_gives_a_report(tmp_path):
    own = digest(sites.solve(tmp_path, old=sites.diesels(TOUR, opex_spec_dist=0.5, capex_glider=100, ls=1)))
    old = {key: value for key, value in own.items() if key not in ("purchases", "cashflows", "bill_items", "findings")}
    newer = ("opex_yrl_dist", "opex_dis_dist", "bill_yrl_fixed")
    old["blocks"] = [{key: value for key, value in block.items() if key not in newer} for block in own["blocks"]]
    old["candidate"]["caveats"] = ["block old, key opex_spec_dist = '0.5' (line 7): that is much"]
    for_client, assumptions = page_text(report_html("run", Ranking([old], {}))).split(" Assumptions ")
    assert "Fuel and distance costs" in for_client
    assert "A warning on the inputs bears on this result" in for_client
    assert ("line 7" in for_client, "line 7" in assumptions) == (False, True)
