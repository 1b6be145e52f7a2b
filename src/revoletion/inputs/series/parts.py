"""Files that hold more than one series: tables side by side, blocks below each other, registers and subtotals."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.series import words
from revoletion.inputs.series.layout import DATED, Layout, kind_of
from revoletion.inputs.series.measures import Quantity, unit_if_any
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.timestamps import MISSING, Timestamps
from revoletion.inputs.tables.cells import columns_named, folded, quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

logger = get_logger(__name__)

_MOST_LABELS = 200
_MOST_CHOICES = 4


def one_table(table: Table, options: FileOptions) -> tuple[Table, FileOptions]:
    """Of tables side by side, the one with the column that is asked for, or else the finest one."""
    layout = Layout(table)
    dates = [j for j, kind in layout.columns.items() if kind in DATED]
    firsts = [j for j in dates if layout.headers[j] == layout.headers[dates[0]] and j - 1 not in layout.columns]
    if len(firsts) < 2:
        return table, options
    times = [table.column(j, layout.first_row) for j in firsts]
    if all((column == times[0]).all() for column in times):
        return table, options
    tables = [range(*edges) for edges in pairwise([0, *firsts[1:], table.width])]
    named = columns_named(options.column, layout.headers) if options.column else []
    among = [k for k, columns in enumerate(tables) if set(named) & set(columns)] or list(range(len(tables)))
    sizes = [int((times[k] != "").sum()) for k in among]
    if sorted(sizes)[-2:-1] > [max(sizes) // 2]:
        choices = (f"column={max(j for j in tables[k] if layout.headers[j]) + 1}" for k in among)
        raise InputError(f"{table.path}: {len(among)} tables stand side by side; {options.advice(*choices)}")
    columns = tables[among[int(np.argmax(sizes))]]
    if len(named) == 1 and options.column == str(named[0] + 1):
        options = replace(options, column=str(named[0] + 1 - columns.start))
    return table.part(np.flatnonzero(table.row_widths > columns.start), columns), options


def selected_rows(file: TimedFile, quantity: Quantity) -> TimedFile:
    """The block and the rows that `where` asks for, without subtotals."""
    file, conditions = _one_block(file, quantity)
    if conditions:
        asked = replace(file.options, where=conditions)
        file = file.keeping(file.table.rows_where(asked, file.columns.headers, file.columns.first_row))
    return file.keeping(~_subtotals(file))


def one_register(file: TimedFile, j: int, quantity: Quantity) -> tuple[TimedFile, list[str]]:
    """Where rows take turns to give several values for each time, those of one series, and the labels they have."""
    taken: list[str] = []
    while (label := _label_column(file, j)) is not None:
        codes, texts = file.table.distinct(label, file.columns.first_row)
        present = [texts[code] for code in np.unique(codes[_clock(file) != MISSING])]
        wanted = _wanted(present, quantity)
        if not wanted or len(wanted) == len(present):
            name = file.columns.headers[label] or label + 1
            choices = [f"where={name}:{text}" for text in present[:_MOST_CHOICES] if text]
            raise InputError(
                f"{file.table.path}: each time has several rows, which {file.column_name(label)} tells apart; "
                f"to choose, {file.options.advice(*choices)}"
            )
        kept = np.isin(codes, [code for code, text in enumerate(texts) if text in wanted])
        exports = np.isin(codes, [code for code, text in enumerate(texts) if _is_export(text)])
        if np.nan_to_num(file.table.numbers(j, file.columns.first_row)[exports]).any():
            logger.warning("%s: the rows of %s are read; what was fed in is left out", file.table.path, _listed(wanted))
        file, taken = file.keeping(kept), wanted
    return file, taken


def _wanted(labels: list[str], quantity: Quantity) -> list[str]:
    """The labels that say that they are the quantity. For a load, that is the active power drawn from the grid."""
    if quantity is Quantity.POWER:
        active = [text for text in labels if not words.REACTIVE.search(words.of(text))]
        drawn = [text for text in active if words.IMPORT.search(words.of(text)) and not _is_export(text)]
        if drawn or len(active) < len(labels):
            return drawn or [text for text in active if not _is_export(text)]
    return [text for text in labels if unit_if_any(text, quantity).name and not _is_export(text)]


def _is_export(label: str) -> bool:
    return bool(words.EXPORT.search(words.of(label))) and not words.REACTIVE.search(words.of(label))


def _listed(labels: list[str]) -> str:
    return " and ".join(map(quoted, labels[:_MOST_CHOICES]))


def _clock(file: TimedFile) -> Indices:
    """Each row's time as written, less its offset if it has one."""
    timestamps = file.columns.starts or file.columns.ends
    assert timestamps is not None
    return _less_offset(timestamps)


def _less_offset(timestamps: Timestamps) -> Indices:
    return timestamps.clock - np.where(timestamps.readable & (timestamps.offset != MISSING), timestamps.offset, 0)


def _repeats(clock: Indices) -> bool:
    """Whether times come again more often than the autumn hour explains."""
    known = clock[clock != MISSING]
    return not (np.diff(known) > 0).all() and pd.Index(known).duplicated().mean() > 0.3


