"""What chargers cost, beside their price at the depot."""

import pytest
from pytest import approx
from sites import grid
from timetables import feed, trip, zipped

YEARS = {"prj_duration": 10}


@pytest.fixture
def buses(tmp_path):
    def fleet(*blocks, **keys):
        """Each block waits at B from 09:00 to 09:30."""
        legs = (("08:00:00", "09:00:00", "AB"), ("09:30:00", "10:30:00", "BA"))
        path = zipped(tmp_path / "feed.zip", feed(*(trip(*leg, block) for block in blocks for leg in legs)))
        own = {"data_source": "gtfs", "filename": path, "consumption": 1000, "size_existing": 2e5, "pwr_chg": 5e4}
        terminus = {"pwr_ext_dc": 3e5, "layover_stops": "B", "capex_charger_terminus": 90_000, "ls_charger": 6}
        return {"class": "ElectricFleet", "capex_charger": 20_000} | own | terminus | keys

    return fleet


def test_a_charger_at_a_terminus_is_bought_and_replaced(solve, buses):
    result = solve(YEARS, grid=grid(), bus=buses("b1"))
    assert [result.summary["bus", key] for key in ("capex_init", "capex_prj")] == approx([110_000, 220_000])
    bought = result.purchases.query("item == 'charger_terminus'")
    assert bought[["year", "quantity", "price"]].to_numpy().tolist() == [[0, 1, 90_000], [6, 1, 90_000]]
    assert not any("at once" in caveat for caveat in result.caveats)


def test_two_buses_that_wait_together_need_two(solve, buses):
    assert "up to 2 units stand at such a charger at once" in solve(grid=grid(), bus=buses("b1", "b2")).caveats[0]
    result = solve(grid=grid(), bus=buses("b1", "b2", chargers_terminus=2))
    assert result.summary["bus", "capex_init"] == approx(220_000)
    assert not any("at once" in caveat for caveat in result.caveats)


def test_it_is_bought_in_the_stage_that_first_has_it(solve, buses):
    bus = buses("b1", pwr_ext_dc="[2027 None; 2032 300 kW]")
    summary = solve(YEARS | {"stages": "[2027, 2032]"}, grid=grid(), bus=bus).summary
    assert [summary["bus", f"capex_{year}"] for year in (2027, 2032)] == approx([20_000, 90_000])


def test_a_price_needs_a_count(mistakes, buses):
    assert "set layover_stops or chargers_terminus" in mistakes(grid=grid(), bus=buses("b1", layover_stops=None))[0]
