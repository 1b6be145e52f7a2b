"""Side constraints, written once as named linear rows that both back ends translate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key, Profile

NOISE = 1e-3  # W or Wh; less than this is the solver's tolerance


@dataclass(frozen=True)
class Term:
    """`factor` times a variable. Row i takes its element `at[i]`: by default element i, or the only one."""

    key: Key
    factor: Profile = 1.0
    at: Indices | None = None


@dataclass(frozen=True)
class Entries:
    """The coefficients of one variable in a group of rows."""

    key: Key
    rows: Indices
    elements: Indices
    factors: Array


@dataclass(frozen=True)
class Rows:
    """lower <= sum of the entries <= upper, in the solver's units."""

    name: str
    entries: tuple[Entries, ...]
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Switching:
    """A flow that is either off or on. Times are in steps."""

    status: Key
    was_on: bool = False
    locked: int = 0  # steps for which it must stay as it was
    uptime: int = 0
    downtime: int = 0


class Need(Enum):
    """What can make a horizon infeasible."""

    TRIP = "trip"
    SUPPLY = "supply"
    LEVEL = "level"  # a battery's level at departure or at the end
    CAP = "cap"  # a limit on the whole run, such as the budget


@dataclass(frozen=True)
class Shortfall:
    """How the diagnosis may relax a requirement, and how it words the amounts by which that was missed."""

    key: Key
    need: Need
    explain: Callable[[Array], Wording]


def first_of(amounts: Array) -> int:
    """Where a shortfall begins."""
    return int(np.argmax(amounts > NOISE))


def rounded_up(amount: float) -> str:
    """So that the figure in a message is enough when it is typed in."""
    return f"{math.ceil(amount - 1e-6):,}"


def kilo(value: float) -> str:
    """W or Wh as a figure in kW or kWh, with three significant digits at least."""
    value /= 1000
    return f"{value:,.1f}" if abs(value) >= 10 else np.format_float_positional(value, 3, fractional=False, trim="-")
