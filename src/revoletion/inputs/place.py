"""Where a site lies: its time zone, its country and its public holidays, all found offline."""

import datetime
import difflib
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array
from revoletion.common.warnings import caveat, warn

EARTH_RADIUS = 6371.0088  # km
_CHOSEN_OFFSET = 3  # h; a zone such as UTC is chosen on purpose, and this near to the local time it misleads nobody


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    timezone: str
    country: str | None  # ISO 3166-1 alpha-2; None on the open sea
    state: str | None  # ISO 3166-2, without the country
    keeps_holidays: bool = True

    def holiday_dates(self, years: Iterable[int]) -> frozenset[datetime.date]:
        """The public holidays of the state or, without one, those that the whole country keeps."""
        if not self.keeps_holidays:
            return frozenset()
        return _holiday_dates(self.country, self.state, frozenset(int(year) for year in years))


def locate(
    latitude: float, longitude: float, timezone: str | None = None, country: str | None = None, state: str | None = None
) -> Place:
    """The place at these coordinates. What is given wins over what is looked up."""
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
        raise InputError(
            f"latitude {latitude:g}, longitude {longitude:g} is no place: they run from -90 to 90 and from -180 to 180"
        )
    zone = _known_zone(timezone) if timezone else _zone_at(latitude, longitude)
    if timezone:
        _check_zone(zone, latitude, longitude)
    if country:
        country = _known_country(country)
    else:  # a zone such as UTC belongs to no country
        country = _zone_countries().get(zone) or _zone_countries().get(_zone_at(latitude, longitude))
    return Place(latitude, longitude, zone, country, _known_state(state, country) if state else None)


def great_circle(one: Array, other: Array) -> Array:
    """In km. A point is a latitude and a longitude, in its last axis."""
    (lat1, lon1), (lat2, lon2) = (np.radians(point).T for point in (one, other))
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def standard_hours(zone: str) -> float:
    """The hours by which a zone is ahead of UTC outside of daylight saving time."""
    offsets = (ZoneInfo(zone).utcoffset(datetime.datetime(2025, month, 15)) for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None) / 3600


def _check_zone(zone: str, latitude: float, longitude: float) -> None:
    """A zone that is left over from another site moves every working hour and time of use."""
    names, cities = _zone_cities()
    nearest = names[great_circle(cities, np.array([latitude, longitude])).argmin()]
    if standard_hours(nearest) == standard_hours(zone):  # which spares loading the map of zones
        return
    own = _zone_at(latitude, longitude)
    hours = abs((standard_hours(zone) - standard_hours(own) + 12) % 24 - 12)
    if hours > (0 if zone in names else _CHOSEN_OFFSET):
        caveat(
            "zone_of_another_place",
            "scenario.timezone is %s, but latitude %g, longitude %g lies in %s, whose clocks differ by %g h; "
            "correct the coordinates, or leave timezone out",
            *(zone, latitude, longitude, own, hours),
        )


@cache
def _zone_cities() -> tuple[list[str], Array]:
    """Each zone, and where the city lies that it is named after."""
    rows = _tzdata_rows("zoneinfo/zone.tab")
    angles = [re.findall(r"([-+])(\d{2,3}?)(\d\d)(?:\d\d)?(?!\d)", row[1]) for row in rows]  # as in +5230+01322
    points = [[int(f"{sign}1") * (int(whole) + int(minutes) / 60) for sign, whole, minutes in own] for own in angles]
    return [row[2] for row in rows], np.array(points)


@cache
def _zone_at(latitude: float, longitude: float) -> str:
    # Where it finds numba, timezonefinder spends seconds on compiling what one look-up does not need.
    numba, sys.modules["numba"] = sys.modules.get("numba"), None  # type: ignore[assignment]
    try:
        from timezonefinder import timezone_at
    finally:
        del sys.modules["numba"]
        if numba:
            sys.modules["numba"] = numba

    zone = timezone_at(lat=latitude, lng=longitude)
    if zone is None:
        raise InputError(f"no time zone is known at latitude {latitude:g}, longitude {longitude:g}; set timezone")
    return zone


@cache
def _zone_countries() -> dict[str, str]:
    return {row[2]: row[0] for row in _tzdata_rows("zoneinfo/zone.tab")}


def _tzdata_rows(name: str) -> list[list[str]]:
    lines = files("tzdata").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]


@cache
def _known_zone(name: str) -> str:
    zones = {row[0]: row[0] for row in _tzdata_rows("zones")}
    return _look_up("timezone", name, zones, "a name such as Europe/Berlin")


@cache
def _known_country(name: str) -> str:
    codes = {spelling: row[0] for row in _tzdata_rows("zoneinfo/iso3166.tab") for spelling in row}
    return _look_up("country", name, codes, "a two-letter code such as DE")


@cache
def _known_state(name: str, country: str | None) -> str:
    import holidays

    if country is None:
        raise InputError(f"state {name!r} needs a country, and none is known at this place; set country")
    if not (states := holidays.list_supported_countries().get(country)):
        raise InputError(f"state {name!r}: no holidays by state are known for {country}; leave state out")
    codes = {spelling: code for code in states for spelling in (code, f"{country}-{code}")}
    codes |= holidays.country_holidays(country).subdivisions_aliases
    return _look_up("state", name, codes, f"in {country}, one of {', '.join(states)}")


def _look_up(key: str, name: str, meanings: Mapping[str, str], accepted: str) -> str:
    folded = {spelling.casefold(): meaning for spelling, meaning in meanings.items()}
    word = name.strip().casefold()
    if word in folded:
        return folded[word]
    nearest = difflib.get_close_matches(word, folded, n=1)
    hint = f" (did you mean {folded[nearest[0]]}?)" if nearest else ""
    raise InputError(f"{key} {name!r} is unknown{hint}; accepted: {accepted}")


@cache
def _holiday_dates(country: str | None, state: str | None, years: frozenset[int]) -> frozenset[datetime.date]:
    import holidays

    if country is not None:
        try:
            return frozenset(holidays.country_holidays(country, subdiv=state, years=years))
        except NotImplementedError:
            pass
    warn("no_holidays", "No public holidays are known for %s, so none are kept; set country", country or "this place")
    return frozenset()
