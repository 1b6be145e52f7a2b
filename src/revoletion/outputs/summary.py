"""The summary: one row a figure, one column a scenario."""

from collections.abc import Iterable, Mapping
from typing import Any

from revoletion.outputs.csv_files import cell, encode

Figures = dict[str, dict[str, Any]]  # by block and key

_Layout = tuple[tuple[str, str], ...]
_CELL_END = "\0"


class Summary:
    """Holds each column as one text, and its row names once for all columns that have the same, to spare memory."""

    def __init__(self, scenarios: Iterable[str]) -> None:
        self._columns: dict[str, tuple[_Layout, str]] = dict.fromkeys(scenarios, ((), ""))
        self._layouts: dict[_Layout, _Layout] = {}

    def set(self, scenario: str, figures: Mapping[str, Mapping[str, Any]]) -> None:
        layout = tuple((block, key) for block, own in figures.items() for key in own)
        cells = (cell(value).replace(_CELL_END, "") for own in figures.values() for value in own.values())
        self._columns[scenario] = self._layouts.setdefault(layout, layout), _CELL_END.join(cells)

    def csv(self) -> bytes:
        layouts = {id(layout): layout for layout, _ in self._columns.values()}
        rows = _merged(layouts.values())
        places = {}
        for identity, layout in layouts.items():
            place = {row: position for position, row in enumerate(layout)}
            places[identity] = [place.get(row, -1) for row in rows]
        table = [["block", *(cell(block) for block, _ in rows)], ["key", *(cell(key) for _, key in rows)]]
        for name, (layout, text) in self._columns.items():
            cells = [*text.split(_CELL_END), ""]
            table.append([cell(name), *(cells[position] for position in places[id(layout)])])
        return encode(map(",".join, zip(*table, strict=True)))


def _merged(layouts: Iterable[_Layout]) -> list[tuple[str, str]]:
    """All rows, with those of a block together."""
    blocks: dict[str, dict[str, None]] = {}
    for layout in layouts:
        for block, key in layout:
            blocks.setdefault(block, {})[key] = None
    return [(block, key) for block, keys in blocks.items() for key in keys]
