from effects import Given

_BOUGHT = {"pwr_ext_dc": 600, "chargers_terminus": 1, "capex_charger_terminus": 100}

_PRICED = {"capex_charger": 100}

CHANGES = [
    (("VehicleCommoditySystem",), {"grant_share_charger": Given(0.5, _PRICED), "grant_max_charger": Given(9, _PRICED)}),
    (
        ("VehicleCommoditySystem",),
        {"capex_charger_terminus": Given(200, _BOUGHT), "chargers_terminus": Given(2, _BOUGHT)},
    ),
]
