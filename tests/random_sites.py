"""Sites drawn at random, on which all ways of solving must agree."""

import numpy as np
import sites
from sites import Trip


def random_site(seed, sizing, steps_an_hour=1, days=2):
    """Always feasible, thanks to an expensive generator and boiler."""
    rng = np.random.default_rng(seed)
    steps = 24 * days * steps_an_hour

    def series(low, high):
        return rng.uniform(low, high, steps)

    def chance(share=0.5):
        return bool(rng.random() < share)

    def efficiency():
        return round(rng.uniform(0.8, 1), 3)

    def bus():
        return str(rng.choice(["ac", "dc"]))

    def sized(price, most):
        invest = {"invest": True, "size_max": most} if sizing and chance(0.7) else {}
        return {"capex_spec": price, "mntex_spec": price / 50, "ls": int(rng.integers(5, 25))} | invest

    def tours():
        starts = 24 * np.arange(days) + rng.integers(5, 12, days)
        return [
            Trip(t, t + rng.integers(2, 8), rng.uniform(500, 5000), 20, rng.choice(["", "ac", "dc"])) for t in starts
        ]

    sun = np.tile(np.maximum(np.sin((np.arange(24 * steps_an_hour) / steps_an_hour - 6) * np.pi / 12), 0), days)
    price = series(-5e-5, 4e-4)
    blocks = {
        "core": sites.core(rng.uniform(2e3, 1e4), eff_acdc=efficiency(), eff_dcac=efficiency(), capex_spec=0.1, ls=20)
        | ({"invest_acdc": True, "invest_dcac": "equal" if chance() else True} if sizing else {}),
        "dem": sites.demand(series(0, 8000), voll=2e-3 if chance(0.2) else None),
        "grid": sites.grid(rng.uniform(2e3, 1e4), size_s2g_existing=rng.uniform(0, 5e3), eff=efficiency())
        | {"opex_spec_g2s": price, "opex_spec_s2g": 3e-5 - price, "co2_spec": series(1e-4, 5e-4)}
        | {"res_only": chance(0.3), "availability": series(0.5, 1) if chance(0.3) else 1}
        | ({"peakshaving": rng.choice(["day", "month"]), "opex_spec_peak": 0.002} if chance() else {})
        | (
            {"markets": {"spot": {"opex_spec_g2s": price, "pwr_g2s": 1500}, "fix": {"opex_spec_g2s": 2e-4}}}
            if chance(0.3)
            else {}
        )
        | ({"invest_g2s": True, "capex_spec": 0.3, "ls": 30} if sizing else {}),
        "gen": sites.source(5e4, opex_spec=9e-4, eff=efficiency(), e_yrl_min=2e5 if chance(0.2) else None),
        "pv": sites.pv(rng.uniform(0, 9e3), sun * series(0.2, 1), system=bus(), eff=efficiency(), **sized(0.9, 3e4)),
        "ess": sites.battery(rng.uniform(0, 2e4), system=bus(), soc_init=rng.random(), soh_init=rng.uniform(0.8, 1))
        | {"eff_roundtrip": efficiency(), "eff_acdc": efficiency(), "sdr": 0.1, "crate_chg": 0.4, "crate_dis": 0.7}
        | ({"res_only": True, "soc_init": 0, "soh_init": 1} if chance(0.2) else {})
        | sized(0.2, 5e4),
        "bev": sites.vehicles(tours(), tours(), soc_init=0.7, pwr_chg=4000, pwr_dis=3000, sdr=0.05, system="ac")
        | {"eff_chg_ac": efficiency(), "eff_dis_ac": efficiency(), "eff_storage_roundtrip": efficiency()}
        | {"pwr_ext_ac": 2000, "pwr_ext_dc": 9000, "opex_spec_ext_ac": 3e-4, "opex_spec_ext_dc": 5e-4}
        | (
            {"lvl_cap": rng.choice(["ud", "v2v", "v2s"]), "balanced": chance(), **sized(0.1, 3e4)}
            if chance(0.75)
            else {"mode_scheduling": rng.choice(["uc", "fcfs", "soc", "equal"]), "power_lim_static": 6000}
        ),
    }
    if chance():
        blocks |= {
            "warmth": sites.demand(series(0, 6000), system="heat"),
            "boiler": sites.source(2e4, system="heat", opex_spec=4e-4),
            "gas": sites.grid(system="gas", opex_spec_g2s=6e-5, co2_spec=2e-4),
            "pump": sites.converter(2000, {"ac": 1}, {"heat": series(2, 4)}, availability=0.9, **sized(0.5, 9e3)),
            "chp": sites.converter(1500, {"gas": 1}, {"ac": 0.35, "heat": 0.5}, beta=0.15 if chance() else None),
            "tank": sites.store(8000, "heat", loss_rate=0.02, loss_fixed_rel=0.001, loss_fixed_abs=10, eff_chg=0.95)
            | {"soc_init": "opt" if chance() else 0.5, "soc_min": 0.1, **sized(0.03, 4e4)},
        }
    scenario = {"timestep": f"{60 // steps_an_hour}min", "sim_duration": f"{24 * days}h", "prj_duration": 20}
    scenario |= {"wacc": 0.05, "co2_price": 0.1, "salvage": chance(), "invest_max": 4e4 if chance(0.3) else None}
    return scenario | ({"dump": "heat"} if "tank" in blocks and chance() else {}), blocks
