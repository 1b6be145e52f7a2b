"""The report's title, its miles, its chargers at termini, and its remarks without keys."""

import json
import re
from dataclasses import replace

import pytest
import sites
from drawn_cases import depot, page_data, page_text
from sites import Trip
from timetables import feed, trip, zipped

from revoletion.outputs.digest import digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html


def parts_of(**results):
    """The page before the assumptions, and from there on."""
    page = report_html("run", Ranking([digest(replace(own, name=name)) for name, own in results.items()], {}))
    return page_text(page).split(" Assumptions ")


def test_title_and_miles(tmp_path):
    old = sites.diesels([Trip(8, 12, km=20)], opex_spec_dist=0.5)
    text, assumptions = parts_of(a=sites.solve(tmp_path, {"title": "Depot <north>", "distance_unit": "mi"}, old=old))
    assert text.startswith("Depot &lt;north&gt; 1 scenario")
    assert "Cost of old 0.805 EUR/mi" in text
    assert "opex_spec_dist 0.804672 EUR/mi" in assumptions
    assert not re.search(r"\bkm\b", text)


@pytest.fixture
def bus(tmp_path):
    legs = (("08:00:00", "09:00:00", "AB"), ("09:30:00", "10:30:00", "BA"))
    path = zipped(tmp_path / "feed.zip", feed(*(trip(*leg, "b1") for leg in legs)))
    own = {"data_source": "gtfs", "filename": path, "consumption": 1000, "size_existing": 2e5, "pwr_chg": 5e4}
    return {"class": "ElectricFleet", "pwr_ext_dc": 3e5, "layover_stops": "B"} | own


@pytest.mark.parametrize(
    ("keys", "built", "bought"),
    [
        ({}, "1 terminus charger of 300 kW", "1 × 300 kW no price given"),
        ({"chargers_terminus": 2}, "2 terminus chargers of 300 kW", "2 × 300 kW no price given"),
        ({"capex_charger_terminus": 9e4}, "1 terminus charger of 300 kW", "1 × 300 kW 90,000"),
        ({"layover_stops": None}, "1 charger of 300 kW at each terminus", "1 at each × 300 kW no price given"),
    ],
)
def test_a_charger_at_a_terminus_is_named_with_or_without_a_price(tmp_path, bus, keys, built, bought):
    text, _ = parts_of(a=sites.solve(tmp_path, grid=sites.grid(), bus=bus | keys))
    assert built in text.partition("What it costs")[0]
    assert re.findall("terminus chargers (.*?) Prices are", text.partition("The purchases")[2]) == [bought]


def test_it_is_listed_in_the_stage_that_first_has_it(tmp_path, bus):
    terms, bus = {"prj_duration": 3, "stages": "[2027, 2028, 2029]"}, bus | {"pwr_ext_dc": "[2027 None; 2028 300 kW]"}
    text, _ = parts_of(a=sites.solve(tmp_path, terms, grid=sites.grid(), bus=bus))
    assert "In 2028: bus with 1 terminus charger of 300 kW." in text
    assert "To pay EUR 2028 0 bus: terminus chargers 1 × 300 kW no price given Prices" in text


def test_remarks_name_keys_and_lines_only_among_the_assumptions(tmp_path, bus):
    terms = {"prj_duration": 10}
    bus |= {"label": "Town buses", "capex_charger_terminus": 100, "chargers_terminus": 0, "capex_glider": 100}
    text, assumptions = parts_of(
        a=depot(tmp_path, scenario=terms),
        b=depot(tmp_path, scenario=terms | {"wacc": 0.1}),
        c=depot(tmp_path, scenario=terms | {"tax_rate": 0.3}, bus=bus),
    )
    assert "Not ranked: its discount rate is not the baseline&#39;s" in text
    assert "Its tax rate is not the baseline&#39;s" in text
    assert "No lifespan is given for Town buses" in text
    assert "Town buses, the input &#39;100&#39;: up to 1 units stand at such a charger at once" in text
    assert re.search(r" feed.zip: \d+ % of the distance is empty runs\.", text)
    assert not re.search(rf"\w_\w|\bline \d|wacc|\.ls\b|{re.escape(str(tmp_path))}", text)
    for in_full in ("Its wacc is 0.1", "Its bus.ls is left out", "key capex_charger_terminus = &#39;100&#39; (line"):
        assert in_full in assumptions


def test_replays_keep_the_caveats_in_the_verdict(tmp_path):
    result = sites.solve(tmp_path, {"replays": 1}, every_caveat=True, grid=sites.grid(), dem=sites.demand(1000))
    assert "What to beware of The yearly figures rest on 24 hours alone." in parts_of(a=result)[0]


@pytest.mark.parametrize("stages", [{}, {"stages": "[2027, 2028]"}], ids=["plain", "stages"])
def test_a_label_stands_for_the_name_outside_the_assumptions(tmp_path, stages):
    def site(price, **label):
        van = sites.vehicles([Trip(8, 12, energy=4000, km=20)], soc_init=1, capex_glider=100, ls=1, **label)
        grid = sites.grid(opex_spec_g2s=price, co2_spec=0)
        return sites.solve(tmp_path, {"prj_duration": 2} | stages, grid=grid, dem=sites.demand(1000), zq=van)

    results = {"a": site(2e-4, label="Parcel vans"), "b": site(1e-4)}
    page = report_html("run", Ranking([digest(replace(own, name=name)) for name, own in results.items()], {}))
    for_client, assumptions = page_text(page).split(" Assumptions ")
    assert "Parcel vans: vehicles" in for_client
    assert "zq" not in for_client + json.dumps(page_data(page))
    assert "zq (Parcel vans)" in assumptions
