"""A tariff, whichever file it came from: a list of charges that add up. Units are W, Wh and the currency."""

import math
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum
from functools import cached_property

import numpy as np

from revoletion.common.time_axis import Mask

HOLIDAY = 7  # the day after Sunday in a table of times
SLOT = timedelta(minutes=15)
SHAPE = (12, 8, 96)  # months, days, quarters of an hour


class Kind(StrEnum):
    ENERGY = "energy"
    FEED_IN = "feed-in"
    DEMAND = "demand"
    FIXED = "fixed"
    MINIMUM = "minimum"


@dataclass(frozen=True)
class Times:
    """When a charge applies, by the local clock."""

    packed: bytes

    @classmethod
    def of(cls, table: Mask) -> "Times":
        return cls(np.packbits(np.broadcast_to(table, SHAPE)).tobytes())

    @cached_property
    def table(self) -> Mask:
        return np.unpackbits(np.frombuffer(self.packed, np.uint8)).reshape(SHAPE).astype(bool)


ALWAYS = Times.of(np.ones(SHAPE, bool))


@dataclass(frozen=True)
class Bound:
    """An end of a tier: W of demand, or Wh a month."""

    value: float
    daily: bool = False  # times the month's days
    per_w: bool = False  # times the month's billed demand


@dataclass(frozen=True)
class Ratchet:
    """The billed demand is at least a share of the highest peak that it looks back on."""

    shares: tuple[float, ...]  # by the month that is billed, from January
    months_back: int = 0
    months: frozenset[int] = frozenset()  # or else these months, with January as 0


@dataclass(frozen=True)
class Charge:
    name: str
    kind: Kind
    price: float  # per Wh, per W and `per`, or per `per`; a credit for feed-in
    per: str = "month"  # day, month or year; for energy, the period whose total the tiers refer to
    times: Times = ALWAYS
    above: Bound = Bound(0)
    up_to: Bound = Bound(math.inf)
    at_least: float = 0  # W of billed demand
    ratchets: tuple[Ratchet, ...] = ()
    high_use: bool | None = None  # due only from, or only below, the tariff's full-load hours

    @property
    def is_tiered(self) -> bool:
        return self.above.value > 0 or math.isfinite(self.up_to.value)

    @property
    def per_w(self) -> bool:
        return self.above.per_w or self.up_to.per_w


@dataclass(frozen=True)
class Tariff:
    charges: tuple[Charge, ...]
    keeps_holidays: bool = False
    full_load_hours: float | None = None
    net_metering: bool = False
    interval: timedelta | None = None  # over which the meter averages
    currency: str | None = None
    nets_hourly: bool = False
    sells_all: bool = False
    feed_in_refusal: str | None = None  # why a site that feeds in cannot be billed

    @property
    def charges_peak(self) -> bool:
        return bool(self.full_load_hours) or any(c.price and (c.kind is Kind.DEMAND or c.per_w) for c in self.charges)

    @property
    def jump_at_line(self) -> float | None:
        """The share by which the prices for low use are cheaper at just the full-load hours.

        None if that depends on more than the year's energy and peak.
        """
        costs = {False: 0.0, True: 0.0}
        for charge in self.charges:
            if charge.high_use is None:
                continue
            is_plain = charge.times == ALWAYS and not (charge.is_tiered or charge.at_least or self.net_metering)
            if not is_plain or (charge.kind, charge.per) not in ((Kind.ENERGY, "month"), (Kind.DEMAND, "year")):
                return None
            costs[charge.high_use] += charge.price * ((self.full_load_hours or 0) if charge.kind is Kind.ENERGY else 1)
        return (costs[True] - costs[False]) / (max(map(abs, costs.values())) or 1)

    def of_kind(self, kind: Kind) -> list[Charge]:
        return [charge for charge in self.charges if charge.kind is kind]
