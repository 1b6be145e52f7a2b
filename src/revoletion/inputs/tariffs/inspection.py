"""How a tariff is understood."""

from pathlib import Path

import numpy as np

from revoletion.inputs.tariffs.tariff import HOLIDAY, SHAPE, Charge, Kind, Tariff
from revoletion.inputs.tariffs.urdb_record import is_json
from revoletion.inputs.understood import Understood


def tariff_understood(path: Path, tariff: Tariff) -> Understood:
    """Its figures are of the price per kWh in the first tier."""
    prices = np.zeros(SHAPE)
    for charge in tariff.of_kind(Kind.ENERGY):
        if not charge.above.value and not charge.high_use:
            prices += 1e3 * charge.price * charge.times.table
    prices, currency = prices[:, :HOLIDAY], tariff.currency or ""
    return Understood(
        str(path),
        f"{'a URDB record' if is_json(path) else 'a price sheet'}, for the key tariff of a grid connection",
        zone="the site's local time",
        peak=float(prices.max()),
        peak_unit=f"{currency} per kWh".strip(),
        mean_day=tuple(prices.reshape(-1, 24, SHAPE[2] // 24).mean(axis=(0, 2)).tolist()),
        mean_day_unit=f"{currency} per kWh".strip(),
        details=tuple(("charge", _described(charge, currency)) for charge in tariff.charges),
    )


def _described(charge: Charge, currency: str) -> str:
    per = {Kind.ENERGY: "kWh", Kind.FEED_IN: "kWh fed in", Kind.DEMAND: f"kW/{charge.per}"}
    price = f"{charge.price * (1e3 if charge.kind in per else 1):g} {currency}/{per.get(charge.kind, charge.per)}"
    share = charge.times.table[:, :HOLIDAY].mean()
    notes = ([f"in {100 * share:.0f} % of the time"] if share < 1 else []) + (["in a tier"] if charge.is_tiered else [])
    return ", ".join([f"{charge.name}: {'at least ' if charge.kind is Kind.MINIMUM else ''}{price}", *notes])
