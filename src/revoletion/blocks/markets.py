"""The markets behind a grid connection."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from revoletion.blocks.by_year import cells_of_stage
from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.economics.assets import Price
from revoletion.economics.ledger import Profile
from revoletion.inputs.parameters.declarations import EQUAL, Cell, Parameters, declare
from revoletion.inputs.parameters.kinds import (
    ANY_NUMBER,
    FLAG,
    NON_NEGATIVE,
    SHARE,
    Choice,
    Either,
    Text,
    number_or_series,
)
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.series.reader import Quantity
from revoletion.inputs.tables.cells import is_none
from revoletion.inputs.tables.table import Table, read_table
from revoletion.model.scope import SITE

_INHERITED = ("surcharge_g2s", "co2_spec", "renewable_share")


class PriceParameters(Parameters):
    opex_spec_g2s: float | str = declare(number_or_series(), 0.0, "currency/Wh", "The price of energy that is bought")
    surcharge_g2s: float | str = declare(
        number_or_series(),
        0.0,
        "currency/Wh",
        "Fees and taxes that are added to the buying price, but not to an `equal` selling price",
    )
    opex_spec_s2g: float | str = declare(
        Either(ANY_NUMBER, Choice(EQUAL), Text("the name of a time series file")),
        0.0,
        "currency/Wh",
        "The cost of feeding in. **Write a revenue with a minus sign.** `equal` sells at the buying price",
    )
    res_only: bool = declare(FLAG, False, "", "Sell only what PV, wind and `res_only` batteries give in that step")
    co2_spec: float | str = declare(number_or_series(NON_NEGATIVE), 0.0, "kg/Wh", "Emissions of what is bought")
    renewable_share: float = declare(SHARE, 0.0, "", "Share of what is bought that counts as renewable")


class MarketParameters(PriceParameters):
    pwr_g2s: float | None = declare(NON_NEGATIVE, None, "W", "Most that is bought; None: the connection's size")
    pwr_s2g: float | None = declare(NON_NEGATIVE, None, "W", "Most that is sold; None: the connection's size")


@dataclass(frozen=True)
class Market:
    name: str
    params: PriceParameters
    buying: tuple[Price, Price]  # the price and the surcharge
    selling: Price  # a cost
    co2: Profile
    limits: dict[str, float]  # W, by flow: `out` is bought and `in` is sold

    @property
    def buying_price(self) -> Profile:
        return self.buying[0].value + self.buying[1].value


def load_markets(loader: Loader[PriceParameters], filename: str | None, can_buy: bool) -> list[Market]:
    """Those of the markets file, or else the one that the grid's own keys describe."""
    if not filename:
        return [_market(loader, _claim(loader, "market"))]
    markets = []
    with loader.checking("filename_markets"):
        path = loader.folder.find(filename, loader.class_name)
        for name, cells in loader.folder.cached(("markets", path), lambda: _columns(read_table(path))).items():
            within = f"market {name} in {path}"
            params, is_valid = _parse(loader, cells, Where(loader.name, within))
            part = loader.part(params, within)
            if is_valid:
                _require_buying_price(part, can_buy)
            markets.append(_market(part, _claim(loader, name)))
    return markets


def listed_markets(loader: Loader[PriceParameters], names: Sequence[str], can_buy: bool) -> list[Market]:
    """Those that have rows of their own in the scenario."""
    if not names:
        loader.refuse("markets", "the list is empty; accepted: the name of at least one market, or None")
    markets = []
    for name in {name.casefold(): name for name in names}.values():
        cells = loader.rows.get(name.casefold(), {})
        if name.casefold() in (*loader.neighbours, SITE, "run"):
            loader.refuse("markets", f"the name {name!r} is in use already; a market is not listed in scenario.blocks")
        elif not any(cell.text for cell in cells.values()):
            loader.refuse("markets", f"the market {name} has no rows{suggest(name, {*loader.rows} - loader.names)}")
        else:
            params, is_valid = _parse(loader, cells, Where(name))
            part = loader.listed_part(params, name)
            if is_valid:
                _require_buying_price(part, can_buy)
            loader.listed[name] = params
            markets.append(_market(part, loader.claim(name)))
    return markets


def _parse(grid: Loader[PriceParameters], cells: Mapping[str, Cell], place: Where) -> tuple[MarketParameters, bool]:
    """A market's parameters, and whether they are free of mistakes."""
    inherited = {key: cell for key, cell in grid.params.cells.items() if key in _INHERITED}
    own = {key: cell for key, cell in cells.items() if not (key in inherited and is_none(cell.text))}
    try:
        own = cells_of_stage(grid, own, MarketParameters, place)
    except InputError as error:
        grid.problems.extend(error.messages)
        return MarketParameters(), False
    params, problems = MarketParameters.parse_leniently(inherited | own, place, grid.context)
    grid.problems.extend(problems.values())
    return params, not problems


def _claim(grid: Loader[PriceParameters], name: str) -> str:
    return grid.claim(name if name.startswith(grid.name) else f"{grid.name}_{name}")


def _require_buying_price(market: Loader[MarketParameters], can_buy: bool) -> None:
    """Beside markets with prices, one without would give all energy for nothing."""
    if "opex_spec_g2s" in market.params.cells:
        return
    if can_buy and market.params.pwr_g2s != 0:
        cause = "the site can buy on this market, but it has no price; accepted: a price, 0 included, or pwr_g2s 0"
        market.refuse("opex_spec_g2s", cause)
    if market.params.opex_spec_s2g == EQUAL:
        market.refuse("opex_spec_s2g", "there is no opex_spec_g2s for it to equal")


def _columns(table: Table) -> dict[str, dict[str, Cell]]:
    first = table.find_header(lambda row: row[0].casefold() in MarketParameters.spellings())
    header = table.find_header(lambda row: row[0].casefold() in ("parameter", "key"))
    header = header if header is not None else (first or 0) - 1
    if header < 0:
        raise table.error(0, "a markets file has a header row such as parameter,spot,fixed and then one row a key")
    names = table.row(header)
    listed = [name for name in names[1:] if name and not name.startswith("#")]
    markets: dict[str, dict[str, Cell]] = {name: {} for name in listed}
    if not markets or len(markets) < len(listed):
        raise table.error(header, "each market needs a column with a name of its own")
    seen = set()
    for index in range(header + 1, len(table)):
        key, *texts = table.row(index)
        if key.startswith("#"):
            continue
        if not key:
            raise table.error(index, "a row with values needs a key, such as opex_spec_g2s, in its first cell")
        if key.casefold() in seen:
            raise table.error(index, f"{key} stands twice")
        seen.add(key.casefold())
        for name, text in zip(names[1:], texts, strict=True):
            if text and not name:
                raise table.error(index, f"{text!r} stands in a column without a market's name")
            if name in markets and not is_none(text):
                markets[name][key.casefold()] = Cell(text, table.decimal, f"line {table.line(index)}")
    if not seen:
        raise table.error(header, "there are no rows below the header; give each market's prices")
    return markets


def _market(loader: Loader[PriceParameters], name: str) -> Market:
    params = loader.params
    price = loader.price("opex_spec_g2s")
    limits = {"out": getattr(params, "pwr_g2s", None), "in": getattr(params, "pwr_s2g", None)}
    return Market(
        name,
        params,
        buying=(price, loader.price("surcharge_g2s")),
        selling=price.times(-1) if params.opex_spec_s2g == EQUAL else loader.price("opex_spec_s2g"),
        co2=loader.profile("co2_spec", Quantity.CO2),
        limits={flow: math.inf if limit is None else limit for flow, limit in limits.items()},
    )
