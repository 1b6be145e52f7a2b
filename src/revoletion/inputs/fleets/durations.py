"""How long each trip or session lasts, in files that give no end."""

import re

import numpy as np

from revoletion.common.time_axis import Indices
from revoletion.inputs.series.timestamps import SECOND
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

SECONDS = {"s": 1, "min": 60, "h": 3600}  # by the names that `unit=` takes
_IN_HEADER = {"s": r"s|secs?|sek|seconds|sekunden", "min": r"mins?|minutes|minuten", "h": r"h|hrs?|hours|std|stunden"}
_ON_THE_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_LONGEST = 366 * 86400  # s


def read_durations(
    table: Table, j: int, header: str, rows: Indices, options: FileOptions
) -> tuple[Indices, dict[int, str]]:
    """Nanoseconds, from hours and minutes such as 14:30, or from numbers with a stated unit; and the faults."""
    texts = table.column(j)[rows]
    clocks = [_ON_THE_CLOCK.fullmatch(text) for text in texts]
    if any(clocks):
        hour = 60 if re.search(r"(?i)(?<!:)mm:ss", header) else 3600
        seconds = np.array([(int(m[1]) + int(m[2]) / 60) * hour + int(m[3] or 0) if m else np.nan for m in clocks])
    else:
        stated = [unit for unit in re.findall(r"[^\s,+]+", options.unit or "") if unit in SECONDS]
        stated += [unit for unit, names in _IN_HEADER.items() if re.search(rf"(?i)[ _(\[](?:{names})[)\]]?$", header)]
        if not stated:
            others = f"{options.unit}," if options.unit else ""
            choices = options.advice(*(f"unit={others}{unit}" for unit in SECONDS))
            raise table.error(rows[0], f"{quoted(header)} names no unit; {choices}")
        seconds = table.numbers(j)[rows] * SECONDS[stated[0]]
    sound = (seconds >= 0) & (seconds <= _LONGEST)
    cause = "is no duration of up to a year; write it like 14:30"
    faults = {k: f"{quoted(texts[k])} {cause}" for k in np.flatnonzero(~sound).tolist()}
    return np.rint(np.where(sound, seconds, 0)).astype(np.int64) * SECOND, faults
