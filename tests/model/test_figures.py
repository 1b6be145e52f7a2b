"""Figures combine over stages as they are declared."""

from pytest import approx
from sites import battery, demand, grid

STAGES = {"stages": "[2030, 2039]", "prj_duration": 10}


def test_the_shortest_survival_is_that_of_the_weakest_stage(solve):
    store = battery("[2030 2 kWh; 2039 50 kWh]", soc_init=1, opex_spec=1)
    figures = solve(STAGES, grid=grid(), dem=demand(1000, critical_share=1), ess=store).summary["scenario"]
    assert [figures["outage_hours_min"], figures["outage_hours_median"]] == approx([2, 2])


def test_the_highest_draw_is_that_of_any_stage(solve):
    figures = solve(STAGES, grid=grid(), dem=demand("[2030 9 kW; 2039 1 kW]")).summary["grid"]
    assert figures["pwr_g2s_max_observed"] == approx(9000)
    assert figures["e_yrl_out"] == approx(8760 * (0.9 * 9000 + 0.1 * 1000))
