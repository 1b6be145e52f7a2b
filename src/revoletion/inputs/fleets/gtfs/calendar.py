"""Which services run on which date. Dates are days since 1970."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.warnings import caveat
from revoletion.inputs.fleets.gtfs.feed import Feed
from revoletion.inputs.series.timestamps import SECOND
from revoletion.inputs.tables.cells import quoted

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2
_EPOCH = datetime.date(1970, 1, 1)


def day_of(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(day))


def zero_of(day: int, zone: str) -> int:
    """UTC nanoseconds from which a service day's times count: noon less 12 hours, also when the clocks change."""
    noon = datetime.datetime.combine(date_of(day), datetime.time(12), ZoneInfo(zone))
    return (int(noon.timestamp()) - 12 * 3600) * SECOND


class Calendar:
    """`first` and `last` are the dates that the feed covers with the services in `used`."""

    def __init__(self, feed: Feed, used: set[str]) -> None:
        weekly = feed.read("calendar.txt", ("service_id", *_WEEKDAYS, "start_date", "end_date"))
        weekly = weekly.take(np.flatnonzero([service in used for service in weekly.texts("service_id")]))
        self._services = weekly.texts("service_id")
        self._runs = np.array([weekly.numbers(weekday, required=True) == 1 for weekday in _WEEKDAYS])
        self._from, self._to = weekly.days("start_date"), weekly.days("end_date")

        dates = feed.read("calendar_dates.txt", ("service_id", "date", "exception_type"))
        kinds = dates.numbers("exception_type", required=True)
        dates.refuse(~np.isin(kinds, (_ADDED, _REMOVED)), "exception_type", "is neither 1 nor 2")
        self._exceptions: dict[tuple[int, int], set[str]] = {}
        for service, day, kind in zip(dates.texts("service_id"), dates.days("date").tolist(), kinds, strict=True):
            if service in used:
                self._exceptions.setdefault((day, int(kind)), set()).add(service)
        covered = [*self._from, *self._to, *(day for day, kind in self._exceptions if kind == _ADDED)]
        if not covered:
            raise InputError.at(feed.path, "neither calendar.txt nor calendar_dates.txt has a date for the bus trips")
        if undated := sorted(used - {*self._services, *dates.texts("service_id")}):
            caveat(
                "service_undated",
                "no calendar has the service %s, so its trips never run",
                quoted(undated[0]),
                where=feed.path,
            )
        self.first, self.last = int(min(covered)), int(max(covered))
        # Beyond these dates, the publisher does not vouch that the timetable is whole.
        info = feed.read("feed_info.txt", (), ("feed_publisher_name", "feed_start_date", "feed_end_date"))
        start, end = (
            info.take(np.flatnonzero(info.texts(column) != "")).days(column).tolist()
            for column in ("feed_start_date", "feed_end_date")
        )
        if (first := max([self.first, *start])) <= (last := min([self.last, *end])):
            self.first, self.last = first, last

    @property
    def span(self) -> str:
        return f"{date_of(self.first)} to {date_of(self.last)}"

    def services(self, day: int) -> frozenset[str]:
        weekly = self._services[self._runs[date_of(day).weekday()] & (self._from <= day) & (day <= self._to)]
        added, removed = (self._exceptions.get((day, kind), set()) for kind in (_ADDED, _REMOVED))
        return frozenset({*weekly, *added} - removed)

    def week_of(self, day: int) -> list[int]:
        """Monday to Sunday around a date. One that the feed does not cover comes from the week before or after."""
        monday = day - date_of(day).weekday()
        return [d + 7 if d < self.first else d - 7 if d > self.last else d for d in range(monday, monday + 7)]
