"""Sites drawn at random, on which all ways of solving must agree, and the model's laws must hold."""

import numpy as np
import sites
from rental_cases import MAPPER_HEADER, TRIP, usecase_text
from sites import Trip
from tariff_cases import charge, record, schedules, sheet


def random_site(seed, sizing, steps_an_hour=1, days=2, folder=None, without=()):
    """Its loads can always be served, by an expensive generator and boiler.

    With a `folder` for their files, it also has some of the `FEATURES`, apart from those named in `without`.
    """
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
    scenario |= {"dump": "heat"} if "tank" in blocks and chance() else {}
    for number, (name, (share, add)) in enumerate(FEATURES.items()) if folder else ():
        own = np.random.default_rng([seed, number])  # so that leaving one out changes no other
        if own.random() < share and name not in without:
            add(own, scenario, blocks, folder)
    return scenario, blocks


FEATURES = {}


def feature(share):
    """Makes a function one of the `FEATURES`, which this share of the sites has."""
    return lambda add: FEATURES.setdefault(add.__name__, (share, add))


def _some(rng, **keys):
    return {key: value for key, value in keys.items() if rng.random() < 0.5}


def _file(folder, name, text):
    (path := folder / name).write_text(text)
    return path


@feature(0.7)
def finance(rng, scenario, blocks, folder):
    scenario |= _some(rng, tax_rate=0.3, opex_escalation=0.03, mntex_escalation=0.02)
    for name in ("pv", "ess", "bev"):
        blocks[name] |= _some(rng, grant_share=0.3, grant_max=900, ccr=0.97, mntex_share=0.01, depreciation="macrs5")
        blocks[name] |= _some(rng, age_installed=4, capex_existing=False)


@feature(0.3)
def fixed_costs(rng, scenario, blocks, folder):
    blocks[rng.choice(["pv", "ess"])] |= _some(rng, capex_fix=1500, mntex_fix=40, size_min=12_000)


@feature(0.4)
def price_sheet(rng, scenario, blocks, folder):
    rows = [
        [charge("day, 5, ct/kWh", hours="08:00-20:00")],
        [charge("first, 2, ct/kWh", up_to=600), charge(f"rest, {rng.choice([1, 4])}, ct/kWh", above=600)],
        [
            charge("demand, 6, kW/month", months=months, hours="10:00-19:00", ratchet="70 %")
            for months in ("May", "Jun")
        ],
        [charge("least, 150, month", kind="minimum")],
    ]
    chosen = [row for own in rows if rng.random() < 0.5 for row in own]
    blocks["grid"]["tariff"] = sheet(folder, "meter, 9, month", *chosen)
    scenario["starttime"] = "2024-05-31"


@feature(0.2)
def net_metering(rng, scenario, blocks, folder):
    rates = [[{"rate": rng.uniform(0.05, 0.2), "sell": 0.02}] for _ in range(2)]
    fields = schedules("energy", [0] * 8 + [1] * 16) | _some(rng, fueladjustmentsmonthly=[0.01, 0.02] * 6)
    blocks["grid"]["tariff"] = record(folder, energyratestructure=rates, dgrules="Net Metering", **fields)
    scenario["starttime"] = rng.choice(["2024-05-31", "2024-12-31"])


@feature(0.3)
def shared_chargers(rng, scenario, blocks, folder):
    blocks["bev"] |= {"chargers": rng.choice(["1", "opt"]), "capex_charger": 800}


@feature(0.4)
def duties(rng, scenario, blocks, folder):
    rows = [f"{hour}:00,{hour + rng.integers(2, 6)}:00,{rng.integers(20, 140)}\n" for hour in rng.integers(5, 15, 3)]
    shared = {"data_source": "duties", "ls": 8, "capex_glider": 9000}
    shared["filename"] = _file(folder, "duties.csv", "departure,arrival,km\n" + "".join(rows))
    vans = {"consumption": 150, "size_existing": 16_000, "pwr_chg": 5000, "capex_charger": 700}
    blocks["vans"] = {"class": "ElectricFleet"} | shared | vans | _some(rng, pwr_chg_curve={0: 1, 0.8: 1, 1: 0.3})
    blocks["diesels"] = {"class": "CombustionFleet", "opex_spec_dist": 0.2, "co2_spec_dist": 0.25} | shared


@feature(0.25)
def sessions(rng, scenario, blocks, folder):
    day = scenario.get("starttime", sites.FRAME["starttime"])
    rows = [f"{day} {hour}:00,{day} {hour + 4}:00,{rng.integers(2, 12)}\n" for hour in rng.integers(10, 18, 3)]
    path = _file(folder, "sessions.csv", "plug_in,plug_out,energy (kWh)\n" + "".join(rows))
    blocks["guests"] = {"class": "ElectricFleet", "data_source": "sessions", "filename": path, "pwr_chg": 4000}


@feature(0.2)
def rentals(rng, scenario, blocks, folder):
    scenario["filename_mapper"] = _file(folder, "mapper.csv", f"{MAPPER_HEADER}all,all,all,A,3,0\n")
    path = _file(folder, "usecases.csv", usecase_text(A={"tour": TRIP}))
    blocks["pool"] = {"class": "Fleet", "subfleets": "['cars']", "data_source": "usecases", "filename": path}
    blocks["cars"] = {"type_unit": "ev", "num": 2, "size_existing": 30_000, "pwr_chg": 6000, "opex_spec_road": 6e-4}


@feature(0.3)
def hubs(rng, scenario, blocks, folder):
    blocks["bev"]["hub"] = "yard"
    line = {"class": "Line", "from": "main", "to": "yard", "eff": 0.97, "capex_spec": 0.05, "ls": 30}
    blocks["cable"] = line | ({"invest": True} if "invest_g2s" in blocks["grid"] else {"size_existing": 9000})


@feature(0.2)
def aging(rng, scenario, blocks, folder):
    blocks["ess"] |= {"aging": True, "chemistry": rng.choice(["lfp", "nmc"])}


@feature(0.2)
def newer_release(rng, scenario, blocks, folder):
    scenario["dialect"] = "1.7"


@feature(0.3)
def stages(rng, scenario, blocks, folder):
    scenario |= {"stages": "[2027, 2034]"} | _some(rng, co2_price="[2027 0.05; 2034 0.2]")
    blocks["later"] = sites.demand("[2027 0 kW; 2034 3 kW]")
    blocks["pv"] |= _some(rng, stages=2034, renew=False)
    blocks["ess"] |= _some(rng, capex_spec_repl="[2027 0.2; 2034 0.1]", renew=False)


@feature(0.4)
def rolling(rng, scenario, blocks, folder):
    if not ("invest_g2s" in blocks["grid"] or "stages" in scenario or blocks["bev"].get("chargers") == "opt"):
        scenario |= sites.rolling(24, 12, invest_max=None)
        blocks["gen"]["e_yrl_min"] = None
        if "tank" in blocks:
            blocks["tank"]["soc_init"] = 0.5
