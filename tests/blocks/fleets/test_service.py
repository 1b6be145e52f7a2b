"""What a fleet leaves undone, and its price. The runs last a day."""

import pytest
from pytest import approx
from sites import Trip, diesels, grid, packs, vehicles


@pytest.fixture
def requests(tmp_path):
    """The second request finds a single unit away. The third needs 5 kWh more than a unit holds."""
    rows = [("02:00", 20, 4000), ("02:00", 30, 6000), ("18:00", 75, 15_000)]
    header = "time_req,hours_active,hours_idle,patience,distance,energy_req\n"
    (path := tmp_path / "requests.csv").write_text(
        header + "".join(f"2024-05-06 {at},3,0,0,{km},{wh}\n" for at, km, wh in rows)
    )
    return {"num": 1, "data_source": "demand", "filename": path}


def services(result):
    return {s.kind: (approx(s.asked / 365), approx(s.missed / 365), s.priced, s.key) for s in result.services}


def test_failed_requests_and_road_energy_are_reported_and_not_priced(solve, requests):
    result = solve(bev=vehicles(soc_init=None, pwr_chg=20_000) | requests, grid=grid())
    figures = [result.summary["bev", key] / 365 for key in ("dist_yrl", "dist_yrl_unserved", "e_yrl_road")]
    assert figures == approx([95, 30, 5000])
    assert services(result) == {
        "distance": (125, 30, False, "bev.opex_spec_unserved"),
        "driving energy": (19_000, 5000, False, "bev.opex_spec_road"),
    }


def test_both_can_be_priced(solve, requests):
    bev = vehicles(soc_init=1, pwr_chg=20_000, opex_spec_unserved=2, opex_spec_road=5e-4) | requests
    result = solve(bev=bev, grid=grid())
    assert result.summary["scenario", "opex_sim"] == approx(30 * 2 + 2.5)
    assert [service.priced for service in result.services] == [True, True]


def test_long_trips_may_fail(solve, requests):
    result = solve(bev=vehicles(soc_init=1, pwr_chg=20_000, long_trips="fail") | requests, grid=grid())
    assert (result.summary["bev", "dist_yrl_unserved"], result.summary["bev", "e_yrl_road"]) == approx((105 * 365, 0))
    assert result.rentals["bev"].processes["reason"].tolist() == ["", "no_unit_free", "trip_too_long"]


@pytest.mark.parametrize("keys", [{"crev_spec_dist": 1}, {"crev_spec_time": 1}, {"opex_spec_unserved": 0}])
def test_lost_revenue_or_any_price_counts_as_priced(solve, requests, keys):
    assert services(solve(van=diesels(**keys) | requests)) == {"distance": (125, 30, True, "van.opex_spec_unserved")}


def test_batteries_count_their_rentals(solve, requests):
    rows = [line.split(",") for line in requests["filename"].read_text().splitlines()]
    requests["filename"].write_text("".join(",".join(row[:4] + row[5:]) + "\n" for row in rows))
    result = solve(mb=packs(soc_init=1) | requests, grid=grid())
    assert services(result) == {"battery rentals": (3, 2, False, "mb.crev_spec_time")}


def test_trips_of_vehicles_beyond_num_are_unserved(solve):
    bev = vehicles(*[[Trip(8, 18, 5000, km=150)]] * 3, data_source="trips", num=2)
    summary = solve(bev=bev, grid=grid()).summary
    assert (summary["bev", "dist_yrl"], summary["bev", "dist_yrl_unserved"]) == approx((109_500, 54_750))
    assert (summary["bev", "size_existing_unit"], summary["bev", "size_existing"]) == (10_000, 20_000)
