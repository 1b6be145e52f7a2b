"""The oemof.solph graph of one horizon, with its costs from the ledger.

Blocks speak W, Wh and currency per Wh. The graph holds kW and kWh, in which the solvers' tolerances leave
`cost_eps` its effect. Its objective is the cost of the simulated time.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from oemof import solph
from oemof.network import Node

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Asset, Key, Ledger, Profile, during
from revoletion.model.buses import FIRST_HUB, bus_name
from revoletion.model.linear import Linear
from revoletion.model.rows import Shortfall, Switching, Term
from revoletion.model.side_constraints import KILO, Form, Relaxation, SideConstraints, Variable
from revoletion.physics.storage import StorageLaw

__all__ = ["BUSES", "KILO", "Form", "Network", "Relaxation", "Variable"]

BUSES = ""  # the owner of the site's buses; no block can have this name


class Network(SideConstraints):
    def __init__(
        self, axis: TimeAxis, span: slice, ledger: Ledger, cost_eps: float, relaxation: Relaxation | None = None
    ) -> None:
        self.span = span  # of the scenario's steps
        self.axis = axis.part(span.start, span.stop)
        super().__init__(self.axis.steps, ledger, relaxation or Relaxation())
        self.dt = axis.dt
        self.hub = FIRST_HUB  # of the block that is being built
        self.weight = 1.0  # how many times its running costs count
        self.is_excerpt = False  # of a run whose peaks and fixed amounts are billed across several networks
        self.system = solph.EnergySystem(timeindex=_time_points(self.steps, axis.step), infer_last_interval=False)
        self.system.timeincrement = [self.dt] * self.steps  # solph reads it by element, which is slow on a Series
        self.others: list[Network] = []  # with graphs of other lengths, which belong to the same problem
        self.keys: dict[Node, Key] = {}
        self._buses: dict[Key, solph.Bus] = {}
        self._labels: set[str] = set()
        self.cost_eps = cost_eps
        self._tie_breaks: dict[Key, Profile] = {}  # per W or Wh of each element
        self._switched_sizes: list[tuple[Key, Key, Linear]] = []  # as `only_if` was told
        self._constant_cost = 0.0

    @property
    def graphs(self) -> list["Network"]:
        return [self, *self.others]

    def during(self, profile: Profile) -> Profile:
        return during(profile, self.span)

    # Nodes

    def add(self, component: type[Node], key: Key, **arguments: Any) -> Any:
        """Put any solph component into the graph."""
        label = re.sub(r"\W", "_", "_".join(key).strip("_")[:80], flags=re.ASCII)  # fit for an LP file
        if label in self._labels:
            label += f"__{len(self._labels)}"
        self._labels.add(label)
        node = component(label=label, **arguments)
        self.system.add(node)
        self.keys[node] = key
        return node

    def bus(self, carrier: str) -> solph.Bus:
        """The site's bus of a carrier."""
        return self.junction((BUSES, bus_name(carrier, self.hub)))

    def junction(self, key: Key) -> solph.Bus:
        """A bus inside a block."""
        if key not in self._buses:
            self._buses[key] = self.add(solph.Bus, key)
        return self._buses[key]

    @property
    def carriers(self) -> list[str]:
        return [name for owner, name in self._buses if owner == BUSES]

    def link(self, source: solph.Bus, target: solph.Bus, flow: solph.Flow) -> None:
        flow.input, flow.output = source, target

    def source(self, key: Key, bus: solph.Bus, flow: solph.Flow) -> None:
        self.add(solph.components.Source, key, outputs={bus: flow})

    def sink(self, key: Key, bus: solph.Bus, flow: solph.Flow) -> None:
        self.add(solph.components.Sink, key, inputs={bus: flow})

    def converter(self, key: Key, inputs: dict, outputs: dict, factors: dict[solph.Bus, Profile]) -> None:
        """Each flow is its bus's factor (1 if not given) times one common throughput."""
        self.add(solph.components.Converter, key, inputs=inputs, outputs=outputs, conversion_factors=factors)

    def storage(self, size: Asset, law: StorageLaw, *, drain: Profile = 0.0, **arguments: Any) -> None:
        """A solph GenericStorage, whose level is the variable `level`. `drain` in W leaves it whatever else happens."""
        owner, size = size.key[0], self.ledger.assets[size.key]
        node = self.add(
            solph.components.GenericStorage,
            (owner, "storage"),
            nominal_capacity=self._capacity(size),
            balanced=False,
            loss_rate=law.loss_rate,
            inflow_conversion_factor=law.eff_charge,
            outflow_conversion_factor=law.eff_discharge,
            **arguments,
        )
        node.fixed_losses_absolute = drain / KILO  # as an argument, solph refuses it on a storage sized from 0
        self.variables[owner, "level"] = Variable(Form.LEVEL, self.steps + 1, node)
        if size.invest:
            self.variables[size.key] = Variable(Form.SIZE, 1, node)

    # Flows

    def omit(self, *keys: Key) -> None:
        """Say that these are left out on purpose, as for a size of 0. Rows and results then count them as 0."""
        self.omitted.update(keys)

    def flow(
        self,
        key: Key | None = None,
        *,
        upper: Profile | None = None,
        fix: Profile | None = None,
        eps: float = 0,
        switching: Switching | None = None,
    ) -> solph.Flow:
        """A flow that is free, at most `upper` or exactly `fix`, in W. `eps` times `cost_eps` breaks ties."""
        if fix is not None:
            return self._flow(key, eps, switching, nominal_capacity=1, fix=fix / KILO)
        if upper is not None:
            return self._flow(key, eps, switching, nominal_capacity=1, maximum=upper / KILO)
        return self._flow(key, eps, switching)

    def sized_flow(
        self,
        key: Key,
        size: Asset,
        *,
        maximum: Profile = 1.0,
        minimum: Profile = 0.0,
        eps: float = 0,
        size_eps: float = 0,
        switching: Switching | None = None,
    ) -> solph.Flow:
        """A flow between two shares of a size. `size_eps` times `cost_eps` is a tie-break per unit of size."""
        size = self.ledger.assets[size.key]  # where it may have been fixed or priced anew
        capacity = self._capacity(size, size_eps)
        if size.designed and not size.invest:  # the headroom of a found size must not lift its lowest output
            minimum = minimum * (size.nominal / size.given) ** 2
        flow = self._flow(key, eps, switching, nominal_capacity=capacity, maximum=maximum, minimum=minimum)
        if size.invest:
            self.variables[size.key] = Variable(Form.SIZE, 1, flow)
        return flow

    def _flow(self, key: Key | None, eps: float, switching: Switching | None, **limits: Any) -> solph.Flow:
        if key is None:
            return solph.Flow(**limits)
        price = self.weight * self.ledger.flow_price(key, self.span) + eps * self.cost_eps if self._priced else 0.0
        if eps:
            self._tie_breaks[key] = eps * self.cost_eps * self.dt
        flow = solph.Flow(variable_costs=price * KILO, nonconvex=switching and self._nonconvex(switching), **limits)
        self.variables[key] = Variable(Form.FLOW, self.steps, flow)
        if switching:
            self.variables[switching.status] = Variable(Form.STATUS, self.steps, flow)
        return flow

    def _nonconvex(self, switching: Switching) -> solph.NonConvex:
        # solph forbids a start that cannot serve its uptime within the horizon; the next horizon can serve the rest.
        uptime = np.minimum(switching.uptime, np.arange(self.steps, 0, -1)).tolist()
        option = solph.NonConvex(int(switching.was_on), minimum_uptime=uptime, minimum_downtime=switching.downtime)
        option.first_flexible_timestep = min(switching.locked, self.steps)
        return option

    def _capacity(self, size: Asset, eps: float = 0) -> float | solph.Investment:
        """The variable is the total size, not the added one: solph's on/off flows overlook `existing`."""
        if not size.invest:
            return size.given / KILO
        self._tie_breaks[size.key] = eps * self.cost_eps * self._priced
        largest = size.maximum if math.isfinite(size.maximum) else self.relaxation.size_cap
        price = float(self._tie_breaks[size.key]) * KILO
        return solph.Investment(ep_costs=price, minimum=size.existing / KILO, maximum=largest / KILO)

    def add_size(self, key: Key, tie_break: float) -> None:
        """One that only side constraints refer to. Its `tie_break` per W is in no reported cost."""
        self.add_variable(key, 1, price=tie_break)
        self._tie_breaks[key] = tie_break * self._priced

    def disfavour(self, flow: Key, eps: Array) -> None:
        """Add a tie-break by step to a flow that is built."""
        self.minimise(Linear(flows={flow: eps * self.cost_eps}))
        self._tie_breaks[flow] = self._tie_breaks.get(flow, 0.0) + eps * self.cost_eps * self.dt * self._priced

    # Sums

    def minimise(self, cost: Linear) -> None:
        """Add a cost to the objective. All that it refers to must be built."""
        if not self._priced:
            return
        self._constant_cost += cost.constant
        for key, per_wh in cost.flows.items():
            flow = self.variables[key].holder
            before = flow.variable_costs
            flow.variable_costs = (before if isinstance(before, np.ndarray) else before[0]) + per_wh * KILO
        prices: dict[Key, Array] = {}
        for (key, element), price in cost.elements.items():
            prices.setdefault(key, np.zeros(self.variables[key].length))[element] = price * self.variables[key].scale
        for key, own in prices.items():
            if (variable := self.variables[key]).form is Form.SIZE:
                variable.holder.investment.ep_costs = float(variable.holder.investment.ep_costs[0] + own[0])
            else:
                self.variables[key] = replace(variable, cost=variable.cost + own)

    def require_sum(
        self,
        name: str,
        amount: Linear,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        shortfall: Shortfall | None = None,
    ) -> None:
        terms = [Term(key, factor, at=np.array([at])) for (key, at), factor in amount.elements.items() if factor]
        for flow, factors in amount.flows.items():
            steps = np.flatnonzero(factors)
            terms.append(Term(flow, factors[steps] * self.dt, at=steps))
        bounds = lower - amount.constant, upper - amount.constant
        self.require(name, terms, lower=bounds[0], upper=bounds[1], summed=True, shortfall=shortfall)

    def only_if(self, choice: Key, size: Key, added: Linear, most: float) -> None:
        """What is added to a size is at most `most` if a binary choice is 1, and else nothing."""
        self.require_sum(f"{' '.join(size)} only if {choice[1]}", added - most * Linear.of(choice), upper=0)
        self._switched_sizes.append((choice, size, added))

    # Diagnosis

    def shortfall_flow(self, shortfall: Shortfall, cost_factor: Profile = 1.0) -> solph.Flow:
        """Power from or to nowhere. It comes as late as it can, so that its time is that of the need."""
        lateness = np.linspace(1.001, 1, self.steps)
        flow = solph.Flow(variable_costs=self._weight(shortfall) * cost_factor * lateness)
        self.shortfalls.append(shortfall)
        self.variables[shortfall.key] = Variable(Form.FLOW, self.steps, flow)
        return flow

    # After the solve

    def without_slivers(self, values: Mapping[Key, Array]) -> dict[Key, Array]:
        """A choice that is 0 only within the solver's tolerance leaves a sliver, which would cost `capex_fix`."""
        values = dict(values)
        for choice, size, added in self._switched_sizes:
            if values[choice][0] < 0.5:
                sliver = added.constant + sum(factor * values[key][at] for (key, at), factor in added.elements.items())
                values[size] = values[size] - sliver
        return values

    def ledger_cost(self, objective: float, values: Mapping[Key, Array]) -> float:
        """The solver's objective without tie-breaks, and with the costs that no variable bears."""
        tie_breaks = sum(float(np.sum(price * values[key])) for key, price in self._tie_breaks.items())
        return objective - tie_breaks + self._constant_cost

    def members(self) -> list[Any]:
        """All solph objects of the graph: nodes, flows and their options."""
        nodes = [node for own in self.graphs for node in own.system.nodes]
        members = [*nodes, *(flow for node in nodes for flow in node.outputs.values())]
        options = [getattr(member, name, None) for member in members for name in ("investment", "nonconvex")]
        return [*members, *filter(None, options)]

    def release(self) -> None:
        """solph keeps every sequence in class-level dicts by `id`, where it would outlive the graph."""
        for member in self.members():
            for store in _sequence_stores(member.__class__):
                store.pop(id(member), None)


@cache
def _time_points(steps: int, step: pd.Timedelta) -> pd.DatetimeIndex:
    return pd.date_range("2000-01-01", periods=steps + 1, freq=step)  # solph reads only their distances


@cache
def _sequence_stores(cls: type) -> list[dict]:
    members = (member for base in cls.__mro__ for member in vars(base).values())
    return [member.data for member in members if type(member).__name__ == "Apply"]
