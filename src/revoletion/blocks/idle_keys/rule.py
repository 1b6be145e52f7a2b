"""The form in which a key is declared to have no effect."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from revoletion.inputs.parameters.declarations import Parameters


@dataclass(frozen=True)
class Rule:
    """`holds` gets the parameters and their block, or all blocks for the scenario's parameters."""

    model: type[Parameters]
    keys: str  # separated by spaces
    reason: str  # as users read it
    holds: Callable[[Any, Any], object]
