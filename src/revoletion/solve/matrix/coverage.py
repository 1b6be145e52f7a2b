"""Which solph features the matrix back end covers. It declines a graph with any other, and never ignores one."""

import inspect
from typing import Any

import numpy as np
from oemof import solph

from revoletion.model.network import Network

_GRAPH = {"label", "inputs", "outputs", "parent_node", "custom_properties"}
_COVERED = {
    solph.Bus: {"balanced"},
    solph.components.Source: set(),
    solph.components.Sink: set(),
    solph.components.Converter: {"conversion_factors"},
    solph.components.GenericStorage: {
        "nominal_capacity",
        "nominal_storage_capacity",
        "initial_storage_level",
        "min_storage_level",
        "max_storage_level",
        "balanced",
        "loss_rate",
        "fixed_losses_relative",
        "fixed_losses_absolute",
        "inflow_conversion_factor",
        "outflow_conversion_factor",
    },
    solph.Flow: {"nominal_capacity", "variable_costs", "minimum", "maximum", "fix", "nonconvex"},
    solph.NonConvex: {"initial_status", "minimum_uptime", "minimum_downtime"},
    solph.Investment: {"minimum", "maximum", "ep_costs"},
}
# Read from the signatures, so that what a later solph adds is declined too.
_UNCOVERED = {
    cls: [(p.name, p.default) for p in inspect.signature(cls).parameters.values() if p.name not in covered | _GRAPH]
    for cls, covered in _COVERED.items()
}


class Unsupported(Exception):
    """Names the feature."""


def check_coverage(net: Network) -> None:
    system = net.system
    if system.periods is not None or system.tsa_parameters is not None:
        raise Unsupported("several periods")
    for member in net.members():
        if type(member) not in _COVERED:
            raise Unsupported(f"the class {type(member).__name__}")
        for name, default in _UNCOVERED[type(member)]:
            value = getattr(member, name, default)
            if value is not default and not _equals(value, default):
                raise Unsupported(f"{name} of a {type(member).__name__}")
        if type(member) is solph.Flow and member.nonconvex and not _can_be_switched(member):
            raise Unsupported("an on/off flow that is fixed or has no bound")


def _can_be_switched(flow: solph.Flow) -> bool:
    largest = flow.investment.maximum[0] if flow.investment else flow.nominal_capacity
    return flow.fix is None and largest is not None and bool(np.isfinite(largest))


def _equals(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    value = getattr(value, "value", value)  # solph wraps a constant as a sequence
    return value is None or (default is not None and value == default)
