from effects import Given

CHANGES = [
    (
        ["StationaryEnergyStorage"],
        {"capex_spec_pwr": 0.02, "size_pwr_existing": 100, "size_pwr_max": Given(100, {"size_existing": 2000})},
    )
]
