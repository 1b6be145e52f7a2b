"""All that is bought is priced by one register, whoever chose it. The expected values are worked out on paper."""

import pytest
import sites
from pytest import approx
from sites import Trip, battery, demand, diesels, grid, source, vehicles

from revoletion import compare

TWO_STAGES = {"stages": "[2030, 2035]", "prj_duration": 10, "sim_duration": "4h"}
RISING = "[2030 4 kW; 2035 9 kW]"


def cost(result, key="capex_dis"):
    return result.summary["scenario", key]


def bought(result, *columns):
    return result.purchases[list(columns)].to_numpy().tolist()


def trucks(**keys):
    own = {"num": "[2030 1; 2035 2]", "capex_glider": 50_000, "ls": 10}
    return vehicles([Trip(1, 2)], [Trip(1, 2)], **own | keys)


@pytest.mark.parametrize("how", [{"size_g2s_existing": RISING}, {"invest_g2s": True, "size_g2s_max": RISING}])
def test_each_enlargement_pays_the_fixed_cost(solve, how):
    line = grid(0, capex_spec=0.1, capex_fix=700, ls=50) | how
    result = solve(TWO_STAGES | {"wacc": 0.05}, grid=line, dem=demand(RISING))
    assert cost(result) == approx(400 + 700 + (500 + 700) / 1.05**5)


@pytest.mark.parametrize("how", [{"size_g2s_existing": RISING}, {"invest_g2s": True, "size_g2s_max": 20_000}])
def test_what_is_owned_at_the_start_does_not_grow_for_nothing(solve, how):
    line = grid(4000, capex_existing_g2s=False, capex_spec=0.1, capex_fix=700, ls=50) | how
    assert cost(solve(TWO_STAGES, grid=line, dem=demand(RISING))) == approx(500 + 700)


def test_stronger_chargers_are_new_chargers(solve):
    fleet = trucks(num=2, capex_glider=0, pwr_chg="[2030 2 kW; 2035 6 kW]", capex_charger="[2030 300; 2035 800]")
    result = solve(TWO_STAGES, grid=grid(), ev=fleet)
    assert result.purchases.groupby("year").price.sum().to_dict() == {0: 600, 5: 1600}


@pytest.mark.parametrize("how", [{"size_existing": 1000}, {"invest": True}, {"invest": True, "renew": False}])
def test_a_replacement_has_the_lifespan_of_its_year(solve, how):
    plant = source(0, capex_spec=2, ls="[2030 5; 2035 15]") | how
    result = solve(TWO_STAGES | {"prj_duration": 20}, gen=plant, dem=demand(1000))
    assert bought(result, "year", "price", "lifespan") == [[0, approx(2000), 5], [5, approx(2000), 15]]


@pytest.mark.parametrize(
    ("keys", "load", "yearly"),
    [
        ({"capex_spec": "[2030 2; 2035 1]"}, 1000, 0.03 * 2000),
        ({"capex_spec": "[2030 2; 2035 1]"}, "[2030 0; 2035 1000]", 0.03 * 1000),
        ({"capex_spec": 2, "ccr": 0.8}, "[2030 0; 2035 1000]", 0.03 * 2000 * 0.8**5),
    ],
)
def test_maintenance_is_a_share_of_what_the_piece_cost(solve, keys, load, yearly):
    result = solve(TWO_STAGES, gen=source(0, invest=True, ls=20, mntex_share=0.03, **keys), dem=demand(load))
    assert result.summary["gen", "mntex_yrl_2035"] == approx(yearly)


@pytest.mark.parametrize(
    ("keys", "grants"),
    [
        ({"grant_share": 0.3, "grant_max": 1e6}, [15_000, 15_000]),
        ({"grant_share": "[2030 0.3; 2033 NaN]", "grant_max": 1e6}, [15_000, 0]),
        ({"grant_max": "[2030 20000; 2035 20000]"}, [20_000, 0]),
        ({"grant_max": "[2030 20000; 2035 12000]"}, [20_000, 0]),
        ({"grant_max": "[2030 20000; 2035 26000]"}, [20_000, 6000]),
    ],
)
def test_the_grant_of_a_year_follows_the_terms_in_force(solve, keys, grants):
    result = solve(TWO_STAGES, grid=grid(), ev=trucks(**keys))
    assert result.purchases.groupby("year").grant.sum().tolist() == approx(grants)


