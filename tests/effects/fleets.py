from effects import Given

RENTED = {"data_source": "usecases", "filename": "FOLDER/usecases"}
CHARGED = RENTED | {"soc_init": 1, "pwr_chg": 800}
PAIR = {"trips": ([], []), "num": 2, "pwr_chg": 600}

CHANGES = [
    (("VehicleCommoditySystem", "BatteryCommoditySystem", "ICEVSystem"), {"ls_glider": Given(3, {"capex_glider": 9})}),
    (
        ("VehicleCommoditySystem", "BatteryCommoditySystem"),
        {
            "ls_charger": Given(3, {"capex_charger": 9}),
            "soc_reserve": 0.2,
            "pwr_chg_curve": "{0: 0.3, 1: 0.1}",
            "chargers": Given(1, PAIR),
            "charger_sharing": Given("plugged", PAIR | {"chargers": 1}),
            "changeover": Given(45, PAIR | {"chargers": 1, "charger_sharing": "plugged"}),
        },
    ),
    (("ICEVSystem",), {"opex_spec_unserved": Given(2, RENTED)}),
    (
        ("VehicleCommoditySystem",),
        {
            "opex_spec_unserved": Given(2, CHARGED),
            "opex_spec_road": Given(1e-3, CHARGED),
            "long_trips": Given("fail", CHARGED),
        },
    ),
]
