"""Who is ranked, and the business case against the baseline. Expected values are worked out on paper."""

from dataclasses import replace

import pandas as pd
import pytest
import sites

from revoletion import InputError, ScenarioResult, compare
from revoletion.evaluation.comparison import Comparison
from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.model.service import Service

COLUMNS = ["rank", "not_ranked_because", "caveats", "npv_gain", "capex_extra", "saving_yrl", "irr", "payback_years"]


@pytest.fixture
def site(tmp_path):
    """A load of 1 kW at 0.25 a kWh costs 2,190 a year. The project lasts two years at 10 %."""

    def solve(name, scenario=None, **blocks):
        blocks = {"grid": sites.grid(opex_spec_g2s=2.5e-4), "dem": sites.demand(1000)} | blocks
        terms = {"prj_duration": 2, "wacc": 0.1} | (scenario or {})
        return replace(sites.solve(tmp_path, terms, check=False, **blocks), name=name)

    return solve


def paying(name, *cash, wacc=0.05, **fields):
    npv = sum(flow / (1 + wacc) ** year for year, flow in enumerate(cash))
    return Candidate(name, "successful", npv=npv, cash=cash, wacc=wacc, **fields)


def missing(percent, kind="distance", priced=False, asked=1000):
    return Service(kind, asked, asked * percent / 100, priced, "vans.the_key")


def table(*candidates, baseline=None):
    return Comparison(candidates, baseline).frame()


def test_the_business_case_of_a_source_that_halves_the_bill(site):
    own = sites.pv(500, [1], capex_spec=3, mntex_spec=0.19, ls=2)
    result = compare([site("now"), site("solar", pv=own)])
    assert (list(result.index), list(result.columns), result.index.name) == (["solar", "now"], COLUMNS, "scenario")
    # 1,500 and 95 of maintenance at the start; then 1,095 - 95, and 1,095.
    solar = result.loc["solar"]
    assert solar["npv_gain"] == pytest.approx(-1595 + 1000 / 1.1 + 1095 / 1.21)
    assert (solar["capex_extra"], solar["saving_yrl"]) == pytest.approx((1500, 1000))
    assert solar["payback_years"] == pytest.approx(1 + 595 / 1095)
    assert solar["irr"] == pytest.approx((1000 + (1000**2 + 4 * 1595 * 1095) ** 0.5) / (2 * 1595) - 1)
    assert result.loc["now", "npv_gain":"saving_yrl"].tolist() == [0, 0, 0]
    assert result.loc["now", ["irr", "payback_years"]].isna().all()
    assert result["rank"].tolist() == [1, 2]


def test_a_dict_names_the_results_and_the_baseline(site):
    results = {price: site("same", grid=sites.grid(opex_spec_g2s=price / 1e3)) for price in (0.1, 0.2)}
    assert compare(results, baseline=0.2).loc[0.1, "saving_yrl"] == pytest.approx(876)
    with pytest.raises(InputError, match="2 results are called 'same'"):
        compare(results.values())
    with pytest.raises(InputError, match="the baseline 'other' is not among"):
        compare(results, "other")
    with pytest.raises(InputError, match="at least one"):
        compare([])
    with pytest.raises(InputError, match="needs what solve_scenario returns"):
        compare({"a": 1})


def test_revenue_counts_for_the_rank_and_the_saving(site):
    result = compare([site("idle"), site("selling", dem=sites.demand(1000, crev_spec=1e-4))])
    assert result.loc["selling", ["rank", "saving_yrl"]].tolist() == pytest.approx([1, 876])


@pytest.mark.parametrize("terms", [{"currency": "CHF"}, {"wacc": 0.5}, {"prj_duration": 1}], ids=str)
def test_other_terms_than_the_baselines_are_not_ranked_and_have_no_gain(site, terms):
    results = [site("a"), site("b", terms), site("c", grid=sites.grid(opex_spec_g2s=1e-4))]
    result = compare(results)
    assert result["rank"].dropna().to_dict() == {"c": 1, "a": 2}
    assert next(iter(terms)) in result.loc["b", "not_ranked_because"]
    assert result.loc["b", "npv_gain":].isna().all()
    assert compare(results, "b")["rank"].dropna().to_dict() == {"b": 1}


@pytest.mark.parametrize("kind", ["distance", "driving energy", "battery rentals"])
def test_one_point_above_the_lowest_unpriced_shortfall_is_the_limit(kind):
    shares = {"least": 2, "at_limit": 3, "beyond": 3.01}
    result = table(*(paying(name, share, services=(missing(share, kind),)) for name, share in shares.items()))
    assert result["rank"].dropna().to_dict() == {"at_limit": 1, "least": 2}
    assert "vans.the_key" in result.loc["beyond", "not_ranked_because"]
    assert result.loc["beyond", "npv_gain"] == pytest.approx(1.01)
    assert result.loc["at_limit", "caveats"].startswith("3 % of the")


