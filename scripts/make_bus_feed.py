"""Make the bus example's timetable: `python scripts/make_bus_feed.py [DIR]`, by default into `input/buses/feed/`.

The town, its three routes and their times are invented. Each bus shuttles on one route, and so makes one block.
"""

import csv
import math
import sys
from pathlib import Path

from holidays import country_holidays

YEAR = 2025
DEPOT = (52.38, 13.07)
KM_PER_DEGREE = 111.195

# km east and north of the depot
STOPS = {
    "Station": (1, 1.5),
    "Market": (1.5, 4),
    "Hospital": (5, 6),
    "School": (-2, 3),
    "Lakeside": (-6, 1),
    "Mill": (6, -4),
    "Village": (14, -12),
}
# The stops, and the minutes from end to end. Every route begins at the station.
ROUTES = {
    "1": (("Station", "Market", "Hospital"), 24),
    "2": (("Station", "School", "Lakeside"), 24),
    "3": (("Station", "Mill", "Village"), 48),
}
# Service, route, the first departure, and the number of round trips
BLOCKS = {
    "101": ("weekday", "1", "05:00", 8),
    "102": ("weekday", "1", "05:30", 13),
    "103": ("weekday", "1", "13:00", 9),
    "104": ("weekday", "1", "06:45", 2),
    "105": ("weekday", "1", "15:45", 3),
    "201": ("weekday", "2", "05:45", 10),
    "202": ("weekday", "2", "06:15", 3),
    "203": ("weekday", "2", "15:45", 5),
    "301": ("weekday", "3", "05:10", 8),
    "302": ("weekday", "3", "06:10", 7),
    "111": ("saturday", "1", "07:00", 13),
    "211": ("saturday", "2", "07:30", 10),
    "311": ("saturday", "3", "08:10", 5),
    "121": ("sunday", "1", "09:00", 11),
    "321": ("sunday", "3", "10:10", 4),
}
SERVICES = {"weekday": "1111100", "saturday": "0000010", "sunday": "0000001"}


def place(east: float, north: float) -> tuple[str, str]:
    longitude = DEPOT[1] + east / KM_PER_DEGREE / math.cos(math.radians(DEPOT[0]))
    return f"{DEPOT[0] + north / KM_PER_DEGREE:.5f}", f"{longitude:.5f}"


def street(stops: tuple[str, ...]) -> list[tuple[float, float]]:
    """Streets run north to south and east to west."""
    points = [STOPS[stops[0]]]
    for stop in stops[1:]:
        points += [(points[-1][0], STOPS[stop][1]), STOPS[stop]]
    return points


def trips_and_calls() -> tuple[list[tuple], list[tuple]]:
    trips: list[tuple] = [("trip_id", "route_id", "service_id", "block_id", "shape_id")]
    calls: list[tuple] = [("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")]
    for block, (service, route, first, rounds) in BLOCKS.items():
        stops, minutes = ROUTES[route]
        for leg in range(2 * rounds):
            trip, is_back = f"{block}-{leg + 1}", leg % 2
            trips.append((trip, route, service, block, f"{route}-{'back' if is_back else 'out'}"))
            leaves = int(first[:2]) * 60 + int(first[3:]) + leg * minutes * 5 // 4  # a fifth of the time is layover
            for k, stop in enumerate(stops[::-1] if is_back else stops):
                time = "{:02}:{:02}:00".format(*divmod(leaves + k * minutes // 2, 60))
                calls.append((trip, time, time, stop, k + 1))
    return trips, calls


def holidays() -> list[tuple]:
    """They have Sunday's timetable."""
    rows: list[tuple] = [("service_id", "date", "exception_type")]
    for day in sorted(country_holidays("DE", subdiv="BB", years=YEAR)):
        usual = next(name for name, days in SERVICES.items() if days[day.weekday()] == "1")
        rows += [(usual, f"{day:%Y%m%d}", 2), ("sunday", f"{day:%Y%m%d}", 1)] * (usual != "sunday")
    return rows


def main(folder: Path) -> None:
    trips, calls = trips_and_calls()
    weekdays = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    files = {
        "agency": [
            ("agency_name", "agency_url", "agency_timezone"),
            ("Example town buses", "https://example.org", "Europe/Berlin"),
        ],
        "stops": [("stop_id", "stop_name", "stop_lat", "stop_lon")]
        + [(name, name, *place(*point)) for name, point in STOPS.items()],
        "routes": [("route_id", "route_short_name", "route_long_name", "route_type")]
        + [(name, name, f"{stops[0]} - {stops[-1]}", 3) for name, (stops, _) in ROUTES.items()],
        "shapes": [("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")]
        + [
            (f"{name}-{way}", *place(*point), k + 1)
            for name, (stops, _) in ROUTES.items()
            for way, order in (("out", 1), ("back", -1))
            for k, point in enumerate(street(stops)[::order])
        ],
        "calendar": [("service_id", *weekdays, "start_date", "end_date")]
        + [(name, *days, f"{YEAR}0101", f"{YEAR}1231") for name, days in SERVICES.items()],
        "calendar_dates": holidays(),
        "trips": trips,
        "stop_times": calls,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in files.items():
        with (folder / f"{name}.txt").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "input" / "buses" / "feed")
