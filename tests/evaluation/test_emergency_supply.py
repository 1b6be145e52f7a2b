"""What keeps a critical load of 1 kW going, besides batteries and sources."""

import pytest
from pytest import approx
from sites import converter, demand, grid, store

FUEL_CELL = converter(5000, {"h2": 1}, {"ac": 0.5}, opex_spec=9e-4)
FULL = {"soc_init": 1, "opex_spec": 9e-4}


@pytest.mark.parametrize(
    ("blocks", "hours"),
    [
        ({"h2": grid(system="h2"), "cell": FUEL_CELL}, 168),
        ({"h2": grid(1900, system="h2"), "cell": FUEL_CELL}, 0),
        ({"h2": grid(system="h2"), "cell": FUEL_CELL | {"size_existing": 900}}, 0),
        ({"h2": grid(1900, system="h2"), "cell": FUEL_CELL, "second": FUEL_CELL}, 0),
        ({"tank": store(3000, "ac", eff_dis=0.9, **FULL)}, 2.7),
        ({"h2": grid(0, system="h2"), "tank": store(9000, "h2", **FULL), "cell": FUEL_CELL}, 4.5),
        ({"h2": grid(1000, system="h2"), "tank": store(9000, "h2", **FULL), "cell": FUEL_CELL}, 9),
    ],
)
def test_fuel_and_stores_of_any_carrier_bridge_an_outage(solve, blocks, hours):
    result = solve(grid=grid(opex_spec_g2s=1e-4), dem=demand(2000, critical_share=0.5), **blocks)
    assert result.summary["scenario", "outage_hours_min"] == approx(hours)
