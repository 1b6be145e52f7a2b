"""A plan costs the same whether the optimiser chose it, a design holds it, or a user typed it."""

import tempfile

import numpy as np
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import demand, grid, source

from revoletion import solve_scenario

YEARS = (2030, 2033, 2037)


def by_year(values):
    return "[" + "; ".join(f"{year} {value}" for year, value in zip(YEARS, values, strict=True)) + "]"


def changing(*values):
    one = st.sampled_from(values)
    return one | st.tuples(one, one, one).map(by_year)


FRAMES = st.fixed_dictionaries(
    {"prj_duration": st.sampled_from([9, 14]), "wacc": st.sampled_from([0, 0.06])},
    optional={"salvage": st.just(True), "tax_rate": st.just(0.3), "mntex_escalation": st.just(0.04)},
)
TERMS = st.fixed_dictionaries(
    {"capex_spec": changing(0.5, 1, 3), "ls": changing(3, 4.5, 20)},
    optional={
        "capex_fix": changing(0, 400, 5000),
        "ccr": st.sampled_from([0.9, 1.05]),
        "mntex_spec": changing(0.01, 0.05),
        "mntex_share": changing(0.01, 0.04),
        "mntex_fix": st.just(30),
        "capex_share_repl": st.just(0.6),
        "grant_share": changing(0.2, 0.5),
        "grant_max": changing(300, 2000),
        "depreciation": st.sampled_from([2, "macrs5"]),
        "co2_embodied_spec": st.just(0.1),
    },
)
OWNED = st.sampled_from(
    [{}, {"size_existing": 700}, {"size_existing": 700, "capex_existing": False}],
)
LOADS = st.tuples(*[st.sampled_from([0, 1000, 2500, 6000])] * 3).map(by_year)


@settings(max_examples=40, deadline=None, derandomize=True, phases=[Phase.generate])
@given(FRAMES, TERMS, OWNED, LOADS)
def test_a_plan_that_is_typed_in_costs_what_it_does_when_sized(frame, terms, owned, load):
    frame |= {"stages": str(list(YEARS)), "sim_duration": "2h"}
    around = {"grid": grid(500, opex_spec_g2s=1e-4), "dem": demand(load)}
    with tempfile.TemporaryDirectory() as folder:
        scenario = sites.load(folder, frame, gen=source(0, invest=True, size_max=9000, **terms) | owned, **around)
        sized = solve_scenario(scenario, mip_gap=0)
        results = [solve_scenario(scenario.with_design(sized.design), mip_gap=0)]
        sizes = [sized.design["gen", "size", year] for year in YEARS]
        # A size that is typed cannot say that only a part of it is owned at the start.
        if owned.get("capex_existing", True) or sizes[0] == approx(700):
            plant = source(0, **terms) | owned | {"size_existing": by_year(sizes)}
            results.append(sites.solve(folder, frame, gen=plant, **around))

    for result in results:
        assert result.cashflows.to_numpy() == approx(sized.cashflows.to_numpy(), abs=1e-2)
        assert result.summary["scenario", "co2_prj"] == approx(sized.summary["scenario", "co2_prj"])
    figures, bought = sized.summary["scenario"], sized.purchases
    assert figures["objective_opt"] == approx(figures["totex_ann"], abs=1e-2)
    assert bought.price.sum() == approx(-sized.cashflows["capex"].sum(), abs=1e-4)
    assert bought.grant.sum() == approx(np.sum(sized.cashflows.get("grant", 0)), abs=1e-4)
