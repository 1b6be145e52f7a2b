"""What a scenario leaves out must not make it win unnoticed."""

import json
from dataclasses import asdict, replace

import pytest
import sites
from drawn_cases import page_text

from revoletion import compare
from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.outputs.digest import digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

TOUR = [sites.Trip(8, 10, 4000, 20)]
GRID = sites.grid(opex_spec_g2s=2e-4, co2_spec=4e-4)
DIESEL = sites.diesels(TOUR, capex_glider=30_000, ls=8, opex_spec_dist=0.5, co2_spec_dist=0.2)
VAN = sites.vehicles(TOUR, soc_init="opt", capex_glider=50_000, ls=8, eff_chg_ac=0.9)


@pytest.fixture
def case(solve):
    def named(name, terms=None, **blocks):
        return replace(solve({"prj_duration": 16} | (terms or {}), **{"grid": GRID} | blocks), name=name)

    return named


def report_of(*results):
    return page_text(report_html("run", Ranking([digest(result) for result in results], {})))


def test_a_lifespan_that_is_left_out_reaches_the_verdict(case):
    diesel, lasting = case("diesel", old=DIESEL), case("electric", van=VAN | {"ls": None})
    assert "No lifespan is given for van" in report_of(diesel, lasting).partition("Side by side")[0]
    assert compare([diesel, case("electric", van=VAN)])["caveats"].tolist() == ["", ""]
    assert compare([lasting, replace(lasting, name="same")])["caveats"].tolist() == ["", ""]
    owned = case("keep", old=DIESEL | {"ls": None, "capex_existing": False})
    assert "Its old.ls is left out" in compare([owned, diesel])["caveats"]["keep"]
    assert Candidate.from_record(json.loads(json.dumps(asdict(Candidate.of(lasting))))) == Candidate.of(lasting)


def test_so_does_an_efficiency(case):
    caveats = compare([case("diesel", old=DIESEL), case("electric", van=VAN | {"eff_chg_ac": None})])["caveats"]
    assert "Its van.eff_chg_ac is left out, so nothing is lost there" in caveats["electric"]
    caveats = compare([case("lossy", van=VAN, grid=GRID | {"eff": 0.97}), case("forgot", van=VAN)])["caveats"]
    assert (caveats["lossy"], caveats["forgot"][:24]) == ("", "Its grid.eff is left out")


def test_without_an_emission_factor_the_co2_is_unknown(case):
    diesel, electric = case("diesel", old=DIESEL), case("electric", van=VAN, grid=GRID | {"co2_spec": None})
    assert "Its grid.co2_spec is left out" in compare([diesel, electric])["caveats"]["electric"]
    metric = Ranking([digest(diesel)], {}).metrics["co2"]
    green = case("green", van=VAN, grid=GRID | {"co2_spec": 0})
    assert [metric.text(digest(own)) for own in (diesel, electric, green)] == ["1.46", "unknown", "0"]
    assert compare([diesel, green])["caveats"]["green"] == ""
    silent = case("diesel", old=DIESEL | {"co2_spec_dist": None})
    assert compare([silent, electric])["caveats"].tolist() == ["", ""]


def test_a_plan_without_vehicles_for_years_is_not_ranked(case):
    terms = {"stages": "[2027, 2035]"}
    late, later = VAN | {"stages": 2035}, {"stages": "[2027, 2039]"}
    gap = case("gap", terms, van=late)
    plans = [case("diesel", terms, old=DIESEL), case("change", terms, old=DIESEL | {"stages": 2027}, van=late), gap]
    reasons = compare([case("today", terms), *plans])["not_ranked_because"]
    assert reasons[reasons != ""].index.tolist() == ["gap"]
    assert "3,650 km to drive a year, against 7,300 in diesel, as van is not there from 2027" in reasons["gap"]
    assert compare([gap, case("later", later, van=VAN | {"stages": 2039})])["rank"].dropna().index.tolist() == ["gap"]
