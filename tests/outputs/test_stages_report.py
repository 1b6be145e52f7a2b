"""What the report and the comparison say of stages, typical periods and hubs."""

from dataclasses import replace

import pytest
import sites
from drawn_cases import page_text

from revoletion import compare
from revoletion.outputs.digest import digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

STAGES = {"stages": "[2027, 2032]", "prj_duration": 10}
SITE = {"grid": sites.grid(opex_spec_g2s=2e-4), "dem": sites.demand(1000)}


def text_of(*results):
    return page_text(report_html("run", Ranking([digest(result) for result in results], {})))


def test_the_verdict_counts_what_later_stages_buy(tmp_path):
    """From 2032 the roof saves 876 a year, for 2,000."""
    now = replace(sites.solve(tmp_path, STAGES, **SITE), name="now")
    later = sites.solve(tmp_path, STAGES, **SITE, roof=sites.pv(500, [1], capex_spec=4, ls=20, stages=2032))
    assert (
        "it takes no more at the start and 2,000 EUR more in later stages, and saves 438 EUR a year on average, which "
        "gains 2,380 EUR"
    ) in text_of(now, later)
    assert "It takes 2,000 EUR in later stages and costs 1,310 EUR a year on average" in text_of(later)
    assert "Investment in later stages 2,000 EUR" in text_of(later)
    assert "In later stages it invests 2,000 EUR more" in compare([now, later]).loc["case", "caveats"]


def test_the_road_map_has_what_retires(tmp_path):
    result = sites.solve(tmp_path, STAGES, **SITE, vans=sites.diesels([], [], [], num="[2027 3; 2032 1]"))
    assert "2032 nothing Retired: vans with 2 units" in text_of(result)


def test_how_far_typical_periods_missed(tmp_path):
    """The one period has 1 kW, and the run 2 kW on average."""
    (tmp_path / "periods.csv").write_text("start,days,weight\n2024-05-06,1,1\n")
    result = sites.solve(
        tmp_path,
        {"sim_duration": "2 days", "selection": tmp_path / "periods.csv"},
        grid=sites.grid(opex_spec_g2s=2e-4),
        dem=sites.demand([1000] * 24 + [3000] * 24),
        roof=sites.pv(0, [1], invest=True, capex_spec=100, ls=1),
    )
    assert "It costs 50 % more than they suggested." in text_of(result)


def test_a_block_is_shown_with_its_hub(tmp_path):
    cable = {"class": "Line", "from": "gate", "to": "yard", "size_existing": 5000}
    result = sites.solve(tmp_path, grid=sites.grid(hub="gate"), dem=sites.demand(1000, hub="yard"), cable=cable)
    assert "dem at yard" in text_of(result)


def test_a_fleet_that_the_last_stage_lacks(tmp_path):
    result = sites.solve(tmp_path, STAGES, **SITE, vans=sites.vehicles([], [], stages=2027))
    assert "Retired: vans with 2 units, 2 chargers and 20 kWh of batteries" in text_of(result)


@pytest.mark.parametrize("salvage", [False, True])
def test_a_later_purchase_is_set_against_the_replacement_that_it_spares(tmp_path, salvage):
    """In 2032 the old plant is due for 3,000. The new one costs 2,000 then."""
    scenario, old = STAGES | {"salvage": salvage}, sites.source(1000, capex_spec=3, ls=8, age_installed=3)
    keep = replace(sites.solve(tmp_path, scenario, **SITE, old=old), name="keep")
    new = sites.source(1000, capex_spec=2, ls=20, stages=2032)
    change = sites.solve(tmp_path, scenario, **SITE, old=old | {"stages": 2027}, new=new)
    assert "In later stages it invests 1,000 EUR less" in compare([keep, change]).loc["case", "caveats"]
    assert "no more at the start and 1,000 EUR less in later stages" in text_of(keep, change)


def test_what_is_sold_early_is_no_purchase(tmp_path):
    scenario, old = STAGES | {"salvage": True}, sites.source(1000, capex_spec=3, ls=20)
    keep = replace(sites.solve(tmp_path, scenario, **SITE, old=old), name="keep")
    new = sites.source(1000, capex_spec=2, ls=20, stages=2032)
    change = sites.solve(tmp_path, scenario, **SITE, old=old | {"stages": 2027}, new=new)
    assert "In later stages it invests 2,000 EUR more" in compare([keep, change]).loc["case", "caveats"]
