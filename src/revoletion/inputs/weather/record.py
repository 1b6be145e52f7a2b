"""Weather as a source gives it, and as a scenario needs it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices, Mask, TimeAxis
from revoletion.common.warnings import warn
from revoletion.inputs.series.gaps import Intervals, filled, gaps_in, report_filled
from revoletion.inputs.series.resample import Overlap
from revoletion.inputs.series.timestamps import DAY, MINUTE, PlaceOf, local_label
from revoletion.inputs.tables.options import FileOptions

HOUR = 60 * MINUTE
LARGEST_OFFSET = 14 * HOUR  # of any time zone from UTC

# Wider than any weather on record, so that only a wrong unit or a marker such as -999 falls outside.
IRRADIANCE = (-20.0, 2000.0)  # W/m2
TEMPERATURE = (-95.0, 65.0)  # °C
WIND_SPEED = (-1.0, 120.0)  # m/s; PVGIS's interpolation can dip below 0 in a calm
HIGHEST_POWER = 1.6  # W per Wp, on a cold, bright day with snow on the ground
NIGHT_USE = 0.02  # W per Wp; the most that an inverter is taken to draw for itself


@dataclass(frozen=True)
class Weather:
    """One value for each step of a time axis."""

    power_spec: Array  # W per Wp
    temp_air: Array | None  # °C
    wind_speed: Array | None  # m/s at 10 m


def without_night_use(power_spec: Array, source: str) -> Array:
    """Measured power falls slightly below 0 while the inverter draws for itself."""
    if (below := power_spec < 0).any():
        warn(
            "negative_yield",
            "the power is slightly below 0 at times (down to %g W per Wp), as with an inverter's own use at "
            "night; that counts as 0",
            power_spec[below].min(),
            where=source,
        )
    return np.maximum(power_spec, 0.0)


@dataclass(frozen=True)
class Record:
    """The values of a source's rows, and the interval in UTC nanoseconds that each of `rows` stands for."""

    source: str
    values: Weather  # by row, NaN where it is faulty
    rows: Indices
    starts: Indices
    ends: Indices
    place: PlaceOf  # of a row
    fault: Callable[[int], str]  # place and cause of a row's NaN
    column: str = ""  # that the power comes from

    def on_axis(self, axis: TimeAxis, options: FileOptions | None = None) -> Weather:
        """The mean in each step. Gaps and faults count only within the time axis. `options` are those of a file."""
        whole = self._filled_to_local_year(axis)
        if options and options.gaps:
            whole = whole._with_gaps_filled(axis, options.gaps)
        used = whole.select((whole.ends > axis.start.value) & (whole.starts < axis.end.value))
        used = used.select(np.argsort(used.starts, kind="stable"))
        if len(faulty := used.rows[~used._is_sound]):
            raise InputError(self.fault(int(faulty[0])) + whole._way_out(axis, options))
        used = used._without_repeats(axis.zone)
        overlap = Overlap(used.starts, used.ends, axis)
        if not overlap.covered.all():
            raise self._shortfall(used, axis, options)
        power, *others = (None if values is None else overlap.mean(values[used.rows]) for values in used._series)
        assert power is not None
        return Weather(power, *others)

    def power(self) -> Intervals:
        """W per Wp, in all intervals that have it."""
        known = self.select(~np.isnan(self.values.power_spec[self.rows]))
        return Intervals(known.starts, known.ends, self.values.power_spec[known.rows])

    def select(self, which: Indices | Mask) -> "Record":
        return replace(self, rows=self.rows[which], starts=self.starts[which], ends=self.ends[which])

    def _with_copies(self, which: Mask, shift: int) -> "Record":
        """With some intervals once more, `shift` nanoseconds later."""
        return replace(
            self,
            rows=np.concatenate([self.rows, self.rows[which]]),
            starts=np.concatenate([self.starts, self.starts[which] + shift]),
            ends=np.concatenate([self.ends, self.ends[which] + shift]),
        )

    @property
    def _series(self) -> tuple[Array | None, ...]:
        return self.values.power_spec, self.values.temp_air, self.values.wind_speed

    @property
    def _is_sound(self) -> Mask:
        given = np.stack([values[self.rows] for values in self._series if values is not None])
        return ~np.isnan(given.sum(axis=0))

    def _gaps(self, axis: TimeAxis) -> tuple["Record", list[tuple[int, int]]]:
        """The sound intervals in order, and the times of the run that they leave out."""
        sound = self.select(self._is_sound)
        sound = sound.select(np.argsort(sound.starts, kind="stable"))
        return sound, gaps_in(Intervals(sound.starts, sound.ends, np.empty(0)), axis.start.value, axis.end.value)

    def _way_out(self, axis: TimeAxis, options: FileOptions | None) -> str:
        sound, gaps = self._gaps(axis)
        if not (options and gaps and len(sound.rows)):
            return ""
        hours = -(-max(end - start for start, end in gaps) // HOUR)
        return f"; to have such gaps filled, {options.advice(f'gaps={hours}')}"

    def _with_gaps_filled(self, axis: TimeAxis, hours: float) -> "Record":
        """Unchanged if a gap is longer than that."""
        sound, gaps = self._gaps(axis)
        if not (gaps and len(sound.rows)) or max(end - start for start, end in gaps) > hours * HOUR:
            return self
        nothing = Intervals(sound.starts[:0], sound.ends[:0], np.empty(0))
        series: list[Array | None] = []
        for values in self._series:
            if values is not None:
                added = filled(nothing, Intervals(sound.starts, sound.ends, values[sound.rows]), gaps, by_weekday=False)
            series.append(None if values is None else np.append(values, added.values))
        report_filled(self.source, gaps, axis)
        power, *others = series
        assert power is not None
        return replace(
            sound,
            values=Weather(power, *others),
            rows=np.append(sound.rows, len(self.values.power_spec) + np.arange(len(added.values))),
            starts=np.append(sound.starts, added.starts),
            ends=np.append(sound.ends, added.ends),
        )

    def _filled_to_local_year(self, axis: TimeAxis) -> "Record":
        """A year in UTC begins too late in the east and ends too early in the west: borrow from the nearest day."""
        first, last = int(self.starts.min()), int(self.ends.max())
        start, end = axis.start.value, axis.end.value
        too_late = start < first and _lies_between_new_years(start, first, axis.zone)
        too_early = last < end and _lies_between_new_years(last, end, axis.zone)
        if not (too_late or too_early):
            return self
        warn(
            "hours_filled",
            "its year runs in UTC and lacks %g h at the %s of the local year; filled from the nearest day",
            *(((first - start) / HOUR, "start") if too_late else ((end - last) / HOUR, "end")),
            where=self.source,
        )
        if last - first < DAY:  # there is no other day, so the outermost row is held
            if too_late:
                return replace(self, starts=np.where(self.starts == first, start, self.starts))
            return replace(self, ends=np.where(self.ends == last, end, self.ends))
        if too_late:
            return self._with_copies(self.ends <= first + DAY, -DAY)
        return self._with_copies(self.starts >= last - DAY, DAY)

    def _without_repeats(self, zone: str) -> "Record":
        """Of sorted intervals, which must have sound values and may overlap only as exact repeats."""
        table = np.column_stack([values[self.rows] for values in self._series if values is not None])
        repeats = np.zeros(len(table), dtype=bool)
        repeats[1:] = (np.diff(self.starts) == 0) & (np.diff(self.ends) == 0) & (table[1:] == table[:-1]).all(axis=1)
        if len(clashes := np.flatnonzero((self.starts[1:] < self.ends[:-1]) & ~repeats[1:])):
            one, other = self.rows[clashes[0] : clashes[0] + 2].tolist()
            raise InputError.at(
                self.place(other),
                f"gives other values for {local_label(self.starts[clashes[0] + 1], zone)} "
                f"({zone}) than {self.place(one)}; keep one of the two",
            )
        return self.select(~repeats)

    def _shortfall(self, used: "Record", axis: TimeAxis, options: FileOptions | None) -> InputError:
        def span(start: int, end: int) -> str:
            return f"{local_label(start, axis.zone)} to {local_label(end, axis.zone)}"

        first, last = self.starts.min(), self.ends.max()
        if axis.start.value < first or last < axis.end.value:
            way_out = f". For the same days of another year, {options.advice('year=any')}" if options else ""
            if max(first - axis.start.value, axis.end.value - last) <= DAY:
                way_out = self._way_out(axis, options)
            elif options and options.year:
                way_out = ""
            return InputError.at(
                self.source,
                f"covers {span(first, last)}, but the run needs "
                f"{span(axis.start.value, axis.end.value)} ({axis.zone}); get that span, or move the run{way_out}",
            )
        reached = np.append(axis.start.value, used.ends)
        moment = reached[np.argmax(reached < np.append(used.starts, axis.end.value))]
        before, after = self.select(self.ends <= moment), self.select(self.starts > moment)
        return InputError.at(
            self.place(int(before.rows[before.ends.argmax()])),
            f"after this row there is no weather from "
            f"{span(before.ends.max(), after.starts.min())} ({axis.zone}); add the rows, or fix their timestamps"
            + self._way_out(axis, options),
        )


def _lies_between_new_years(start: int, end: int, zone: str) -> bool:
    """Whether a span lies between the beginning of a year in UTC and its beginning in a zone."""
    new_year = pd.Timestamp(pd.Timestamp(start + LARGEST_OFFSET).year, 1, 1)
    local = new_year.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return min(new_year.value, local.value) <= start and end <= max(new_year.value, local.value)
