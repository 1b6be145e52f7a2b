"""The matrix back end's model: a solph graph and its side constraints as sparse arrays, with no loop over steps."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.economics.ledger import Key, Profile
from revoletion.model.network import Form, Network, Variable
from revoletion.solve.matrix.coverage import Unsupported, check_coverage
from revoletion.solve.matrix.program import TIMELESS, Program
from revoletion.solve.matrix.proportions import in_proportion, passes_on, proportions, sequence_values
from revoletion.solve.matrix.sparse import csr_array

__all__ = ["Unsupported", "translate"]


@dataclass(frozen=True)
class _Vector:
    """A vector of variables, as `scale` times some columns."""

    columns: Indices
    scale: Profile = 1.0


def translate(net: Network) -> tuple[Program, Callable[[Array], dict[Key, Array]]]:
    """The program, and a function that reads the network's quantities from its solution. Raises Unsupported."""
    check_coverage(net)
    builder = _Builder(net)
    vectors = builder.variables
    scales = {key: vectors[key].scale * variable.scale for key, variable in net.variables.items()}
    return builder.program(), lambda x: {key: x[vector.columns] * scales[key] for key, vector in vectors.items()}


def _series(name: str) -> int:
    return zlib.crc32(name.encode())  # a clash could only spoil a start basis


def _name(flow: solph.Flow) -> str:
    return f"{flow.input.label} {flow.output.label}"


