"""A connection to a public grid. Sizes, prices, peaks and reported flows are on its public side.

markets --out--eff--> bus
markets <--in--eff--- bus
"""

import copy
import math
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Billed, Replayable
from revoletion.blocks.base import Idle, Port, Role, warn_of_both_ways
from revoletion.blocks.billing.charges import ChargeParameters, Charges, Past
from revoletion.blocks.loader import Loader
from revoletion.blocks.markets import Market, PriceParameters, listed_markets, load_markets
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.ledger import Account, Key, Ledger, Profile, during
from revoletion.inputs.disruptions import POWER_LIMIT
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import CARRIER, EFFICIENCY, FILE, SHARE, Names, number_or_series
from revoletion.inputs.series.reader import Quantity
from revoletion.model import devices
from revoletion.model.devices import Devices
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.joint import JointNetwork, Period
from revoletion.model.network import Network

_G2S, _S2G = " from grid to site", " from site to grid"


class GridParameters(ChargeParameters, PriceParameters, sizing.CostParameters):
    size_g2s_existing: float = sizing.size_existing(_G2S, "size_s2g_existing")
    size_s2g_existing: float = sizing.size_existing(_S2G, "size_g2s_existing")
    invest_g2s: bool = sizing.invest(_G2S, "invest_s2g")
    invest_s2g: bool = sizing.invest(_S2G, "invest_g2s")
    size_g2s_max: float | None = sizing.size_max(_G2S, "size_s2g_max")
    size_s2g_max: float | None = sizing.size_max(_S2G, "size_g2s_max")
    size_g2s_min: float | None = sizing.size_min(_G2S, "size_s2g_min")
    size_s2g_min: float | None = sizing.size_min(_S2G, "size_g2s_min")
    capex_existing_g2s: bool = sizing.capex_existing(_G2S, "capex_existing_s2g")
    capex_existing_s2g: bool = sizing.capex_existing(_S2G, "capex_existing_g2s")
    system: str = declare(CARRIER, "ac", "", "The bus that it is connected to")
    eff: float = declare(EFFICIENCY, 1.0, "", "Efficiency between the public side and the bus, either way")
    availability: float | str = declare(
        number_or_series(SHARE), 1.0, "", "The share of the connection that can be used, in both directions"
    )
    filename_markets: str | None = declare(
        FILE, None, "", "A file of markets, which replace the two prices and `res_only` here"
    )
    markets: tuple[str, ...] = declare(
        Names("names of markets, such as ['spot', 'feed_in']"),
        (),
        "",
        "Markets that have rows of their own in the scenario file, in place of `filename_markets`",
    )


