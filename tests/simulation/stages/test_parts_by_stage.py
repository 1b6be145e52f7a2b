"""Markets with prices by year, buses that are complete only later, and years that are given twice."""

import pytest
from pytest import approx
from sites import converter, demand, grid, store

STAGES = {"stages": "[2027, 2032]", "prj_duration": 10, "wacc": 0.05}
RISING = grid(markets={"spot": {"opex_spec_g2s": "[2027 0.0001; 2037 0.0003]"}})


def test_a_markets_price_by_year(solve):
    summary = solve(STAGES, grid=RISING, dem=demand(1000)).summary
    assert [summary["grid", f"opex_yrl_{year}"] for year in (2027, 2032)] == approx([876, 1752])


def test_a_markets_price_by_year_is_not_escalated(solve):
    opex = solve(STAGES | {"opex_escalation": 0.02}, grid=RISING, dem=demand(1000)).cashflows["opex"]
    assert opex.tolist() == approx([0] + [-876] * 5 + [-1752] * 5)


def test_a_markets_price_by_year_needs_stages(mistakes):
    (problem,) = mistakes(grid=RISING, dem=demand(1000))
    assert "needs scenario.stages" in problem


@pytest.mark.parametrize("more", [{}, {"tank": store(1000, "heat")}])
def test_a_plant_may_wait_for_its_load(solve, solver, more):
    pump = converter(0, {"ac": 1}, {"heat": 3}, invest=True, capex_spec=0.5, ls=20)
    blocks = {"grid": grid(), "pump": pump, "hall": demand(3000, system="heat", stages=2032)}
    summary = solve(STAGES, solver=solver, **blocks | more).summary
    assert [summary["pump", f"size_{year}"] for year in (2027, 2032)] == approx([0, 3000])


def test_the_years_as_the_summary_has_them_can_be_given_again(solve, mistakes):
    given = {"from_year": 2027, "year_step": 5, "until_year": 2037, "prj_duration": None}
    site = solve(given, grid=grid(), dem=demand(1000)).summary["scenario"]
    echoed = {key: site[key] for key in (*given, "stages")}
    assert list(solve(echoed, grid=grid(), dem=demand(1000)).stages) == [2027, 2032]
    assert "stages gives other years" in mistakes(echoed | {"year_step": 4}, grid=grid(), dem=demand(1000))[0]
