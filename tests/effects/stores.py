from sites import converter, source

from effects import Given

CHANGES = [
    (
        ["StationaryEnergyStorage"],
        {"capex_spec_pwr": 0.02, "size_pwr_existing": 100, "size_pwr_max": Given(100, {"size_existing": 2000})},
    ),
    (["StationaryEnergyStorage", "CarrierStorage", "Converter"], {"co2_spec": 1e-4}),
    (["CarrierStorage"], {"charged_by": Given("idle", blocks={"idle": source(0, system="heat")})}),
    (
        ["Converter"],
        {
            "co2_captured_spec": 1e-4,
            "mode_of": Given(
                "first",
                {"size_existing": 0, "capex_spec": 0, "ls": None},
                blocks={"first": converter(1000, {"ac": 1}, {"heat": 0.1})},
            ),
        },
    ),
]
