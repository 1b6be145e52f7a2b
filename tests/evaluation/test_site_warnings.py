import pytest
from sites import converter, demand, grid


def test_buying_on_one_connection_to_sell_on_another(solve):
    second = grid(0, size_s2g_existing=5000, opex_spec_s2g=-2e-4)
    (warning,) = solve(dem=demand(1000), first=grid(opex_spec_g2s=1e-4), second=second).warnings
    assert "first and second, buys and sells at once: 120.0 kWh in all, first at 2024-05-06 00:00" in warning


@pytest.mark.parametrize(("price", "count"), [(-1e-4, 1), (1e-4, 0)])
def test_converters_that_run_in_a_circle(solve, price, count):
    circle = {"there": converter(5000, {"ac": 1}, {"b": 0.9}), "back": converter(5000, {"b": 1}, {"ac": 0.9})}
    result = solve(dem=demand(900, system="b"), grid=grid(opex_spec_g2s=price), **circle)
    assert sum("there and back, converts both ways at once" in warning for warning in result.warnings) == count
