"""Files that hold more than one series: tables side by side, blocks below each other, registers and subtotals."""

import re
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.series import words
from revoletion.inputs.series.layout import DATED, NUMERIC, Layout
from revoletion.inputs.series.measures import Quantity, unit_if_any
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.timestamps import MISSING, Timestamps
from revoletion.inputs.tables.cells import columns_named, folded, quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

_MOST_LABELS = 200
_MOST_CHOICES = 4


class _Block(NamedTuple):
    rows: range
    data: range  # the rows below its header
    title: str  # with the header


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
        raise InputError.at(table.path, f"{len(among)} tables stand side by side; {options.advice(*choices)}")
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
            raise InputError.at(
                file.table.path,
                f"each time has several rows, which {file.column_name(label)} tells apart; "
                f"to choose, {file.options.advice(*choices)}",
            )
        kept = np.isin(codes, [code for code, text in enumerate(texts) if text in wanted])
        exports = np.isin(codes, [code for code, text in enumerate(texts) if _is_export(text)])
        if np.nan_to_num(file.table.numbers(j, file.columns.first_row)[exports]).any():
            warn(
                "feed_in_left_out",
                "the rows of %s are read; what was fed in is left out",
                _listed(wanted),
                where=file.table.path,
            )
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
    """Of blocks that have headers of their own and repeat the times, those of one series.

    The conditions of `where` that are left for the rows come with them.
    """
    table, conditions = file.table, file.options.where
    blocks = _blocks(file) if file.columns.header_rows and _repeats(_clock(file)) else []
    if len(blocks) < 2:
        return file, conditions

    def joined(chosen: list[_Block]) -> TimedFile:
        above = [range(blocks[0].rows.start), range(chosen[0].rows.start, chosen[0].data.start)]
        return TimedFile(table.part(np.array([*chain(*above, *(block.data for block in chosen))])), file.options)

    for name, text in conditions:
        number = re.fullmatch(r"block ?(\d+)", folded(f"{name} {text}"))
        titled = [block for block in blocks if not name and folded(text) in folded(block.title)]
        if found := blocks[int(number[1]) - 1 : int(number[1])] if number else titled:
            return joined(found), tuple(other for other in conditions if other != (name, text))
    numbers = np.nan_to_num([table.numbers(j) for j in range(table.width)])
    values = [numbers[:, block.data.start : block.data.stop] for block in blocks]
    if conditions or all(np.array_equal(values[0], other) for other in values):
        return file, conditions
    wanted = set(_wanted([block.title for block in blocks], quantity))
    if 0 < len(found := [block for block in blocks if block.title in wanted]) < len(blocks):
        return joined(found), conditions
    filled = [k for k in range(len(blocks)) if values[k].any()]
    advice = file.options.advice(*(f"where=block:{k + 1}" for k in filled[:_MOST_CHOICES]))
    if len(filled) != 1:
        lines = ", ".join(str(table.line(block.data.start - 1)) for block in blocks[:_MOST_CHOICES])
        raise InputError.at(table.path, f"the blocks at lines {lines} give the same times; to choose, {advice}")
    caveat(
        "block_guessed",
        "%s: of %d blocks for the same times, the one that is not all zeros is read; if that is right, %s",
        *(table.place(blocks[filled[0]].data.start - 1), len(blocks), advice),
    )
    return joined([blocks[filled[0]]]), conditions


def _blocks(file: TimedFile) -> list[_Block]:
    """A block begins where rows with times follow a row of names."""
    table, first = file.table, file.columns.first_row
    dated = first + np.flatnonzero(_clock(file) != MISSING)
    breaks = [
        (int(dated[k]) + 1, int(dated[k + 1]))
        for k in np.flatnonzero(np.diff(dated) > 1)
        if table.row_widths[dated[k + 1] - 1] > 1 and not any(map(NUMERIC.fullmatch, table.row(dated[k + 1] - 1)))
    ]
    if not breaks:
        return []
    # The first block has as many titles as the second. What stands above them is about the whole file.
    breaks.insert(0, (max(min(first - (breaks[0][1] - breaks[0][0]), file.columns.header_rows.start), 0), first))
    stops = [*(top for top, _ in breaks[1:]), int(dated[-1]) + 1]
    return [
        _Block(range(top, stop), range(data, stop), " ".join(filter(None, chain(*map(table.row, range(top, data))))))
        for (top, data), stop in zip(breaks, stops, strict=True)
    ]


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
    repeated = np.flatnonzero(pd.Index(clock).duplicated(keep=False) & (clock != MISSING)).tolist()
    timed = {clock[i] for i in repeated if ":" in columns.text(i)}
    for i in repeated[:5000]:
        says_total = any(words.TOTAL.fullmatch(cell.casefold()) for cell in file.table.row(columns.first_row + i))
        totals[i] |= says_total or (":" not in columns.text(i) and clock[i] in timed)
    # A word that all rows of a time have, as in a register named Total, marks none of them.
    return totals & (np.isin(clock, clock[~totals]) | ~np.isin(np.arange(len(clock)), repeated))