def _label_column(file: TimedFile, j: int) -> int | None:
    """The column that tells apart the rows that give different values for one time."""
    clock, first = _clock(file), file.columns.first_row
    if not _repeats(clock):
        return None

    def pairs(column: Array | Indices) -> int:
        return len(pd.DataFrame({"time": clock, "other": column})[clock != MISSING].drop_duplicates())

    times = pairs(clock)
    if pairs(file.table.numbers(j, first)) == times:
        return None
    ranked = []
    for k, header in enumerate(file.columns.headers):
        if k != j and k not in file.columns.columns:
            codes, texts = file.table.distinct(k, first)
            if len(texts) <= _MOST_LABELS and (count := pairs(codes)) > times * 1.3:
                names_direction = any(words.IMPORT.search(words.of(text)) or _is_export(text) for text in texts)
                is_label = (
                    bool(words.BOOKKEEPING.search(words.of(header))) or np.isnan(file.table.numbers(k, first)).all()
                )
                ranked += [(names_direction, count, -k)] if is_label else []
    return -max(ranked)[2] if ranked else None


def _one_block(file: TimedFile, quantity: Quantity) -> tuple[TimedFile, tuple[tuple[str, str], ...]]:
    """Of blocks that repeat the header and the times, one; and the conditions of `where` that are left for its rows."""
    table, columns, conditions = file.table, file.columns, file.options.where
    if not columns.header_rows or not _repeats(_clock(file)):
        return file, conditions
    top, lead = columns.header_rows.start, min(columns.columns)
    headers = np.flatnonzero(table.column(lead) == table.row(top)[lead]).tolist() if table.row(top)[lead] else []
    if len(headers) < 2:
        return file, conditions
    dated = columns.first_row + np.flatnonzero(_clock(file) != MISSING)
    firsts = [int(dated[dated < header].max(initial=top - 1)) + 1 for header in headers[1:]]
    firsts.insert(0, max(top - (headers[1] - firsts[0]), 0))  # the rest of the first titles is about the whole file
    blocks = [range(*edges) for edges in pairwise([*firsts, len(table)])]
    titles = [
        " ".join(cell for i in range(block.start, header + 1) for cell in table.row(i) if cell)
        for block, header in zip(blocks, headers, strict=True)
    ]

    def block_file(k: int) -> TimedFile:
        return TimedFile(table.part(np.r_[: firsts[0], blocks[k].start : blocks[k].stop]), file.options)

    for name, text in conditions:
        number = re.fullmatch(r"block ?(\d+)", folded(f"{name} {text}"))
        found = [k for k, title in enumerate(titles) if not name and folded(text) in folded(title)]
        found = [k for k in range(len(blocks)) if k + 1 == int(number[1])] if number else found
        if len(found) == 1:
            return block_file(found[0]), tuple(other for other in conditions if other != (name, text))
    values = [_values(table, block, lead) for block in blocks]
    if conditions or all(np.array_equal(values[0], other) for other in values):
        return file, conditions
    wanted = _wanted(titles, quantity)
    if len(wanted) == 1:
        return block_file(titles.index(wanted[0])), conditions
    filled = [k for k, numbers in enumerate(values) if numbers.any()]
    advice = file.options.advice(*(f"where=block:{k + 1}" for k in filled[:_MOST_CHOICES]))
    if len(filled) != 1:
        lines = ", ".join(str(table.line(header)) for header in headers[:_MOST_CHOICES])
        raise InputError(f"{table.path}: the blocks at lines {lines} give the same times; to choose, {advice}")
    logger.caveat(
        "%s: of %d blocks for the same times, the one that is not all zeros is read; if that is right, %s",
        *(table.place(headers[filled[0]]), len(blocks), advice),
    )
    return block_file(filled[0]), conditions


def _values(table: Table, rows: range, time_column: int) -> Array:
    dated = [bool(kind_of(text)) for text in table.column(time_column, rows.start, rows.stop)]
    return np.nan_to_num([table.numbers(j, rows.start, rows.stop)[dated] for j in range(table.width)])


def _subtotals(file: TimedFile) -> Mask:
    """Rows that sum up others: their interval holds shorter ones, or they repeat a time and look different."""
    columns, clock = file.columns, _clock(file)
    totals = np.zeros(len(clock), dtype=bool)
    if columns.starts and columns.ends and (known := columns.starts.readable & columns.ends.readable).any():
        ends = _less_offset(columns.ends)
        lengths = np.where(known, ends - clock, 0)
        long = lengths > 5 * np.median(lengths[known])
        inner = np.sort(clock[known & ~long])
        totals = long & (np.searchsorted(inner, ends) - np.searchsorted(inner, clock) > 5)
    if (np.diff(clock) > 0).all() or _repeats(clock):
        return totals
    repeated = np.flatnonzero(pd.Index(clock).duplicated(keep=False) & (clock != MISSING))
    timed = {clock[i] for i in repeated if ":" in columns.texts[i]}
    for i in repeated[:5000]:
        says_total = any(words.TOTAL.fullmatch(cell.casefold()) for cell in file.table.row(columns.first_row + i))
        totals[i] |= says_total or (":" not in columns.texts[i] and clock[i] in timed)
    # A word that all rows of a time have, as in a register named Total, marks none of them.
    return totals & (np.isin(clock, clock[~totals]) | ~np.isin(np.arange(len(clock)), repeated))
