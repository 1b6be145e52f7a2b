from mixed_fleets import ev, fleet, icev
from rental_cases import TRIP, usecase_text
from sites import Trip, rolling

from effects import Given

FLEETS = ("VehicleCommoditySystem", "BatteryCommoditySystem")
RENTED = {"data_source": "usecases", "filename": "FOLDER/usecases", "soc_init": 1, "pwr_chg": 800}
JOBS = RENTED | {"filename": "FOLDER/jobs"}
RULE = {"mode_scheduling": "uc", "lvl_cap": "ud"}
LONG = RULE | {"soc_target": 0.3, "trips": ([Trip(2, 3, 250)],), "soc_return": 0.2}
FREE_ON_THE_ROAD = {"pwr_ext_dc": 500}

NIGHT = {"dep1_time_mean": 1, "dep2_time_mean": 1, "dist_mean": 3}
FILES = {"short_tours": usecase_text(A={"tour": TRIP | NIGHT})}
WITHOUT_EFFECT = {("BatteryCommoditySystem", "rex"): "the original's files give it, and ignore it too"}
BLOCKS = {
    "Fleet": (
        fleet("FOLDER/usecases", "bev", "van", source="usecases"),
        {"bev": ev(soc_init="opt", pwr_dis_max=2000), "van": icev()},
    )
}
CHANGES = [
    (
        ("Fleet",),
        {
            "subfleets": "['van', 'bev']",
            "system": "dc",
            "filename": "FOLDER/short_tours",
            "filename_mapper": "FOLDER/quiet",
            **dict.fromkeys(("pwr_lim_s2f", "power_lim_static"), 1500),
            "pwr_lim_f2s": 0,
            **dict.fromkeys(("opex_spec_s2f", "opex_spec_f2s"), 1e-6),
        },
    ),
    ((*FLEETS, "ICEVSystem"), {"capex_glider_preexisting": Given(False, {"capex_glider": 9})}),
    (
        ("VehicleCommoditySystem", "ICEVSystem"),
        {"filename_mapper": Given("FOLDER/quiet", {"data_source": "usecases", "filename": "FOLDER/usecases"})},
    ),
    (
        FLEETS,
        {
            "capex_storage_preexisting": False,
            "capex_charger_preexisting": Given(False, {"capex_charger": 9}),
            "crev_spec_energy": 1e-4,
        },
    ),
    (
        ("VehicleCommoditySystem",),
        {"soc_target": Given(0.5, RULE), "ext_dc_on_rentals": Given(True, RENTED | FREE_ON_THE_ROAD)},
    ),
    (
        ("BatteryCommoditySystem",),
        {
            "filename_mapper": Given("FOLDER/quiet", JOBS),
            "ext_dc_on_rentals": Given(True, JOBS | FREE_ON_THE_ROAD),
            "soc_target_high": Given(0.9, LONG),
            "forecast_hours": Given(0, LONG | {"soc_target_high": 0.9}),
            "dsoc_buffer": Given(0.1, {"lvl_cap": "ud"}, rolling(2, 1)),
            **dict.fromkeys(("opex_spec_dist", "crev_spec_dist"), 0.1),
        },
    ),
]
