"""What the back ends are told, and what they answer."""

from dataclasses import dataclass, field

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key

MATRIX = "highs"
SIMPLEX, INTERIOR_POINT = "simplex", "interior_point"  # the matrix back end, held to one of its two methods
MATRIX_NAMES = (MATRIX, SIMPLEX, INTERIOR_POINT)
PYOMO_HIGHS = "pyomo_highs"
DUAL_TOLERANCE = 1e-9  # per kW and step; the default of 1e-7 would blur `cost_eps`
LEAST_DUAL_TOLERANCE = 1e-10  # that HiGHS takes
MOST_VIOLATION = 1e-3  # kW or kWh; in the rows of a bill, thousands of currency
LEAK = 1e-6  # that rounding a choice may move a row by: kW, kWh, or in a bill thousands of currency
STRICT_INTEGER_TOLERANCE = 1e-9  # for a second try, if a choice that is nearly 0 has let something through
TOO_WIDE = "a size or size_max is too large for it to tell on from off; lower it to what could really be built"


@dataclass(frozen=True)
class SolverOptions:
    solver: str = MATRIX
    time_limit: float | None = None  # seconds for each solve
    mip_gap: float = 1e-4
    verbose: bool = False
    shortcuts: bool = True  # False: the matrix back end makes one cold solve with HiGHS
    dual_tolerance: float = DUAL_TOLERANCE  # 0: the solver's own


@dataclass(frozen=True)
class Solution:
    """At a `time_limit`, the best feasible solution of an integer problem is given, if one was found."""

    status: str  # successful, infeasible, unbounded, time_limit or failed
    objective: float = float("nan")
    values: dict[Key, Array] = field(default_factory=dict)  # in W and Wh
    mip_gap: float | None = None  # None for a linear problem, or if a stopped solver names no bound
    detail: str = ""
