"""What a file says above its header."""

import re
from collections.abc import Sequence

from revoletion.inputs.series.layout import NUMERIC
from revoletion.inputs.series.timestamps import MISSING, read_timestamps
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

_LONGEST_TITLE = 2000
_DATE = re.compile(r"(?<![\d.])(?:\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4})(?:[ T]\d\d?:\d\d)?")


def title_texts(table: Table, rows: Sequence[int]) -> list[tuple[int, str]]:
    """Each title with its row. A row of labels over a row of values gives one text a label, such as "Unit: W"."""
    cells = {i: table.row(i) for i in rows}
    texts: list[tuple[int, str]] = []
    for i in rows:
        labels, values = cells.get(i - 1, []), cells[i]
        if _labels_over_values(labels, values):
            texts = [(k, text) for k, text in texts if k != i - 1]
            texts += [(i, f"{label}: {value}") for label, value in zip(labels, values, strict=True) if value]
        else:
            texts.append((i, " ".join(filter(None, values))))
    return [(i, text[:_LONGEST_TITLE]) for i, text in texts if text]


def _labels_over_values(labels: list[str], values: list[str]) -> bool:
    return (
        sum(map(bool, labels)) >= 3
        and sum(map(bool, values)) >= 3
        and not any(NUMERIC.fullmatch(label) or ":" in label or label.startswith("#") for label in labels)
        and all(label or not value for label, value in zip(labels, values, strict=True))
    )


def times_in(text: str) -> set[int]:
    """The clock times that the dates in a title can mean, with the day or the month first."""
    dates = _DATE.findall(text)
    readings = (read_timestamps(dates, str, FileOptions(dates=order)) for order in ("dmy", "mdy") if dates)
    return {int(clock) for reading in readings for clock in reading.clock} - {MISSING}
