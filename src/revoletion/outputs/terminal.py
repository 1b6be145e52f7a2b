"""A scenario's main figures as tables for the terminal."""

import io
import math
from collections.abc import Mapping
from typing import Any

from revoletion.outputs.summary import Figures

_WIDTH = 110
_SIZES = {"size": "", "size_g2s": "buy ", "size_s2g": "sell ", "size_acdc": "AC to DC ", "size_dcac": "DC to AC "}
_SIZED_IN_WH = ("Storage", "CommoditySystem")


def number(value: Any, scale: float = 1, digits: int = 0) -> str:
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "-"
    return f"{round(value * scale, digits) + 0.0:,.{digits}f}"


def results_table(name: str, figures: Figures) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    site, money = figures["scenario"], figures["scenario"]["currency"]
    totals = Table(Column(), Column(justify="right"), Column(), box=None, show_header=False)
    for row in (
        ("Net present cost", number(site["totex_dis"]), money),
        ("Net present value", number(site["npv"]), money),
        ("Initial investment", number(site["capex_init"]), money),
        ("Operating cost", number(site["opex_yrl"]), f"{money}/year"),
        ("Levelised cost of energy", number(site["lcoe_total"], 1e3, 3), f"{money}/kWh"),
        ("Internal rate of return", number(site["irr"], 100, 1), "%"),
        ("Energy delivered", number(site["e_yrl_del"], 1e-3), "kWh/year"),
        ("Renewable share", number(site["renewable_share"], 100, 1), "%"),
    ):
        totals.add_row(*row)
    headers = ("In\nkWh/year", "Out\nkWh/year", f"Investment\n{money}", f"Net present\ncost, {money}")
    blocks = Table("Block", "Size", *(Column(header, justify="right") for header in headers), box=box.SIMPLE_HEAD)
    for block, own in figures.items():
        if "class" in own:
            energies = (number(own.get(f"e_yrl_{way}"), 1e-3) for way in ("in", "out"))
            blocks.add_row(block, _sizes(own), *energies, number(own.get("capex_init")), number(own.get("totex_dis")))
    text = io.StringIO()
    console = Console(file=text, width=_WIDTH, markup=False, emoji=False, highlight=False, color_system=None)
    console.print(f"\nResults of {name}", totals, blocks)
    return "\n".join(line.rstrip() for line in text.getvalue().replace("─", "-").splitlines())


def _sizes(own: Mapping[str, Any]) -> str:
    unit = "kWh" if own["class"].endswith(_SIZED_IN_WH) else "kW"
    lines = []
    for key, label in _SIZES.items():
        if key in own:
            added = own.get(f"{key}_additional")
            new = f" ({number(added, 1e-3, 1)} new)" if added else ""
            lines.append(f"{label}{number(own[key], 1e-3, 1)} {unit}{new}")
    return "\n".join(lines)
