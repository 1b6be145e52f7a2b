from effects import Given

# The run begins at night, so the file's clock is one on which that is the late morning.
FILES = {
    "typical": "1,TOWN,AU,10,-33.9,151.2,0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n"
    + "".join(f"05/06/1999,{hour:02}:00,{400 * (7 < hour < 18)},20,3\n" for hour in range(1, 25))
}
TYPICAL = {"filename": "FOLDER/typical"}
ARRAY = {"azimuth": 90, "tilt": 5, "trackingtype": 2, "horizon_custom": "[80]", "type_cell": "CdTe"}

CHANGES = [
    (("WindSource",), {"speed_cut_out": Given(5, {"data_source": "roof", "height": 30})}),
    (
        ("PVSource",),
        {key: Given(value, TYPICAL) for key, value in ARRAY.items()}
        | {
            "mountingplace": Given("building", TYPICAL),
            "horizon_shading": Given(False, TYPICAL | {"horizon_custom": "[80]"}),
        },
    ),
]
