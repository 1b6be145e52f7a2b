"""Keys that only a replay meets, and those on cases."""

from sites import Trip, battery

from effects import Given

_CALM = {"replays": 3, "disturbances": False, "controller": "rules"}
_BACK_TO_BACK = {"trips": ([Trip(1, 2, 100, 5), Trip(2, 3, 100, 5)],), "data_source": "trips", "num": 1}
_LATE = _BACK_TO_BACK | {"delay_median": 10, "delay_p95": 10}
_ELECTRIC = ("VehicleCommoditySystem", "BatteryCommoditySystem")

FILES = {
    "bad_day": "block,what,from,to,value\ndem,scale,2024-05-06 01:00,2024-05-06 02:00,2\n",
    "futures": "block,key,low,high\ndem,load_profile,100,200\n",
}
WITHOUT_EFFECT = {("ICEVSystem", key): "it does not charge" for key in ("consumption_spread", "charger_availability")}
CHANGES = [
    (
        (*_ELECTRIC, "ICEVSystem"),
        {
            "delay_median": Given(40, _BACK_TO_BACK, _CALM),
            "delay_p95": Given(9000, _BACK_TO_BACK | {"delay_median": 10, "lateness_max": 60}, _CALM | {"replays": 9}),
            "lateness_max": Given(5, _LATE, _CALM),
            "unit_availability": Given(0, _BACK_TO_BACK, _CALM),
            "repair_time": Given(0.1, _BACK_TO_BACK | {"unit_availability": 0.5}, _CALM),
            "spare_units": 1,
        },
    ),
    (
        _ELECTRIC,
        {
            "consumption_spread": Given(0.3, _BACK_TO_BACK, _CALM),
            "charger_availability": Given(0, _BACK_TO_BACK, _CALM),
            "spare_chargers": 1,
        },
    ),
    (
        ("Fleet",),
        {
            "delay_median": Given(90, frame=_CALM),
            "delay_p95": Given(9000, {"delay_median": 30}, _CALM),
            "lateness_max": Given(
                0,
                {"data_source": "duties", "filename": "FOLDER/duties", "consumption": 10, "delay_median": 20},
                _CALM,
                {"van": {"type_unit": "icev", "num": 0}},
            ),
            "unit_availability": Given(0, frame=_CALM),
            "repair_time": Given(0.1, {"unit_availability": 0.5}, _CALM),
            "consumption_spread": Given(0.3, frame=_CALM),
            "charger_availability": Given(0, frame=_CALM),
        },
    ),
    (
        ("scenario",),
        {
            "replays": 1,
            "cases": "FOLDER/futures",
            "service_min": Given(
                1,
                frame=_CALM,
                blocks={
                    "van": {"class": "ICEVSystem", "data_source": "duties", "filename": "FOLDER/duties", "num": "opt"}
                    | {"unit_availability": 0.5, "repair_time": 1, "capex_glider": 100}
                },
            ),
            "controller": Given("rules", frame={"replays": 1}, blocks={"ess": battery(2000)}),
            "disturbances": Given(
                False,
                frame={"replays": 1},
                blocks={
                    "van": {"class": "VehicleCommoditySystem", "size_existing": 900, "pwr_chg": 900} | _BACK_TO_BACK
                },
            ),
            "disruptions": Given("FOLDER/bad_day", frame={"replays": 1}),
        },
    ),
]