def test_salvage_does_not_return_the_grant(solve):
    """An idle battery that is bought in the last year would else earn 30 % of its price."""
    frame = TWO_STAGES | {"stages": "[2030, 2039]", "salvage": True}
    store = battery(0, invest=True, size_max=1e5, capex_spec=0.4, ls=20, grant_share=0.3)
    assert solve(frame, grid=grid(), dem=demand(1000), ess=store).summary["ess", "size"] == 0
    given = solve(frame, grid=grid(), ess=store | {"invest": False, "size_max": None, "size_existing": 1000})
    assert bought(given, "kind", "price", "grant") == [["new", 400, 120], ["salvage", approx(-280 / 2), 0]]


def test_a_tariff_by_year_still_escalates(solve, tmp_path):
    for name, cents in (("old", 20), ("new", 30)):
        (tmp_path / f"{name}.csv").write_text(f"charge,price,unit\nenergy,{cents},ct/kWh\n")
    line = grid(tariff=f"[2030 {tmp_path}/old.csv; 2035 {tmp_path}/new.csv]")
    result = solve(TWO_STAGES | {"opex_escalation": 0.03}, grid=line, dem=demand(1000))
    assert cost(result, "opex_prj") == approx(sum(8760 * (0.2 if y <= 5 else 0.3) * 1.03**y for y in range(1, 11)))


def test_an_amount_by_year_replaces_its_own_escalation_alone(solve):
    line = grid(opex_spec_g2s="[2030 1e-4; 2035 2e-4]", peakshaving="year", opex_spec_peak=0.1)
    result = solve(TWO_STAGES | {"opex_escalation": 0.03}, grid=line, dem=demand(1000))
    assert cost(result, "opex_prj") == approx(5 * 876 + 5 * 1752 + sum(100 * 1.03**y for y in range(1, 11)))


def test_a_year_that_no_stage_reaches_is_a_caveat(solve):
    result = solve(TWO_STAGES, grid=grid(), ev=trucks(num="[2030 1; 2037 2]"))
    assert any("block ev, key num" in caveat and "2037" in caveat for caveat in result.caveats)


def test_the_register_lists_what_is_new_replaced_and_sold(solve):
    plant = source(2000, capex_spec=1, capex_fix=100, ls=4, ccr=0.5, grant_share=0.1)
    result = solve({"prj_duration": 6, "salvage": True}, gen=plant)
    assert list(result.purchases) == ["year", "block", "item", "kind", "quantity", "unit", "price", "grant", "lifespan"]
    sizes = result.purchases.query("item == 'size'")
    assert sizes[["year", "kind", "quantity", "unit", "price", "grant"]].to_numpy().tolist() == [
        [0, "new", 2, "kW", 2000, 200],
        [4, "replacement", 2, "kW", 125, 0],
        [6, "salvage", 2, "kW", -62.5, 0],
    ]
    assert result.purchases.price.sum() == approx(2100 * (1 + 1 / 16 - 1 / 32))


def test_the_yearly_average_counts_a_replacement_with_its_tax_relief(solve):
    """Keeping the van means a new one for 40,000 in year 5, of which tax returns a quarter: 3,000 a year."""
    frame = TWO_STAGES | {"tax_rate": 0.25}
    van = diesels([], capex_glider=40_000, capex_existing=False, age_installed=5, ls=10, depreciation=5)
    kept = solve(frame, van=van)
    assert bought(kept, "year", "kind", "price") == [[5, "replacement", 40_000]]
    table = compare({"keep": kept, "none": sites.solve(solve.args[0], frame, van=van | {"capex_glider": 0})})
    assert table.loc["none", "npv_gain"] == approx(30_000)