class _Builder:
    def __init__(self, net: Network) -> None:
        self._dt = net.dt
        self._column_parts: list[tuple[Any, ...]] = []
        self._row_parts: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []  # how many, their rows, their columns and their factors
        self._width = self._height = 0
        # These five go by `id`, as solph hashes a flow by spelling out its label.
        self._flows: dict[int, _Vector] = {}
        self._sizes: dict[int, _Vector] = {}
        self._levels: dict[int, _Vector] = {}
        self._statuses: dict[int, _Vector] = {}
        self._given: dict[int, Profile] = {}  # the flows that are fixed in every step
        self._storage_series: list[int] = []
        self._choices: list[Indices] = [np.empty(0, np.int64)]
        for graph in net.graphs:
            self._add_graph(list(graph.system.nodes), graph.steps)
        self.variables = {key: self._vector(key, variable) for key, variable in net.variables.items()}
        for rows in net.rows:
            first = self._new_rows(f"row {rows.name}", rows.lower, rows.upper, len(rows.lower))
            for part in rows.entries:
                vector = self.variables[part.key]
                scale = vector.scale[part.elements] if isinstance(vector.scale, np.ndarray) else vector.scale
                self._entries.append(
                    (len(part.rows), first + part.rows, vector.columns[part.elements], part.factors * scale)
                )

    def _add_graph(self, nodes: list[Any], steps: int) -> None:
        self._steps, self._each_step = steps, np.arange(steps)
        balances = [node for node in nodes if isinstance(node, solph.Bus) and node.balanced and not passes_on(node)]
        self._add_flows(nodes)
        for bus in balances:
            signs = [(flow, 1.0) for flow in bus.inputs.values()] + [(flow, -1.0) for flow in bus.outputs.values()]
            self._add_rows(bus.label, [(self._flows[id(flow)], sign) for flow, sign in signs], 0, 0)
        for node in nodes:
            if isinstance(node, solph.components.GenericStorage):
                self._add_storage(node)

    def _add_columns(self, name: str, steps: Indices, lower: Profile, upper: Profile, cost: Profile = 0.0) -> _Vector:
        self._column_parts.append((len(steps), lower, upper, cost, steps, _series(name)))
        self._width += len(steps)
        return _Vector(np.arange(self._width - len(steps), self._width, dtype=np.int32))

    def _add_choices(self, name: str, steps: Indices, lower: Profile, upper: Profile, cost: Profile = 0.0) -> _Vector:
        vector = self._add_columns(name, steps, lower, upper, cost)
        self._choices.append(vector.columns)
        return vector

    def _new_rows(self, name: str, lower: Profile, upper: Profile, count: int) -> int:
        self._row_parts.append((count, lower, upper, _series(name)))
        self._height += count
        return self._height - count

    def _add_rows(self, name: str, terms: list[tuple[_Vector, Profile]], lower: Profile, upper: Profile) -> None:
        count = max((len(vector.columns) for vector, _ in terms), default=0)
        rows = self._new_rows(name, lower, upper, count) + np.arange(count, dtype=np.int32)
        for vector, factor in terms:
            if isinstance(vector.scale, np.ndarray) or vector.scale:
                self._entries.append((count, rows, vector.columns, factor * vector.scale))

    def _add_size(self, name: str, holder: Any) -> _Vector:
        option = holder.investment
        bounds = option.minimum[0], option.maximum[0], option.ep_costs[0]
        self._sizes[id(holder)] = self._add_columns(f"{name} size", np.array([TIMELESS]), *bounds)
        return self._sizes[id(holder)]

    def _add_flows(self, nodes: list[Any]) -> None:
        """Flows that a converter, or a bus with one way in and out, keeps in proportion share their columns."""
        links = proportions(nodes, self._steps)
        for root in (flow for node in nodes for flow in node.outputs.values() if id(flow) not in self._flows):
            members = in_proportion(root, links)
            lower: Profile = 0.0
            upper: Profile = np.inf
            cost: Profile = 0.0
            for flow, scale in members:
                cost = cost + sequence_values(flow.variable_costs, self._steps) * (scale * self._dt)
                if flow.nominal_capacity is not None:
                    least, most = self._shares(flow)
                    lower = lower if flow.nonconvex else np.maximum(lower, least * (flow.nominal_capacity / scale))
                    upper = np.minimum(upper, most * (flow.nominal_capacity / scale))
            is_given = np.equal(lower, upper).all()
            if is_given:  # all its values are multiples of one column that is 1
                one = self._add_columns(
                    _name(root), np.array([TIMELESS]), 1, 1, np.full(self._steps, cost * lower).sum()
                )
                columns = np.broadcast_to(one.columns, self._steps)
            else:
                columns = self._add_columns(_name(root), self._each_step, lower, upper, cost).columns
            for flow, scale in members:
                if is_given:
                    self._given[id(flow)] = scale = lower * scale if np.any(lower) else 0.0
                self._flows[id(flow)] = vector = _Vector(columns, scale)
                if flow.investment:
                    size, (least, most) = self._add_size(_name(flow), flow), self._shares(flow)
                    self._add_share_rows(_name(flow), vector, size, 0.0 if flow.nonconvex else least, most)
                if flow.nonconvex:
                    self._add_switch(flow)

    def _add_switch(self, flow: solph.Flow) -> None:
        """The flow is 0, or between its shares of the size. As in solph, only a given size can start out locked."""
        name, option, vector, (least, most) = _name(flow), flow.nonconvex, self._flows[id(flow)], self._shares(flow)
        is_locked = self._each_step < (0 if flow.investment else option.first_flexible_timestep)
        bounds = (np.where(is_locked, option.initial_status, free) for free in (0, 1))
        self._statuses[id(flow)] = status = self._add_choices(f"{name} status", self._each_step, *bounds)
        largest = flow.investment.maximum[0] if flow.investment else flow.nominal_capacity
        self._add_rows(f"{name} off", [(vector, 1), (status, -most * largest)], -np.inf, 0)
        if np.any(least):
            sized = [(self._sizes[id(flow)], -least)] if flow.investment else []
            lower = -least * largest if sized else 0
            self._add_rows(f"{name} on", [(vector, 1), (status, -least * largest), *sized], lower, np.inf)
        self._add_least_time(f"{name} uptime", status, option.initial_status, option.minimum_uptime, is_on=True)
        self._add_least_time(f"{name} downtime", status, option.initial_status, option.minimum_downtime, is_on=False)

    def _add_least_time(self, name: str, status: _Vector, before: int, sequence: Any, *, is_on: bool) -> None:
        """On: n (status[t] - status[t-1]) <= the sum of the n statuses from t. Off: the same for 1 - status."""
        steps, lengths = self._steps, np.full(self._steps, sequence_values(sequence, self._steps))
        if lengths.max() <= 1:
            return
        sign = 1.0 if is_on else -1.0
        upper = np.zeros(steps) if is_on else lengths.copy()
        upper[0] += sign * lengths[0] * before
        rows, columns = self._new_rows(name, -np.inf, upper, steps) + self._each_step, status.columns
        self._entries += [
            (steps, rows, columns, sign * lengths),
            (steps - 1, rows[1:], columns[:-1], -sign * lengths[1:]),
        ]
        for ahead in range(min(int(lengths.max()), steps)):
            own = np.flatnonzero(lengths[: steps - ahead] > ahead)
            self._entries.append((len(own), rows[own], columns[own + ahead], -sign))

    def _shares(self, flow: solph.Flow) -> tuple[Profile, Profile]:
        least, most = (flow.minimum, flow.maximum) if flow.fix is None else (flow.fix, flow.fix)
        return sequence_values(least, self._steps), sequence_values(most, self._steps)

    def _add_share_rows(self, name: str, vector: _Vector, size: _Vector, least: Profile, most: Profile) -> None:
        self._add_rows(f"{name} most", [(vector, 1), (size, -most)], -np.inf, 0)
        if np.any(least):
            self._add_rows(f"{name} least", [(vector, 1), (size, -least)], 0, np.inf)

    def _add_storage(self, node: Any) -> None:
        """E[t+1] = E[t] (1 - loss_rate)^dt + (in x eff_in - out / eff_out - fixed losses) dt"""
        steps, dt, name, start = self._steps, self._dt, node.label, node.initial_storage_level
        least, most = (sequence_values(share, steps + 1) for share in (node.min_storage_level, node.max_storage_level))
        kept = (1 - sequence_values(node.loss_rate, steps)) ** dt
        leak = sequence_values(node.fixed_losses_relative, steps) * dt
        drain = sequence_values(node.fixed_losses_absolute, steps) * dt
        gains = {id(flow): dt * sequence_values(node.inflow_conversion_factor, steps) for flow in node.inputs.values()}
        gains |= {
            id(flow): -dt / sequence_values(node.outflow_conversion_factor, steps) for flow in node.outputs.values()
        }
        terms = [(self._flows[flow], -gain) for flow, gain in gains.items()]
        if node.investment:
            size, level = self._add_size(name, node), self._add_levels(node, np.zeros(steps + 1), np.inf)
            self._add_share_rows(name, level, size, least, most)
            terms.append((size, leak))
            if start is not None:
                self._add_rows(f"{name} start", [(_Vector(level.columns[:1]), 1), (size, -start)], 0, 0)
        else:
            capacity = node.nominal_storage_capacity
            lower, upper = np.full(steps + 1, least * capacity), np.full(steps + 1, most * capacity)
            drain = drain + leak * capacity
            if start is not None:
                lower[0] = upper[0] = start * capacity
                if gains.keys() <= self._given.keys():
                    change = sum(gain * self._given[flow] for flow, gain in gains.items()) - drain
                    _pin_levels(lower, upper, np.full(steps, kept), change)
            level = self._add_levels(node, lower, upper)
        terms += [(_Vector(level.columns[1:]), 1), (_Vector(level.columns[:-1]), -kept)]
        self._add_rows(f"{name} level", terms, -drain, -drain)
        if node.balanced is True:
            self._add_rows(f"{name} end", [(_Vector(level.columns[-1:]), 1), (_Vector(level.columns[:1]), -1)], 0, 0)

    def _add_levels(self, node: Any, lower: Array, upper: Profile) -> _Vector:
        """Each level but the first belongs to the step that it ends."""
        upper = np.broadcast_to(upper, len(lower))
        first = self._add_columns(f"{node.label} first level", self._each_step[:1], lower[0], upper[0])
        later = self._add_columns(f"{node.label} level", self._each_step, lower[1:], upper[1:])
        self._storage_series.append(_series(f"{node.label} level"))
        self._levels[id(node)] = _Vector(np.concatenate([first.columns, later.columns]))
        return self._levels[id(node)]

    def _vector(self, key: Key, variable: Variable) -> _Vector:
        if variable.form in (Form.FREE, Form.BINARY):
            steps = np.arange(variable.length) if variable.per_step else np.full(variable.length, TIMELESS)
            steps = steps if variable.at_steps is None else variable.at_steps
            if variable.form is Form.BINARY:
                return self._add_choices(" ".join(key), steps, np.maximum(variable.lower, 0), 1, variable.cost)
            return self._add_columns(" ".join(key), steps, variable.lower, np.inf, variable.cost)
        vectors = {
            Form.FLOW: self._flows,
            Form.LEVEL: self._levels,
            Form.SIZE: self._sizes,
            Form.STATUS: self._statuses,
        }
        return vectors[variable.form][id(variable.holder)]

    def program(self) -> Program:
        lower, upper, cost, step, series = _joined(self._column_parts, float, float, float, np.int32, np.uint32)
        row_lower, row_upper, row_series = _joined(self._row_parts, float, float, np.uint32)
        is_level, is_carry = (_in_parts(parts, self._storage_series) for parts in (self._column_parts, self._row_parts))
        rows, columns, factors = _joined(self._entries, np.int32, np.int32, float)
        del self._entries, self._column_parts, self._row_parts  # a year of a large fleet needs their memory
        if np.isnan(cost).any() or np.isnan(factors).any():
            raise ValueError("the model holds a value that is not a number")
        matrix = csr_array((factors, (rows, columns)), shape=(self._height, self._width))
        del rows, columns, factors
        matrix.eliminate_zeros()
        return Program(
            matrix,
            cost,
            lower,
            upper,
            row_lower,
            row_upper,
            step,
            _row_steps(matrix, step),
            series,
            row_series,
            is_level,
            is_carry,
            self._dt,
            np.concatenate(self._choices),
        )


