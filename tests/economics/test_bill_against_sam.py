"""Random tariffs, billed by NREL's System Advisor Model. Its year starts on a Monday, as 2018 does."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from PySAM import Utilityrate5
from pytest import approx
from tariff_cases import billed, record

UNITS = ("kWh", "kWh/kW", "kWh daily", "kWh/kW daily")  # in SAM's order
USUAL_END = (12_000, 150, 400, 5)


def random_tariff(rng, unit, exports):
    def structure(periods, ends, price, **more):
        return [
            [{"rate": rng.uniform(0.2, 1) * price, "max": end, **more} for end in (*ends, 1e38)] for _ in range(periods)
        ]

    def ends(usual):
        return np.sort(rng.uniform(0.2, 3, rng.integers(3)) * usual).tolist()

    def schedule(periods):
        if exports:  # SAM drops the surplus of a period that lacks midnight, 06:00, noon and 18:00
            return [(np.repeat([0, 1, 2, 1], [3, 6, 6, 9]) % periods).tolist()] * 12
        return rng.integers(periods, size=(12, 24)).tolist()

    periods = rng.integers(1, 4, 3).tolist()
    minimum = rng.integers(3)  # not both, as SAM leaves the months' top-ups out of the year's sum
    return {
        "energyratestructure": structure(periods[0], ends(USUAL_END[unit]), 0.3, unit=UNITS[unit]),
        "demandratestructure": structure(periods[1], ends(40), 15),
        "flatdemandstructure": structure(periods[2], ends(40), 15),
        "flatdemandmonths": rng.integers(periods[2], size=12).tolist(),
        **{f"energy{days}schedule": schedule(periods[0]) for days in ("weekday", "weekend")},
        **{f"demand{days}schedule": schedule(periods[1]) for days in ("weekday", "weekend")},
        "fixedmonthlycharge": rng.uniform(0, 100),
        "minmonthlycharge": 4000.0 * (minimum == 1),
        "annualmincharge": 70_000.0 * (minimum == 2),
        "dgrules": "Net Metering",
    }


def bill_by_sam(tariff, unit, load):
    def rows(periods, first):
        return [
            (p, t, tier["max"], tier["rate"])
            for p, tiers in enumerate(periods, first)
            for t, tier in enumerate(tiers, 1)
        ]

    rates = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 0,
        "ur_nm_yearend_sell_rate": 0,
        "ur_nm_credit_month": 11,
        "ur_nm_credit_rollover": 0,
        "ur_monthly_fixed_charge": tariff["fixedmonthlycharge"],
        "ur_monthly_min_charge": tariff["minmonthlycharge"],
        "ur_annual_min_charge": tariff["annualmincharge"],
        "ur_ec_tou_mat": [(p, t, end, unit, rate, 0) for p, t, end, rate in rows(tariff["energyratestructure"], 1)],
        "ur_dc_enable": 1,
        "ur_dc_tou_mat": rows(tariff["demandratestructure"], 1),
        "ur_dc_flat_mat": rows([tariff["flatdemandstructure"][period] for period in tariff["flatdemandmonths"]], 0),
    }
    for short, kind in (("ec", "energy"), ("dc", "demand")):
        for days in ("weekday", "weekend"):
            rates[f"ur_{short}_sched_{days}"] = (np.array(tariff[f"{kind}{days}schedule"]) + 1).tolist()
    sam = Utilityrate5.new()
    sam.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": np.maximum(-load, 0).tolist(), "degradation": [0]},
            "Load": {"load": np.maximum(load, 0).tolist()},
            "ElectricityRates": rates,
        }
    )
    sam.execute()
    return sam.Outputs.export()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(0, 3), st.booleans())
def test_a_bill_is_that_of_sam(tmp_path_factory, seed, unit, exports):
    rng = np.random.default_rng(seed)
    tariff = random_tariff(rng, unit, exports)
    load = rng.gamma(4, 5, 8760) * np.repeat(rng.uniform(0.3, 2, 12), 730)
    load -= exports * 50 * np.sin(np.arange(8760) / 8760 * np.pi) * (np.arange(8760) % 24 > 11)
    ours, sam = billed(record(tmp_path_factory.getbasetemp(), **tariff), load), bill_by_sam(tariff, unit, load)
    demand = np.add(sam["year1_monthly_dc_fixed_with_system"], sam["year1_monthly_dc_tou_with_system"])
    assert ours["demand"] == approx(demand, abs=0.005)
    assert ours["energy"] == approx(sam["year1_monthly_ec_charge_with_system"], abs=0.005)
    assert ours["all"].sum() == approx(sam["utility_bill_w_sys_year1"], abs=0.005)
