from effects import Given

RENTED = {"data_source": "usecases", "filename": "FOLDER/usecases"}
CHARGED = RENTED | {"soc_init": 1, "pwr_chg": 800}

CHANGES = [
    (("VehicleCommoditySystem", "BatteryCommoditySystem", "ICEVSystem"), {"ls_glider": Given(3, {"capex_glider": 9})}),
    (("VehicleCommoditySystem", "BatteryCommoditySystem"), {"ls_charger": Given(3, {"capex_charger": 9})}),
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
