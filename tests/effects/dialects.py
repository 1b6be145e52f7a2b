from sites import demand

from effects import Given

_CHRISTMAS = {"starttime": "2024-12-26 09:00"}

CHANGES = [
    (["GridConnection"], {"markets": Given("['spot']", blocks={"spot": {"opex_spec_g2s": 1e-5}})}),
    (["StationaryEnergyStorage"], {"balanced": Given(False, {"soc_init": 1})}),
    (
        ["scenario"],
        {
            "sim_endtime": Given("2024-05-06 03:00", frame={"sim_duration": None, "sim_endtime": "2024-05-06 04:00"}),
            "consider_holidays": Given(False, frame=_CHRISTMAS, blocks={"dem": demand("G1", consumption_yrl=1e7)}),
            "dialect": "1.7",
        },
    ),
]
