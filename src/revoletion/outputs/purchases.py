"""What a scenario buys, year by year and in a client's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import POWERS, terminus_chargers
from revoletion.outputs.page import quantity, rounded

SALVAGE = "salvage"
_ITEMS = {
    "glider": "vehicles",
    "charger": "chargers",
    "pwr_chargers": "chargers",
    "charger_terminus": "terminus chargers",
    "fixed": "fixed part",
    "metering": "metering",
    "size_pwr": "power electronics",
    **{key: f"capacity {purpose}" for key, purpose in POWERS.items() if key != "size_pwr"},
}
_POWER = {"charger": "pwr_charger", "charger_terminus": "pwr_terminus", "size": "pwr_store"}


@dataclass(frozen=True)
class Item:
    year: float  # since the project began
    block: str
    part: str  # such as "chargers"; empty if it is the block itself
    kind: str  # new, replacement or salvage
    amount: float | None  # None: one at each terminus
    unit: str  # empty for pieces
    power: float | None  # kW, of each piece or of a store
    price: float | None  # before the grant; None if it is needed but has no price
    grant: float = 0
    lifespan: float | None = None

    @property
    def size(self) -> str:
        amount = f"{quantity(self.amount)} {self.unit}".strip() if self.amount else "1 at each"
        return f"{amount} {'at' if self.unit else '×'} {quantity(self.power)} kW" if self.power else amount

    @property
    def paid(self) -> float:
        return (self.price or 0) - self.grant


@dataclass(frozen=True)
class Year:
    name: str
    items: list[Item]

    def total(self, field: str) -> float:
        return sum(getattr(item, field) or 0 for item in self.items)


def items_of(scenario: Digest) -> list[Item]:
    """In order of time. A digest of an earlier release has none."""
    priced = [_item(scenario, row) for row in scenario.get("purchases", ())]
    blocks = [block["name"] for block in scenario["blocks"]]
    return sorted([*priced, *_unpriced(scenario, priced)], key=lambda item: (item.year, blocks.index(item.block)))


def years_of(scenario: Digest) -> list[Year]:
    """Without what is sold or left at the end."""
    bought = (item for item in items_of(scenario) if item.kind != SALVAGE)
    return [Year(name, list(items)) for name, items in groupby(bought, lambda item: year_name(scenario, item.year))]


def salvage_of(scenario: Digest) -> list[tuple[str, float]]:
    """When, and for how much."""

    def when(item: Item) -> str:
        name = year_name(scenario, item.year)
        return (
            "at the project's end"
            if item.year >= scenario["frame"]["prj_duration"]
            else f"in {name}"
            if scenario["stages"]
            else name.lower()
        )

    sold = (item for item in items_of(scenario) if item.kind == SALVAGE)
    return [(name, -sum(item.paid for item in items)) for name, items in groupby(sold, when)]


def year_name(scenario: Digest, year: float) -> str:
    if scenario["stages"]:
        return str(scenario["stages"][0]["year"] + int(year + 1e-9))
    return f"After {rounded(year, 3)} year{'s' if year != 1 else ''}" if year else "At the start"


def _stages(scenario: Digest, block: Digest) -> list[tuple[int, Digest]]:
    """The block as it is in each stage, with the years since the project began."""
    stages = scenario["stages"]
    return [(own["year"] - stages[0]["year"], block | own["blocks"][block["name"]]) for own in stages] or [(0, block)]


def _item(scenario: Digest, row: Digest) -> Item:
    block = next(own for own in scenario["blocks"] if own["name"] == row["block"])
    then = [own for start, own in _stages(scenario, block) if start <= row["year"] + 1e-9][-1]
    item, unit = row["item"], row["unit"] if row["unit"].startswith("k") else ""
    part = _ITEMS.get(item, "" if item == "size" else item.replace("_", " "))
    power = then.get(_POWER.get(item, "")) if row["kind"] != SALVAGE else None
    if item == "size" and block["role"] == "fleet":
        part = "batteries"
    elif item == "size" and power:  # what is bought may be a part of the store
        power *= row["quantity"] / then["sizes"]["size"][0]
    elif item == "glider" and not block.get("drives", True):
        part = "housings"
    figures = row["price"], row["grant"], row["lifespan"]
    return Item(row["year"], row["block"], part, row["kind"], row["quantity"], unit, power or None, *figures)


def _unpriced(scenario: Digest, priced: list[Item]) -> Iterator[Item]:
    """The plan counts on chargers at termini even where it leaves out their price."""
    part = _ITEMS["charger_terminus"]
    paid_for = {item.block for item in priced if item.part == part}
    for block in (block for block in scenario["blocks"] if block["name"] not in paid_for):
        before = 0.0
        for start, then in _stages(scenario, block):
            for size in (size for size in terminus_chargers(then) if size.total > before):
                yield Item(
                    start, size.block, part, "new", None if size.purpose else size.total - before, "", size.power, None
                )
                before = size.total
