"""The benchmark's site and scenarios, in the keys of a scenario file."""

START, ZONE = "2025-01-02", "Europe/Berlin"
VEHICLE_WH = 60_000

FRAME = dict(
    starttime=START, timestep="15min", sim_duration=50, prj_duration=25, wacc=0.07, latitude=52.38, longitude=13.07
)
CORE = dict(size_acdc_existing=40e3, size_dcac_existing=40e3, eff_acdc=0.96, eff_dcac=0.95, capex_spec=0.08, ls=20)
BLOCKS = {
    "dem": ("FixedDemand", dict(load_profile="load")),
    "grid": (
        "GridConnection",
        dict(size_g2s_existing=90e3, size_s2g_existing="equal", opex_spec_g2s="buy", opex_spec_s2g="sell")
        | dict(capex_spec=0.1, mntex_spec=0.002, ls=30),
    ),
    "pv": (
        "PVSource",
        dict(size_existing=60e3, data_source="file", filename="pv", eff=0.97, capex_spec=0.9, mntex_spec=0.015, ls=25),
    ),
    "wind": ("WindSource", dict(size_existing=10e3, data_source="file", filename="wind", eff=0.95)),
    "gen": ("ControllableSource", dict(size_existing=8e3, opex_spec=3.1e-4)),
    "ess": (
        "StationaryEnergyStorage",
        dict(size_existing=50e3, soc_init=0, crate_chg=0.5, crate_dis=0.8, eff_roundtrip=0.9, sdr=0.02)
        | dict(capex_spec=0.25, mntex_spec=0.006, ls=10, ccr=0.97),
    ),
    "bev": (
        "VehicleCommoditySystem",
        dict(data_source="log", filename="log_50d", num=5, size_existing=VEHICLE_WH, lvl_cap="v2s", soc_init=0.8)
        | dict(pwr_chg=11e3, pwr_dis=11e3, eff_chg_ac=0.93, eff_dis_ac=0.92, eff_storage_roundtrip=0.95, sdr=0.02)
        | dict(soc_target_low=0.8, soc_return=0.15, dsoc_buffer=0.05),
    ),
}


def site(*changes, without=()):
    """The site with some blocks left out. Each change is a dict of keys by block."""
    classes = {name: class_name for name, (class_name, _) in BLOCKS.items() if name not in without}
    blocks = {"scenario": FRAME | {"blocks": classes}, "core": CORE} | {name: BLOCKS[name][1] for name in classes}
    for change in changes:
        blocks |= {name: blocks[name] | keys for name, keys in change.items()}
    return blocks


YEAR = {"scenario": dict(sim_duration=360), "bev": dict(filename="log_year")}
TEN_VEHICLES = {"bev": dict(num=10)}
DEPOT = {"grid": dict(size_g2s_existing=400e3), "bev": dict(num=100, filename="log_depot")}
DEPOT_YEAR = {"scenario": dict(sim_duration=360), "bev": dict(filename="log_depot_year")}
CHARGING_ONLY = {"bev": dict(lvl_cap="ud")}
TARIFF = {"grid": dict(tariff="tariff")}
SHARED = {"bev": dict(chargers=50)}
ROLLING = {"scenario": dict(strategy="rh", len_ph=48, len_ch=12)}
RULES = {"bev": dict(lvl_cap="ud", mode_scheduling="fcfs", power_lim_static=40e3)}
SIZING = {
    "core": dict(size_acdc_existing=0, size_dcac_existing=0, invest_acdc=True, invest_dcac=True),
    "grid": dict(size_g2s_existing=0, invest_g2s=True, invest_s2g="equal"),
    "pv": dict(size_existing=0, invest=True, size_max=150e3),
    "ess": dict(size_existing=0, invest=True),
}
RENTALS = {
    "scenario": dict(filename_mapper="mapper"),
    "bev": dict(data_source="usecases", filename="tours", power_lim_static=350e3),
}
SMALL = {"scenario": dict(sim_duration=2, timestep="1h")}
PLAIN = ("wind", "gen")
FIXED_COST = {"grid": dict(capex_fix=20e3, size_g2s_max=5e6, size_s2g_max=5e6)}


def too_small(watts):
    return {"grid": dict(size_g2s_existing=watts, invest_g2s=False)}


def vans(count, *changes):
    """Two weeks of vans with daily duties, behind a connection that is sized."""
    duties = dict(data_source="duties", filename=f"duties_{count}", num=count, consumption=200, soc_init=None)
    frame = {"scenario": dict(sim_duration=14), "bev": duties, "grid": SIZING["grid"]}
    return site(frame, *changes, without=(*PLAIN, "pv", "ess"))


SCENARIOS = {
    "dispatch_50d": site(),
    "rolling_50d": site(ROLLING),
    "rules_50d": site(TEN_VEHICLES, RULES, without=(*PLAIN, "ess")),
    "sizing_50d": site(SIZING, without=PLAIN),
    "dispatch_year": site(YEAR, TEN_VEHICLES),
    "sizing_year": site(YEAR, SIZING, without=PLAIN),
    "depot_100": site(DEPOT, without=PLAIN),
    "depot_100_ud": site(DEPOT, CHARGING_ONLY, without=PLAIN),
    "depot_100_sizing": site(DEPOT, SIZING, without=PLAIN),
    "depot_year_ud": site(DEPOT, DEPOT_YEAR, SIZING, CHARGING_ONLY, without=PLAIN),
    "depot_year": site(DEPOT, DEPOT_YEAR, SIZING, without=PLAIN),
    "shared_year_ud": site(DEPOT, DEPOT_YEAR, SIZING, CHARGING_ONLY, SHARED, TARIFF, without=PLAIN),
    "shared_year": site(DEPOT, DEPOT_YEAR, SIZING, SHARED, TARIFF, without=PLAIN),
    "depot_year_fix": site(DEPOT, DEPOT_YEAR, SIZING, FIXED_COST, without=PLAIN),
    "depot_year_short": site(DEPOT, DEPOT_YEAR, SIZING, too_small(60e3), without=PLAIN),
    "depot_year_500": site(
        DEPOT, DEPOT_YEAR, SIZING, CHARGING_ONLY, {"bev": dict(num=500, filename="log_500")}, without=PLAIN
    ),
    "vans_100": vans(100),
    "vans_100_short": vans(100, too_small(120e3)),
    "vans_100_fix": vans(100, FIXED_COST),
    "vans_300": vans(300),
    "vans_1000": vans(1000),
    "tariff_year": site(YEAR, TEN_VEHICLES, TARIFF),
    "rolling_1200": site(ROLLING, {"scenario": dict(len_ch=1)}),
    "rentals_year": site(DEPOT, YEAR, RULES, RENTALS, without=PLAIN),
    "rentals_90d": site(DEPOT, {"scenario": dict(sim_duration=90)}, RULES, RENTALS, without=PLAIN),
    "outage_year": site(YEAR, TEN_VEHICLES, {"dem": dict(critical_share=0.5)}),
    "small": site(SMALL),
}
EXAMPLES = {  # the project's own, with these changes
    "example": {},
    "example_fix": {("pv", "capex_fix"): "15000 EUR", ("battery", "capex_fix"): "5000 EUR"},
    "example_forecast": {("scenario", "replays"): "1"},
    "example_rules": {("scenario", "replays"): "1", ("scenario", "controller"): "rules"},
    "example_cases": {("scenario", "cases"): "scenario.seed=1..10"},
    "bus_order": {("scenario", "cases"): "buses/futures.csv", ("scenario", "service_min"): "99.9 %"},
}
