from effects import Given

SIZED = ("SystemCore", "GridConnection", "PVSource", "WindSource", "ControllableSource", "Converter", "Line")
STORES = ("StationaryEnergyStorage", "CarrierStorage")
FLEETS = ("VehicleCommoditySystem", "BatteryCommoditySystem")
YEARS = {"prj_duration": 10}
TAXED = YEARS | {"tax_rate": 0.3, "wacc": 0.05}
PEAK = {"peakshaving": "day", "opex_spec_peak": 0.01}
TARIFF = {"tariff": "FOLDER/tariff"}

FILES = {"tariff": "charge,price,unit\nenergy,0.2,kWh\ndemand,10,kW/month\n"}


def financed(price, upkeep):
    return {
        "mntex_escalation": Given(0.1, upkeep, YEARS),
        "grant_share": Given(0.5, price),
        "grant_max": Given(1, price),
        "depreciation": Given("macrs5", price, TAXED),
    }


def rising(**costs):
    return {"opex_escalation": Given(0.1, costs, YEARS)}


REPLACED = {"capex_spec": 1, "capex_fix": 10, "ls": 4}
CHANGES = [
    (
        ("scenario",),
        {
            "opex_escalation": 0.1,
            "mntex_escalation": Given(
                0.1,
                frame=YEARS,
                blocks={"core": {"mntex_spec": 1, "size_acdc_existing": 1e6, "size_dcac_existing": 1e6}},
            ),
            "crev_escalation": Given(
                0.1, blocks={"paid": {"class": "FixedDemand", "load_profile": 1, "crev_spec": 1e-3}}
            ),
            "tax_rate": 0.3,
        },
    ),
    (
        (*SIZED, *STORES, *FLEETS),
        financed({"capex_spec": 1}, {"mntex_spec": 0.1})
        | {
            "mntex_share": Given(0.02, {"capex_spec": 1}),
            "capex_fix_repl": Given(5, REPLACED, YEARS),
            "capex_share_repl": Given(0.5, REPLACED, YEARS),
            "salvage_spec": 0.1,
            "salvage_fix": 10,
        },
    ),
    (("ICEVSystem",), financed({"capex_glider": 100}, {"mntex_glider": 10}) | rising(opex_spec_dist=0.1)),
    ((*SIZED, *STORES, *FLEETS), rising(opex_spec=1e-6)),
    ((*FLEETS, "ICEVSystem"), {"crev_escalation": Given(0.1, {"crev_spec_time": 1})}),
    (
        ("FixedDemand",),
        financed({"capex_fix_metering": 100}, {"mntex_fix_metering": 10})
        | rising(voll=1e-9)
        | {
            "crev_escalation": Given(0.1, {"crev_spec": 1e-3}),
            "capex_fix_metering": 100,
            "mntex_fix_metering": 10,
            "capex_metering_preexisting": Given(False, {"capex_fix_metering": 100}),
        },
    ),
    ((*SIZED, *STORES, *FLEETS), {"co2_embodied_energy": 1e-4}),
    (("PVSource",), {"degradation": Given(0.05, frame=YEARS)}),
    (
        ("GridConnection",),
        rising(peak_power_min=1000, **PEAK)
        | TARIFF
        | {
            "peak_period_start": Given("simulation", PEAK | {"peakshaving": "month", "peak_power_min": 1000}),
            "peak_power_min": Given(1e5, PEAK),
            "peak_optimised": Given(False, PEAK),
            "peak_interval": Given("4h", PEAK | {"peak_optimised": False}),
        },
    ),
]