class GridConnection(Billed, Replayable):
    """A connection with one market or several. Sizes are in W; capex and maintenance are on both together."""

    parameters = GridParameters
    role = Role.GRID
    disrupted_by = (POWER_LIMIT,)
    params: GridParameters

    def __init__(self, loader: Loader[GridParameters]) -> None:
        super().__init__(loader)
        params = self.params
        self.sizes = {"out": sizing.load_size(loader, "g2s"), "in": sizing.load_size(loader, "s2g")}
        self.assets = sizing.with_fixed_part(loader, *self.sizes.values())
        self._availability = loader.profile("availability", Quantity.SHARE, SHARE)
        self.markets = self._load_markets(loader)
        self.parts = tuple(market.name for market in self.markets)
        self._charges = Charges(loader, self.sizes, self.markets)
        self.charges_peak = self._charges.charges_peak
        for market in self.markets:
            share, restricted = market.params.renewable_share, market.params.res_only
            self.ports.append(
                Port((market.name, "out"), params.system, True, params.eff, renewable_share=share, on_demand=True)
            )
            if self.sizes["in"].usable:
                self.ports.append(Port((market.name, "in"), params.system, False, 1 / params.eff, res_only=restricted))

    def _load_markets(self, loader: Loader[GridParameters]) -> list[Market]:
        params, can_buy = self.params, self.sizes["out"].usable
        if "markets" in params.cells:
            if params.filename_markets:
                loader.refuse("markets", "filename_markets is given too; accepted: one of the two")
            return listed_markets(loader, params.markets, can_buy)
        price = params.opex_spec_s2g
        if not params.filename_markets and not isinstance(price, str) and price > 0 and self.sizes["in"].usable:
            loader.warn("opex_spec_s2g", "the site pays this for feeding in; a revenue is written with a minus sign")
        return load_markets(loader, params.filename_markets, can_buy)

    def idle_keys(self) -> list[Idle]:
        params, prices = self.params, "opex_spec_g2s opex_spec_s2g res_only"
        of_peak = "opex_spec_peak peak_power_init peak_power_min peak_period_start peak_optimised"
        return [
            (prices, params.filename_markets, "the markets file replaces them"),
            (prices, params.markets, "its markets replace them"),
            (of_peak, not params.peakshaving, "no peak is charged without a period; set peak_period to month or year"),
            ("peak_optimised", not params.opex_spec_peak, "`opex_spec_peak` is 0"),
            ("peak_interval", not (params.peakshaving or params.tariff), "no peak is charged"),
            *sizing.idle_direction_keys(
                self, self.sizes["out"], "surcharge_g2s co2_spec renewable_share", "nothing can be bought"
            ),
            *sizing.idle_direction_keys(self, self.sizes["in"], "opex_spec_s2g res_only", "nothing can be sold"),
        ]

    def declare(self, ledger: Ledger) -> None:
        for market in self.markets:
            for price in market.buying:
                ledger.rate((market.name, "out"), Account.OPEX, price)
            ledger.rate((market.name, "out"), Account.CO2, market.co2)
            ledger.rate((market.name, "in"), Account.OPEX, market.selling)
        self._charges.declare(ledger)

    def tariff_series(self) -> list[Array]:
        return self._charges.series()

    def alternatives(self) -> list[Self]:
        copies = []
        for charges in self._charges.alternatives():
            copies.append(copy.copy(self))
            copies[-1]._charges = charges
        return copies

    def is_as_assumed(self, dispatch: Dispatch) -> bool:
        return self._charges.is_as_assumed(dispatch)

    def start(self) -> Past:
        return self._charges.start()

    def build(self, net: Network, state: Past) -> None:
        site, efficiency = net.bus(self.params.system), self.params.eff
        for way, size in self.sizes.items():
            if not size.usable:
                net.omit(*((owner, way) for owner in (self.name, *self.parts)))
                continue
            public = net.junction((self.name, "buying" if way == "out" else "selling"))
            metered = net.sized_flow((self.name, way), size, maximum=net.during(self._availability))
            if way == "out":
                net.converter((self.name, "g2s"), {public: metered}, {site: net.flow()}, {site: efficiency})
            else:
                net.converter((self.name, "s2g"), {site: net.flow()}, {public: metered}, {public: efficiency})
            for market in self.markets:
                key, limit = (market.name, way), market.limits[way]
                traded = net.flow(key, upper=limit if math.isfinite(limit) else None, eps=float(way == "in"))
                (net.source if way == "out" else net.sink)(key, public, traded)
        sizing.tie_added_sizes(net, self.params, *self.sizes.values())
        self._charges.build(net, state)

    def advance(self, state: Past, kept: Dispatch) -> Past:
        return self._charges.advance(state, kept)

    def unbillable_in_periods(self) -> str | None:
        return self._charges.unbillable_in_periods()

    def bill_periods(self, joint: JointNetwork, ledger: Ledger, periods: Mapping[str, Period]) -> None:
        self._charges.bill_periods(joint, ledger, periods)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        return {(owner, way): dispatch[owner, way] for owner in (self.name, *self.parts) for way in ("in", "out")}

    def figures(self, dispatch: Dispatch, state: Past) -> Figures:
        drawn = dispatch[self.outflow]
        own = {"pwr_g2s_max_observed": drawn.max(), "pwr_s2g_max_observed": dispatch[self.inflow].max()}
        return {self.name: own | self._charges.figures(dispatch)}

    def summary(self, figures: Figures) -> Figures:
        rows = super().summary(figures)
        listed = self.markets if self.params.filename_markets or self.params.markets else []
        return rows | {
            market.name: market.params.echo() | rows[market.name] for market in listed if market.name in rows
        }

    def tables(self, dispatch: Dispatch, state: Past) -> dict[str, pd.DataFrame]:
        return {"bill": self._charges.table(dispatch)}

    def prices(self, dispatch: Dispatch) -> dict[Key, Profile]:
        costs, earns = self._charges.prices(dispatch)
        return {
            (market.name, side): sign * during(price, dispatch.span) + by_tariff
            for market in self.markets
            for side, sign, price, by_tariff in (
                ("buy", 1, market.buying_price, costs),
                ("sell", -1, market.selling.value, earns),
            )
        }

    def firm_power(self, dispatch: Dispatch) -> dict[str, Profile]:
        connection = dispatch.size(self.sizes["out"]) * during(self._availability, dispatch.span)
        markets = sum(market.limits["out"] for market in self.markets)
        return {self.params.system: self.params.eff * np.minimum(connection, markets)}

    def devices(self, dispatch: Dispatch) -> Devices:
        """A tariff's price is that of its first tier, so that it says nothing of the planned dispatch."""
        markets = tuple(
            devices.Market(own.name, own.limits["out"], own.limits["in"], own.params.res_only) for own in self.markets
        )
        rates = self._charges.peak_rates()
        connection = devices.Connection(self.name, self.bus(self.params.system), self.params.eff, markets, rates)
        most = {(self.name, way): dispatch.size(size) * self._availability for way, size in self.sizes.items()}
        costs, earns = self._charges.prices(Dispatch(dispatch.axis, dispatch.span, omitted={self.inflow, self.outflow}))
        tariff = {(own.name, way): price for own in markets for way, price in (("out", costs), ("in", -earns))}
        return Devices((connection,), most, tariff)

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        is_out = np.any(short_steps & (during(self._availability, dispatch.span) == 0))
        if bus != self.params.system or is_out:
            return None
        if sum(market.limits["out"] for market in self.markets) < self.sizes["out"].largest:
            return f"raise pwr_g2s of the markets of {self.name}"
        return sizing.how_to_enlarge(self.sizes["out"])

    def warn(self, dispatch: Dispatch) -> None:
        warn_of_both_ways(self.name, "buys and sells", dispatch[self.outflow], dispatch[self.inflow], dispatch)
        self._charges.warn(dispatch)
