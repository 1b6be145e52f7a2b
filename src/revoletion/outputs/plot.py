"""The dispatch plot: panels on one time axis, in one page that needs no network.

The page holds each series as deflated 32-bit floats, and unpacks it when its panel is first shown. Its script
(`templates/plot.js`) draws only the visible time, averaged to what a screen can show.
"""

import base64
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array
from revoletion.evaluation.results import BlockInfo, ScenarioResult
from revoletion.model.buses import carrier_of, hub_of, is_electric
from revoletion.outputs.buses import NOISE, bus_balances, carrier_balances, name_in_balance
from revoletion.outputs.colours import GREY, colours_of, tint
from revoletion.outputs.digest_series import step_of
from revoletion.outputs.page import render_page

Series = dict[str, Any]
Panel = dict[str, Any]

_STACKING = ("demand", "grid", "source", "converter", "storage", "fleet")  # from the axis outwards


def dispatch_plot(result: ScenarioResult) -> str:
    if not len(result.timeseries):
        raise ValueError(f"scenario {result.name} has no dispatch to plot: its status is {result.status}")
    panels = _Panels(result)
    details = {group: views for group, views in panels.details().items() if views}
    data = {
        "time": _time_axis(result),
        "panels": panels.main(),
        "details": [list(v.values()) for v in details.values()],
    }
    zone = result.summary["scenario", "timezone"]
    return render_page("plot.html", data, title=result.name, zone=zone, details=details)


def _time_axis(result: ScenarioResult) -> dict[str, Any]:
    """In ms. `offsets` has the first step of each stretch with one distance from UTC, and that distance."""
    index = pd.DatetimeIndex(result.timeseries.index).as_unit("ms")
    offsets = index.tz_localize(None).asi8 - index.asi8
    changes = [0, *(np.flatnonzero(np.diff(offsets)) + 1).tolist()]
    return {
        "start": int(index.asi8[0]),
        "step": step_of(result) / pd.Timedelta(milliseconds=1),
        "steps": len(index),
        "offsets": [[step, int(offsets[step])] for step in changes],
    }


def _series(name: str, colour: str, values: Array, style: str, **options: Any) -> Series:
    """`style` is `area` (stacked, either side of 0), `steps` (means of a step) or `line` (values at its start)."""
    packed = base64.b64encode(zlib.compress(values.astype("<f4").tobytes(), 1)).decode()
    return {"name": name, "colour": colour, "style": style, "packed": packed} | options


def _panel(title: str, unit: str, series: Iterable[Series], **options: Any) -> list[Panel]:
    """One panel, or none if there is nothing to show."""
    series = list(series)
    return [{"title": title, "unit": unit, "series": series} | options] if series else []


