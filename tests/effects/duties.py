"""Keys on duties and timetables. The run lasts from 00:00 to 04:00."""

import atexit
import shutil
import tempfile
from pathlib import Path

from mixed_fleets import ev
from timetables import feed, trip, zipped

from effects import Given

_FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, _FOLDER)
_TRIPS = (
    trip("01:00:00", "01:30:00", service="work"),
    trip("01:50:00", "02:20:00", "BA", route="r2", service="work"),
    trip("02:30:00", "02:40:00", service="fair"),
)
_FEED = zipped(_FOLDER / "feed.zip", feed(*_TRIPS, calendar_dates="service_id,date,exception_type\nfair,20240513,1\n"))

FILES = {"duties": "departure,arrival,distance\n01:00,02:00,5\n02:10,03:00,5\n"}
# For a combustion vehicle, the first two only fill the column `energy` of the duties.
WITHOUT_EFFECT = {
    ("ICEVSystem", key): True for key in ("consumption", "consumption_by_temp", "layover_min", "layover_stops")
}

_LISTED = {"data_source": "duties", "filename": "FOLDER/duties", "num": "opt", "consumption": 10}
_GTFS = _LISTED | {"data_source": "gtfs", "filename": str(_FEED)}
_LAYOVERS = _GTFS | {"pwr_ext_dc": 600}
_SHARED = {"data_source": "duties", "filename": "FOLDER/duties", "consumption": 10}
_SHARED_FEED = _SHARED | {"data_source": "gtfs", "filename": str(_FEED)}
_CHARGES_ON_THE_WAY = {"bev": ev(soc_init="opt", pwr_ext_dc=600)}
_BY_TEMP = {-10: 1.5, 20: 1}
_VAN = {"class": "VehicleCommoditySystem", "size_existing": 1000, "pwr_chg": 500, "soc_init": 0} | _LISTED

CHANGES = [
    (
        ("VehicleCommoditySystem", "BatteryCommoditySystem", "ICEVSystem"),
        {
            "consumption": Given(20, _LISTED),
            "consumption_by_temp": Given(_BY_TEMP, _LISTED, {"temp_air": 0}),
            "turnaround": Given(30, _LISTED),
            "closed": Given("2024-05-06", _LISTED),
            "routes": Given("2", _GTFS),
            "gtfs_week": Given("2024-05-13", _GTFS),
            "deadhead": Given(False, _GTFS),
            "detour": Given(1.5, _GTFS),
            "speed_deadhead": Given(50, _GTFS),
            "layover_min": Given(30, _LAYOVERS),
            "layover_stops": Given("A", _LAYOVERS),
        },
    ),
    (
        ("Fleet",),
        {
            "consumption": Given(20, _SHARED),
            "consumption_by_temp": Given(_BY_TEMP, _SHARED, {"temp_air": 0}),
            "turnaround": Given(30, _SHARED),
            "closed": Given("2024-05-06", _SHARED),
            "routes": Given("2", _SHARED_FEED),
            "gtfs_week": Given("2024-05-13", _SHARED_FEED),
            "deadhead": Given(False, _SHARED_FEED),
            "detour": Given(1.5, _SHARED_FEED),
            "speed_deadhead": Given(50, _SHARED_FEED),
            "layover_min": Given(30, _SHARED_FEED, blocks=_CHARGES_ON_THE_WAY),
            "layover_stops": Given("A", _SHARED_FEED, blocks=_CHARGES_ON_THE_WAY),
        },
    ),
    (
        ("scenario",),
        {"temp_air": Given(0, frame={"temp_air": 20}, blocks={"van": _VAN | {"consumption_by_temp": _BY_TEMP}})},
    ),
]
