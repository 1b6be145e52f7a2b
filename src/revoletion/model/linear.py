"""Sums of single variables and of flows, for rows and costs that are easier to calculate than to list."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key

Element = tuple[Key, int]


@dataclass(frozen=True)
class Linear:
    constant: float = 0.0
    elements: Mapping[Element, float] = field(default_factory=dict)
    flows: Mapping[Key, Array] = field(default_factory=dict)  # the factor per Wh in each step of the horizon

    __array_ufunc__ = None  # so that a numpy number times this is this class's product

    @classmethod
    def of(cls, key: Key, element: int = 0) -> "Linear":
        return cls(elements={(key, element): 1.0})

    @property
    def is_known(self) -> bool:
        return not (self.elements or self.flows)

    def __add__(self, other: "Linear") -> "Linear":
        return total((self, other))

    def __rmul__(self, factor: float) -> "Linear":
        if not factor:
            return Linear()
        elements = {element: factor * own for element, own in self.elements.items()}
        return Linear(factor * self.constant, elements, {flow: factor * own for flow, own in self.flows.items()})

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -1 * other


def total(parts: Iterable[Linear]) -> Linear:
    constant, elements, flows = 0.0, dict[Any, Any](), dict[Any, Any]()
    for part in parts:
        constant += part.constant
        for sums, factors in ((elements, part.elements), (flows, part.flows)):
            for key, factor in factors.items():
                sums[key] = sums[key] + factor if key in sums else factor
    return Linear(constant, elements, flows)
