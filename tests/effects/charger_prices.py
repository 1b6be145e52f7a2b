from effects import Given

_BOUGHT = {"pwr_ext_dc": 600, "chargers_terminus": 1, "capex_charger_terminus": 100}

CHANGES = [
    (
        ("VehicleCommoditySystem",),
        {"capex_charger_terminus": Given(200, _BOUGHT), "chargers_terminus": Given(2, _BOUGHT)},
    )
]
