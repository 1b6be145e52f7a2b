"""How a price sheet is understood, for `--inspect`."""

from pathlib import Path

from revoletion.common.errors import InputError
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.tariffs.price_sheet import read_price_sheet
from revoletion.inputs.tariffs.tariff import HOLIDAY, Charge, Kind


def describe_price_sheet(path: Path, options: FileOptions) -> list[tuple[str, str]] | None:
    """Labels and texts. None if the file is no price sheet."""
    try:
        table = read_table(path, options)
    except InputError:  # it may be of a kind that is no table
        return None
    if table.find_header(lambda row: {"charge", "price"} <= {cell.casefold() for cell in row}) is None:
        return None
    tariff = read_price_sheet(path)
    charges = [("charge", _described(charge, tariff.currency or "")) for charge in tariff.charges]
    return [("kind", "a price sheet, for the key tariff of a grid connection"), *charges]


def _described(charge: Charge, currency: str) -> str:
    per = {Kind.ENERGY: "kWh", Kind.FEED_IN: "kWh fed in", Kind.DEMAND: f"kW/{charge.per}"}
    price = f"{charge.price * (1e3 if charge.kind in per else 1):g} {currency}/{per.get(charge.kind, charge.per)}"
    share = charge.times.table[:, :HOLIDAY].mean()
    notes = ([f"in {100 * share:.0f} % of the time"] if share < 1 else []) + (["in a tier"] if charge.is_tiered else [])
    return ", ".join([f"{charge.name}: {'at least ' if charge.kind is Kind.MINIMUM else ''}{price}", *notes])
