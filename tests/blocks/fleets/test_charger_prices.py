"""What chargers cost, beside their price at the depot."""

import pytest
from pytest import approx
from sites import Trip, grid, vehicles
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
    caveats = solve(grid=grid(), bus=buses("b1", "b2")).caveats
    assert any("up to 2 units stand at such a charger at once" in caveat for caveat in caveats)
    result = solve(grid=grid(), bus=buses("b1", "b2", chargers_terminus=2))
    assert result.summary["bus", "capex_init"] == approx(220_000)
    assert not any("at once" in caveat for caveat in result.caveats)


def test_it_is_bought_in_the_stage_that_first_has_it(solve, buses):
    bus = buses("b1", pwr_ext_dc="[2027 None; 2032 300 kW]")
    summary = solve(YEARS | {"stages": "[2027, 2032]"}, grid=grid(), bus=bus).summary
    assert [summary["bus", f"capex_{year}"] for year in (2027, 2032)] == approx([20_000, 90_000])


def test_a_price_needs_a_count(mistakes, buses):
    assert "set layover_stops or chargers_terminus" in mistakes(grid=grid(), bus=buses("b1", layover_stops=None))[0]


@pytest.mark.parametrize(
    ("keys", "grant"),
    [
        ({"grant_share_charger": 0.4}, 8000 + 36_000),
        ({"grant_share_charger": 0.4, "grant_max_charger": 30_000}, 8000 + 30_000),
        ({"grant_max_charger": 25_000}, 20_000 + 25_000),
        ({"grant_share": 0.1}, 30_000 + 11_000),
        ({"grant_share": 0.1, "grant_share_charger": 0}, 30_000),
        ({"grant_share": 0.1, "grant_max": 5000, "grant_share_charger": 0.5}, 5000 + 55_000),
    ],
)
def test_chargers_have_their_own_grant_in_place_of_the_blocks(solve, buses, keys, grant):
    """The bus costs 300,000, and its chargers 20,000 and 90,000. Their replacements get nothing."""
    result = solve(YEARS, grid=grid(), bus=buses("b1", capex_glider=300_000, **keys))
    assert [result.summary["bus", key] for key in ("capex_init", "capex_prj")] == approx(
        [410_000 - grant, 520_000 - grant]
    )


@pytest.mark.parametrize(("share", "count"), [(0, 1), (0.75, 2)])
def test_the_optimiser_and_the_budget_count_that_grant(solve, share, count):
    """A second charger moves 2 kWh a day into the one cheap hour, which saves 219 a year."""
    vans = vehicles(*[[Trip(8, 10, 2000)]] * 2, chargers="opt", capex_charger=400, grant_share_charger=share)
    result = solve({"invest_max": 400}, grid=grid(opex_spec_g2s=[1e-4] + [4e-4] * 23), vans=vans | {"grant_share": 0.9})
    assert (result.summary["vans", "num_chargers"], result.summary["vans", "capex_init"]) == approx(
        (count, count * 400 * (1 - share))
    )
