"""The variables of one horizon, and the rows on them that solph's components do not give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from revoletion.common.time_axis import Indices
from revoletion.economics.ledger import Key, Ledger, Profile
from revoletion.model.rows import Entries, Need, Rows, Shortfall, Term

KILO = 1000.0


class Form(Enum):
    FLOW = "flow"
    LEVEL = "level"
    SIZE = "size"
    STATUS = "status"  # on or off, of a flow with solph's NonConvex
    FREE = "free"  # a variable of the side constraints alone
    BINARY = "binary"


@dataclass(frozen=True)
class Variable:
    """A vector of variables that rows and results refer to by its key."""

    form: Form
    length: int
    holder: Any = None  # the solph flow or storage
    lower: Profile = 0.0  # these three for FREE and BINARY only, in the solver's units
    cost: Profile = 0.0
    per_step: bool = False
    at_steps: Indices | None = None  # the step of each element, if it has elements in some steps only

    @property
    def scale(self) -> float:
        """The blocks' unit per solver's unit."""
        return 1.0 if self.form in (Form.STATUS, Form.BINARY) else KILO


@dataclass(frozen=True)
class Relaxation:
    """The diagnosis's changes to a problem. With `weights`, the objective is the weighted shortfall alone."""

    weights: Mapping[Need | Key, float] = field(default_factory=dict)  # what is not listed must hold
    size_cap: float = math.inf


class SideConstraints:
    def __init__(self, steps: int, ledger: Ledger, relaxation: Relaxation) -> None:
        self.steps, self.ledger, self.relaxation = steps, ledger, relaxation
        self.variables: dict[Key, Variable] = {}
        self.omitted: set[Key] = set()
        self.rows: list[Rows] = []
        self.shortfalls: list[Shortfall] = []
        self._priced = not relaxation.weights

    def add_variable(
        self,
        key: Key,
        length: int | None = None,
        *,
        lower: Profile = 0.0,
        price: Profile = 0.0,
        binary: bool = False,
        at_steps: Indices | None = None,
    ) -> None:
        """A variable for side constraints: one element a step, unless `length` or `at_steps` is given."""
        length = length if at_steps is None else len(at_steps)
        scale = 1.0 if binary else KILO
        self.variables[key] = Variable(
            Form.BINARY if binary else Form.FREE,
            length or self.steps,
            lower=lower / scale,
            cost=price * scale * self._priced,
            per_step=length is None,
            at_steps=at_steps,
        )

    def require(
        self,
        name: str,
        terms: Sequence[Term],
        *,
        lower: Profile = -math.inf,
        upper: Profile = math.inf,
        summed: bool = False,
        shortfall: Shortfall | None = None,
    ) -> None:
        """lower <= sum of the terms <= upper: for each element, or in one row over all elements if `summed`.

        A size that is not being optimised counts with its value, and what was omitted as 0. Other keys are errors.
        """
        for key in (term.key for term in terms):
            if not (key in self.variables or key in self.omitted or key in self.ledger.assets):
                raise KeyError(f"the row {name!r} refers to {key}, which was neither built nor omitted")
        variable = [term for term in terms if term.key in self.variables]
        given = [term for term in terms if term.key not in self.variables and term.key in self.ledger.assets]
        constant = sum(term.factor * self.ledger.assets[term.key].given for term in given)
        count = 1 if summed else max((len(self._elements(term)) for term in variable), default=1)
        if shortfall and self.relaxes(shortfall):
            if self._weight(shortfall) == 0:
                return
            self.shortfalls.append(shortfall)
            self.variables[shortfall.key] = Variable(Form.FREE, count, cost=self._weight(shortfall))
            variable.append(Term(shortfall.key, 1.0 if np.isfinite(lower).any() else -1.0))
        scale = max((self.variables[term.key].scale for term in variable), default=KILO)
        entries = []
        for term in variable:
            elements = self._elements(term)
            rows = np.zeros_like(elements) if summed else np.arange(count)
            factors = term.factor * self.variables[term.key].scale / scale
            entries.append(Entries(term.key, rows, np.full(len(rows), elements), np.full(len(rows), factors)))
        bounds = (np.full(count, (bound - constant) / scale) for bound in (lower, upper))
        self.rows.append(Rows(name, tuple(entries), *bounds))

    def _elements(self, term: Term) -> Indices:
        return np.arange(self.variables[term.key].length) if term.at is None else term.at

    # Diagnosis

    def relaxes(self, shortfall: Shortfall) -> bool:
        return shortfall.key in self.relaxation.weights or shortfall.need in self.relaxation.weights

    def _weight(self, shortfall: Shortfall) -> float:
        weights = self.relaxation.weights
        return weights[shortfall.key] if shortfall.key in weights else weights[shortfall.need]

    def slack(self, shortfall: Shortfall, cost_factor: float = 1.0) -> bool:
        """Whether it is relaxed. Its key is then a variable by step, for rows of which a step has several."""
        if not self.relaxes(shortfall):
            return False
        self.shortfalls.append(shortfall)
        cost = self._weight(shortfall) * cost_factor
        self.variables[shortfall.key] = Variable(Form.FREE, self.steps, cost=cost, per_step=True)
        return True

    def flatten(self, shortfall: Shortfall) -> None:
        """Of equal shortfalls prefer the one with the lowest peak: that is the least added power that fixes it."""
        peak = (shortfall.key[0], shortfall.key[1] + " peak")
        self.variables[peak] = Variable(Form.FREE, 1, cost=0.02 * self._weight(shortfall))
        self.require(" ".join(peak), [Term(shortfall.key), Term(peak, -1)], upper=0)
