import pytest
from sites import converter, demand, diesels, grid


def test_buying_on_one_connection_to_sell_on_another(solve):
    second = grid(0, size_s2g_existing=5000, opex_spec_s2g=-2e-4)
    (warning,) = solve(dem=demand(1000), first=grid(opex_spec_g2s=1e-4), second=second).warnings
    assert "first and second, buys and sells at once: 120.0 kWh in all, first at 2024-05-06 00:00" in warning


@pytest.mark.parametrize(("price", "count"), [(-1e-4, 1), (1e-4, 0)])
def test_converters_that_run_in_a_circle(solve, price, count):
    circle = {"there": converter(5000, {"ac": 1}, {"b": 0.9}), "back": converter(5000, {"b": 1}, {"ac": 0.9})}
    result = solve(dem=demand(900, system="b"), grid=grid(opex_spec_g2s=price), **circle)
    assert sum("there and back, converts both ways at once" in warning for warning in result.warnings) == count


@pytest.mark.parametrize(
    ("start", "days", "skew"),
    [
        ("2024-05-06", 5, "Monday to Friday counts 40 % too much, and that at weekends not at all"),
        ("2024-05-11", 2, "Monday to Friday counts not at all, and that at weekends 250 % too much"),
        ("2024-05-10", 10, "Monday to Friday counts 16 % too little, and that at weekends 40 % too much"),
        ("2024-03-25", 7, None),  # the clocks change
    ],
)
def test_a_short_run_says_what_it_rests_on(solve, start, days, skew):
    result = solve(
        {"starttime": start, "sim_duration": f"{days} days"}, grid=grid(), van=diesels([]), every_caveat=True
    )
    short, *skews = result.caveats
    assert f"The yearly figures rest on {days} days alone" in short
    assert [skew in text for text in skews] == [True] * bool(skew)


def test_a_year_needs_no_such_caveat(solve):
    year = {"sim_duration": "365 days", "timestep": "24h"}
    assert solve(year, grid=grid(), van=diesels([]), every_caveat=True).caveats == ()