def _pin_levels(lower: Array, upper: Array, kept: Array, change: Profile) -> None:
    """Where all of a storage's flows are given, so are its levels: they need only lie within their bounds."""
    decay = np.cumprod(kept)
    if decay[-1] > 1e-3:  # else dividing by it would cost digits
        levels = decay * (lower[0] + np.cumsum(change / decay))
        lower[1:], upper[1:] = np.maximum(lower[1:], levels), np.minimum(upper[1:], levels)


def _in_parts(parts: list[tuple[Any, ...]], series: list[int]) -> Mask:
    return np.repeat(np.isin([part[-1] for part in parts], series), [part[0] for part in parts] or 0)


def _joined(parts: list[tuple[Any, ...]], *types: type) -> list[Any]:
    """Parts are a length and then values for each array, which may be constants."""
    arrays: list[Any] = [np.empty(sum(part[0] for part in parts), kind) for kind in types]
    first = 0
    for length, *values in parts:
        for array, value in zip(arrays, values, strict=True):
            array[first : first + length] = value
        first += length
    return arrays


def _row_steps(matrix: csr_array, step: Indices) -> Indices:
    """A row belongs to the step of its latest column, unless it reaches back more than one step."""
    result = np.full(matrix.shape[0], TIMELESS, step.dtype)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        steps, starts = step[matrix.indices], matrix.indptr[filled]
        latest = np.maximum.reduceat(steps, starts)
        earliest = np.minimum.reduceat(np.where(steps == TIMELESS, steps.max(), steps), starts)
        result[filled] = np.where(latest - earliest <= 1, latest, TIMELESS)
    return result
