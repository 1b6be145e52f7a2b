"""Small GTFS feeds. All stops lie on the meridian of the tests' site, so that distances are plain."""

import zipfile

KM_PER_DEGREE = 111.195
STOPS = {"A": 10, "B": 30, "C": 35}  # km north of the site
CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def latitude(km):
    return f"{48.1 + km / KM_PER_DEGREE:.7f}"


def trip(start, end, stops="AB", block="b1", route="r1", service="all", shape=""):
    return {"times": (start, end), "stops": stops, "row": f"{route},{service},{block},{shape}"}


def shape(name, *points):
    """Each point is its km north, its degrees east of the meridian, and its shape_dist_traveled."""
    return "".join(f"{name},{latitude(km)},{11.6 + east},{k},{stated}\n" for k, (km, east, stated) in enumerate(points))


def feed(*trips, **files):
    """Texts by file name. Trips are called t0, t1 and so on. A file that is None is left out."""
    calls = [
        f"t{k},{time},{time},{stop},{position}\n"
        for k, own in enumerate(trips)
        for position, (time, stop) in enumerate(zip(own["times"], own["stops"], strict=True))
    ]
    files = {
        "agency": "agency_id,agency_timezone\nx,Europe/Berlin\n",
        "routes": "route_id,route_short_name,route_type\nr1,1,3\nr2,2,700\nrail,S1,2\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
        + "".join(f"{stop},Stop {stop},{latitude(km)},11.6\n" for stop, km in STOPS.items()),
        "calendar": CALENDAR + "all,1,1,1,1,1,1,1,20240101,20241231\nwork,1,1,1,1,1,0,0,20240101,20241231\n",
        "trips": "trip_id,route_id,service_id,block_id,shape_id\n"
        + "".join(f"t{k},{own['row']}\n" for k, own in enumerate(trips)),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(calls),
    } | files
    return {f"{name}.txt": text for name, text in files.items() if text is not None}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path