class _Panels:
    def __init__(self, result: ScenarioResult) -> None:
        self._result = result
        self._table = result.timeseries
        self._colours = colours_of(result.blocks)
        self._roles = {block.name: block.role for block in result.blocks}
        self._grids = [block for block in result.blocks if block.role == "grid"]

    def main(self) -> list[Panel]:
        blocks = [(block.name, block) for block in self._result.blocks]
        panels = []
        within_hub = {name for name, block in blocks if block.passes_on and len(set(map(hub_of, block.buses))) == 1}
        for carrier, powers in carrier_balances(self._result, by_hub=True).items():
            names = {block: name_in_balance(block, block in within_hub) for block in powers}
            panels += self._balance(carrier, powers, names)
        markets = [(market, grid) for grid in self._grids for market in grid.parts]
        return panels + self._prices("Prices", markets) + self._levels("", blocks)

    def details(self) -> dict[str, dict[str, list[Panel]]]:
        """The panels that a click adds, by the heading and the name of their button."""
        buses = {
            f"{carrier_of(bus).upper()} bus" + (f" at {hub_of(bus)}" if hub_of(bus) else ""): powers
            for bus, powers in bus_balances(self._result).items()
            if is_electric(bus)
        }
        site = {
            bus: self._balance(bus, powers, {"scenario": name_in_balance("scenario")})
            for bus, powers in buses.items()
            if len(buses) > 1
        }
        for block in self._result.blocks:
            if f"{block.name}_flow_curt" in self._table:
                ways = {"out": "used", "curt": "curtailed"}
                site[f"{block.name} curtailment"] = self._flows(block.name, block, ways)
            if f"{block.name}_flow_shed" in self._table:
                site[f"{block.name} shedding"] = self._flows(block.name, block, {"in": "served", "shed": "shed"})
        site["outage survival"] = self._outage()
        details = {"Site": {name: panels for name, panels in site.items() if panels}}
        for block in self._result.blocks:
            if block.role == "grid":
                details[f"Markets of {block.name}"] = {market: self._market(market, block) for market in block.parts}
            elif block.parts and block.buses:
                details[f"Units of {block.name}"] = {unit: self._unit(unit, block) for unit in block.parts}
        return details

    def _balance(self, title: str, powers: Mapping[str, Array], names: Mapping[str, str]) -> list[Panel]:
        ranks = {role: rank for rank, role in enumerate(_STACKING)}
        series = (
            _series(
                names.get(block, block),
                self._colours.get(block, tint(GREY, 0.6)),
                powers[block] / 1e3,
                "area",
                peak=self._roles.get(block) == "grid",
            )
            for block in sorted(powers, key=lambda block: ranks.get(self._roles.get(block, ""), len(ranks)))
        )
        return _panel(title, "kW", series, note="supply above 0, use below", tall=True)

    def _prices(self, title: str, markets: Iterable[tuple[str, BlockInfo]]) -> list[Panel]:
        summary, series = self._result.summary, []
        for market, grid in markets:
            name = market if len(grid.parts) > 1 else grid.name
            colour = tint(self._colours[grid.name], 1 - 0.6 * grid.parts.index(market) / len(grid.parts))
            for side, size, dash in (("buy", "size_g2s", "solid"), ("sell", "size_s2g", "dot")):
                price = self._result.prices[market, side].to_numpy() * 1e3
                if summary[grid.name, size] > 0 and (side == "buy" or price.any()):
                    series.append(_series(f"{name}, {side}ing", colour, price, "steps", dash=dash))
        return _panel(title, f"{summary['scenario', 'currency']}/kWh", series)

    def _levels(self, prefix: str, owners: list[tuple[str, BlockInfo]]) -> list[Panel]:
        def percentages(level: str, shown: Iterable[tuple[str, BlockInfo]], decimals: int, style: str) -> list[Series]:
            columns = ((owner, block, self._table.get(f"{owner}_{level}")) for owner, block in shown)
            return [
                _series(owner, self._colours[block.name], (100 * column.to_numpy()).round(decimals), style)
                for owner, block, column in columns
                if column is not None and column.notna().any()
            ]

        summary = self._result.summary
        aged = [
            (owner, block)
            for owner, block in owners
            if f"{owner}_soh" in self._table and (summary[block.name, "aging"] or self._table[f"{owner}_soh"].min() < 1)
        ]
        return [
            *_panel(f"{prefix}State of charge", "%", percentages("soc", owners, 1, "line"), range=[-3, 103]),
            *_panel(f"{prefix}State of health", "%", percentages("soh", aged, 3, "steps")),
        ]

    def _flows(self, owner: str, block: BlockInfo, ways: Mapping[str, str], below: Iterable[str] = ()) -> list[Panel]:
        """The first flow is always shown, the others if they are ever used."""
        series = []
        for position, (way, name) in enumerate(ways.items()):
            power = self._table[f"{owner}_flow_{way}"].to_numpy()
            if not position or power.max() > NOISE:
                colour = tint(self._colours[block.name], 0.55**position)
                series.append(_series(name, colour, power.round() / (-1e3 if way in below else 1e3), "area"))
        return _panel(f"{owner}: Power", "kW", series)

    def _market(self, market: str, grid: BlockInfo) -> list[Panel]:
        trade = self._flows(market, grid, {"out": "bought", "in": "sold"}, below=["in"])
        return trade + self._prices(f"{market}: Prices", [(market, grid)])

    def _unit(self, unit: str, fleet: BlockInfo) -> list[Panel]:
        ways = {"in": "charging", "out": "feeding", "ext_ac": "external AC", "ext_dc": "external DC"}
        power = self._flows(unit, fleet, ways, below=["in", "ext_ac", "ext_dc"])
        return power + self._levels(f"{unit}: ", [(unit, fleet)])

    def _outage(self) -> list[Panel]:
        lines = (("outage_hours", "with the fleets", "solid"), ("outage_hours_wocs", "without the fleets", "dot"))
        series = (
            _series(name, "#343c47", self._table[column].to_numpy().round(2), "line", dash=dash)
            for column, name, dash in lines
            if column in self._table
        )
        return _panel("Outage survival", "h", series, note="of an outage that begins at this time")
