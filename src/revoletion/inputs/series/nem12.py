"""NEM12, the Australian format of interval meter data: record 200 names a register, and each 300 holds a day of it."""

import re
from collections.abc import Iterator

import numpy as np

from revoletion.inputs.series.numbered import clock_texts
from revoletion.inputs.series.timestamps import MINUTE, MISSING, read_timestamps
from revoletion.inputs.series.zones import standard_zone
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Table

_DIRECTIONS = {"E": "import", "B": "export", "Q": "reactive", "K": "reactive"}  # by a register's first letter
_WESTERN_ZONES = ("Australia/Perth", "Australia/West", "Australia/Darwin", "Australia/North")


def is_nem12(table: Table) -> bool:
    records = [table.row(i)[0] for i in range(min(len(table), 10))]
    return table.width >= 9 and [name for name in records if name in ("200", "300")][:2] == ["200", "300"]


def nem12_rows(table: Table, site_zone: str) -> Iterator[tuple[int, list[str]]]:
    # The format knows no summer time, and the eastern market keeps UTC+10 in all its states.
    in_market = site_zone.startswith("Australia/") and site_zone not in _WESTERN_ZONES
    yield 0, [f"start ({'UTC+10:00' if in_market else standard_zone(site_zone)})", "NMI", "Register", "Value", "Unit"]
    meter = register = unit = ""
    minutes = 0
    for i in range(len(table)):
        cells = table.row(i)
        if cells[0] == "200":
            meter, unit = cells[1], cells[7]
            register = f"{cells[4]} {_DIRECTIONS.get(cells[4][:1].upper(), '')}".strip()
            if cells[8] not in ("1", "5", "10", "15", "30", "60"):
                raise table.error(i, f"{quoted(cells[8])} is no length of an interval in minutes")
            minutes = int(cells[8])
        elif cells[0] == "300" and minutes:
            count, day = 1440 // minutes, read_timestamps(cells[1:2], str).clock[0]
            values, quality = cells[2 : 2 + count], "".join(cells[2 + count : 3 + count])
            if day == MISSING:
                raise table.error(i, f"{quoted(cells[1])} is not a date such as 20240331")
            if len(values) < count or not re.fullmatch(r"(?:[A-Za-z]\d*)?", quality):
                raise table.error(i, f"a day in steps of {minutes} min needs {count} values")
            if quality.upper() != "N":  # null data, written as zeros
                starts = clock_texts(day + np.arange(count) * minutes * MINUTE)
                for start, value in zip(starts, values, strict=True):
                    yield i, [start, meter, register, value, unit]