def test_a_priced_shortfall_is_ranked_and_fleets_count_together():
    result = table(
        paying("all", 0, services=(missing(0),)),
        paying("priced", 2, services=(missing(50, priced=True),)),
        paying("small_fleet", 1, services=(missing(0, asked=990), missing(90, asked=10))),
    )
    assert result["rank"].to_dict() == {"priced": 1, "small_fleet": 2, "all": 3}
    assert "50 % of the km are not driven" in result.loc["priced", "caveats"]


def test_a_diesel_fleet_charges_nothing_on_the_road():
    result = table(paying("electric", 9, services=(missing(5, "driving energy"),)), paying("diesel", 1))
    assert result["rank"].dropna().to_dict() == {"diesel": 1}
    assert "The baseline electric leaves part of its job undone" in result.loc["diesel", "caveats"]


def test_a_smaller_job_gets_a_caveat(site):
    week = site("week", {"sim_duration": "168h"})
    result = compare(
        [site("a"), site("half", dem=sites.demand(500)), site("shed", dem=sites.demand(1000, voll=1e-5)), week]
    )
    assert "4,380 kWh of demand a year, against 8,760" in result.loc["half", "caveats"]
    assert result.loc["shed", "caveats"].startswith("100 % of the load is not served")
    assert "It simulates 7d from" in result.loc["week", "caveats"]
    assert (
        "0 km to drive a year, against 1,000"
        in table(paying("a", 0, services=(missing(0),)), paying("b", 1))["caveats"]["b"]
    )


def test_a_result_at_the_time_limit_is_shown_but_not_ranked():
    result = table(paying("a", -9), replace(paying("cut", -1), status="time_limit", gap=0.034))
    assert pd.isna(result.loc["cut", "rank"])
    assert "time limit, up to 3.4 % from the optimum" in result.loc["cut", "not_ranked_because"]
    assert result.loc["cut", "npv_gain"] == 8


def test_a_baseline_without_a_result_is_replaced_only_if_it_was_not_named(site):
    results = [ScenarioResult.without_figures("weak", "infeasible"), site("a"), site("b", grid=sites.grid())]
    default, named = compare(results), compare(results, "weak")
    assert default.loc["b", "saving_yrl"] == pytest.approx(2190)
    assert "the gains are against a" in default.loc["b", "caveats"]
    assert named["rank"].dropna().to_dict() == {"b": 1, "a": 2}
    assert named["npv_gain"].isna().all()
    assert compare(results[:1]).loc["weak", "not_ranked_because"] == "It has no result (infeasible)."


def test_the_solvers_noise_makes_no_winner_and_no_return():
    result = table(
        paying("noisy", -1e6 - 1e-4, -1e5 + 1e-3), paying("now", -1e6, -1e5), paying("worse", -2e6, 0), baseline="now"
    )
    assert list(result["rank"].items()) == [("now", 1), ("noisy", 1), ("worse", 3)]
    assert result.loc["noisy", "npv_gain"] == 0
    assert pd.isna(result.loc["noisy", "irr"])


@pytest.mark.parametrize(
    ("cash", "irr", "payback"),
    [
        ((-100, 290, -180), 1.0, 100 / 290),  # -10 % is a rate too, and nearer 0, but this one gains
        ((-100, 90, 0), -0.1, None),
        ((100, -150, 0), None, None),  # a loan at 50 % is no return of 50 %
        ((10, 10, 10), None, 0),
    ],
)
def test_the_rate_of_return_agrees_with_the_gain(cash, irr, payback):
    row = Comparison([paying("now", 0, 0, 0), paying("new", *cash)]).rows
    (new,) = (own for own in row if own.scenario == "new")
    assert (new.irr, new.payback_years) == pytest.approx((irr, payback))


def test_a_tax_that_only_one_scenario_has_is_a_caveat(tmp_path):
    site = {"grid": sites.grid(opex_spec_g2s=2e-4), "dem": sites.demand(1000)}
    table = compare({"gross": sites.solve(tmp_path, **site), "net": sites.solve(tmp_path, {"tax_rate": 0.3}, **site)})
    assert table["caveats"].to_dict() == {
        "net": "Its tax_rate is 0.3, and that of the baseline 0.0; that alone can change its value.",
        "gross": "",
    }
