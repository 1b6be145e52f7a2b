"""A design is all that is built: sizes, and the numbers of units and chargers, by stage."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.inputs.design_file import COLUMNS, PIECES, DesignRow, is_count, read_quantity

UNITS, CHARGERS, SIZE_PER_UNIT = "num_units", "num_chargers", "size_per_unit"
SPARES = {UNITS: "spare_units", CHARGERS: "spare_chargers"}  # the part of each count that the plan does without

Address = tuple[str, str] | tuple[str, str, int]


class Design(Mapping[Address, float]):
    """W, Wh or a count, by `(block, item)`, or with stages by `(block, item, year)`. It does not change."""

    def __init__(self, rows: Iterable[DesignRow]) -> None:
        self.rows = tuple(rows)
        self._rows = {(row.block.casefold(), row.item.casefold(), row.stage): row for row in self.rows}

    @classmethod
    def of(cls, quantities: Mapping[Any, Any]) -> "Design":
        """From a mapping like a design's own, whose values may also be text with a unit. Raises InputError."""
        if isinstance(quantities, Design):
            return quantities
        if not isinstance(quantities, Mapping):
            raise InputError(f"a design is needed, such as that of a successful result, and not {quantities!r}")
        rows = []
        for address, value in quantities.items():
            where = Where(source=f"the design's entry {address!r}")
            match address:
                case (str(block), str(item), *stage) if len(stage) < 2 and all(isinstance(y, Integral) for y in stage):
                    quantity, unit = read_quantity(str(value), ".", item, where)
                    rows.append(DesignRow(block, item, next(map(int, stage), None), quantity, unit, where))
                case _:
                    raise InputError.at(where, "accepted: a key (block, item) or (block, item, year)")
        return cls(rows)

    def row(self, block: str, item: str, stage: int | None) -> DesignRow | None:
        """One without a stage holds for all."""
        address = block.casefold(), item.casefold()
        return self._rows.get((*address, stage)) or self._rows.get((*address, None))

    def __getitem__(self, address: Address) -> float:
        match address:
            case (str(block), str(item), *stage):
                if row := self._rows.get((block.casefold(), item.casefold(), next(iter(stage), None))):
                    return row.quantity
        raise KeyError(address)

    def __iter__(self) -> Iterator[Address]:
        return ((r.block, r.item) if r.stage is None else (r.block, r.item, r.stage) for r in self._rows.values())

    def __len__(self) -> int:
        return len(self._rows)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return f"Design({dict(self)})"

    def table(self) -> pd.DataFrame:
        """As its file has it. Twelve digits keep a size within the solver's tolerance."""
        rows = [
            (r.block, r.item, r.stage, r.quantity, PIECES)
            if is_count(r.item)
            else (r.block, r.item, r.stage, float(f"{r.quantity / 1000:.12g}"), f"k{r.unit}")
            for r in self.rows
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)
