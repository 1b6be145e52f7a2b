"""Whether a billed peak would be higher over quarter hours, as most meters take it, than over the steps."""

from dataclasses import replace

import numpy as np

from revoletion.blocks.abilities import ChargesUnits, Stores, having
from revoletion.blocks.base import Block, Role
from revoletion.blocks.electric_network import coupling_of, electric_buses
from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.common.time_axis import Array
from revoletion.common.warnings import caveat
from revoletion.model.buses import hub_of, is_electric
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import KILO
from revoletion.model.rows import kilo
from revoletion.simulation.optimiser import Run
from revoletion.simulation.stretches.limits import quarter_key, quarters

_NOTABLE = 0.01  # of the peak


def warn_of_quarter_hour_peaks(run: Run) -> None:
    blocks, dispatch = run.site.blocks, run.dispatch
    fleets = [fleet.plugs(run.states[fleet.name], run.site.ledger) for fleet in having(blocks, ChargesUnits)]
    fleets = [fleet for fleet in fleets if fleet.is_exact or quarter_key(fleet.name, 0) in dispatch.series]
    if not fleets or len(edges := quarters(dispatch.axis.dt)) < 3:
        return
    grids = [block for block in blocks if block.role is Role.GRID and is_electric(block.site_ports[0].bus)]
    # A set of quarters must take what the units cannot charge in the others. These are all runs of them, and the rest.
    count = len(edges) - 1
    spans = [(first, stop) for first in range(count) for stop in range(first + 1, count + 1) if stop - first < count]
    sets = np.array([[first <= quarter < stop for quarter in range(count)] for first, stop in spans])
    sets = np.unique(np.vstack([sets, ~sets]), axis=0)
    for grid in (grid for grid in grids if grid.charges_peak and not _averages_whole_steps(grid, dispatch)):
        power = np.zeros((len(sets), 1)) + _net_draw(run, grid)
        for fleet in fleets:
            has_own_grid = any(other.hub == hub_of(fleet.bus) != grid.hub for other in grids)
            if not has_own_grid:
                is_ruled = quarter_key(fleet.name, 0) in dispatch.series
                above = _ruled(fleet, sets, dispatch) if is_ruled else _least(fleet, sets, edges, dispatch)
                power += _at_meter(run, grid, fleet.bus) * above
        for store in (block for block in having(blocks, Stores) if block.role is Role.STORAGE):
            if is_electric(bus := store.site_ports[0].bus):
                power += _at_meter(run, grid, bus) * _shifted(store, sets.mean(axis=1, keepdims=True), dispatch)
        port = grid.site_ports[0]
        power = np.minimum(power, grid.firm_power(dispatch)[grid.own_name(port.bus)] / port.at_bus)
        _warn_if_billed(run, grid, np.maximum(power.max(axis=0), dispatch[grid.outflow]))


def _warn_if_billed(run: Run, grid: Block, highest: Array) -> None:
    """`highest` is each step's highest quarter hour. The bill knows which steps count, and from what floor."""
    dispatches = run.dispatch, replace(run.dispatch, series=run.dispatch.series | {grid.outflow: highest})
    bills = [grid.tables(dispatch, run.states[grid.name])["bill"] for dispatch in dispatches]
    billed, metered = (bill[bill["kind"] == "demand"].groupby(["month", "charge"])["quantity"].max() for bill in bills)
    billed = billed.reindex(metered.index, fill_value=0.0)
    higher = metered[metered > billed * (1 + _NOTABLE) + 1e-3] * KILO
    if len(higher):
        caveat(
            "quarter_hour_peak",
            "A peak of %s is billed at %s kW, but over quarter hours this plan draws %s kW, first in the step "
            "from %s. Set scenario.timestep to 15min if its meter takes those",
            grid.name,
            kilo(billed[higher.index].iloc[higher.argmax()] * KILO),
            kilo(higher.max()),
            run.dispatch.axis.label(int(np.argmin(np.abs(highest - higher.max()).round()))),
        )


def _averages_whole_steps(grid: Block, dispatch: Dispatch) -> bool:
    interval = getattr(grid.params, "peak_interval", None)
    return bool(interval and interval >= dispatch.axis.step)


def _at_meter(run: Run, grid: Block, bus: str) -> float:
    """The W that the grid gives for one that is taken from a bus."""
    port, balances = grid.site_ports[0], dict.fromkeys(electric_buses(run.site.blocks), 0.0) | {bus: -1.0}
    return float(-coupling_of(run.site.blocks, run.dispatch).spare(port.bus, balances) / port.at_bus)


def _net_draw(run: Run, grid: Block) -> Array:
    """Less what is sold or curtailed, which a brief peak takes first."""
    dispatch = run.dispatch
    power = dispatch[grid.outflow] - dispatch[grid.inflow]
    for plant in (block for block in run.site.blocks if block.role is Role.SOURCE):
        for port in (port for port in plant.ports if port.supplies and is_electric(port.bus) and not port.on_demand):
            unused = plant.firm_power(dispatch).get(port.bus, dispatch[port.flow]) - dispatch[port.flow]
            power = power - unused * _at_meter(run, grid, plant.bus(port.bus))
    return power


def _shifted(store: Stores, length: Array, dispatch: Dispatch) -> Array:
    """The W above its step's mean that a store takes in some share of the step, if it helps as best it can."""
    taken, given, most = dispatch[store.inflow], dispatch[store.outflow], store.backup(dispatch)
    if not most:
        return np.zeros(1)
    inside = np.maximum(taken - most.most_in * (1 - length), 0) - np.minimum(given, most.most_out * length)
    return np.asarray(inside / length - (taken - given))


def _ruled(fleet: Plugs, sets: np.ndarray, dispatch: Dispatch) -> Array:
    """By set of quarters and step, the W above the step's mean."""
    above = np.array([dispatch[quarter_key(fleet.name, quarter)] for quarter in range(sets.shape[1])])
    return np.asarray(sets @ above / sets.sum(axis=1, keepdims=True))


def _least(fleet: Plugs, sets: np.ndarray, edges: Array, dispatch: Dispatch) -> Array:
    """The same for optimised units, if they keep each step's energy and avoid those quarters as best they can."""
    times, length = np.add.outer(edges, np.arange(dispatch.axis.steps)), sets.mean(axis=1, keepdims=True)
    above = np.zeros((len(sets), dispatch.axis.steps))
    for unit, stays in zip(fleet.units, fleet.access.plugged, strict=True):
        plugged = np.diff(stays.until(times.ravel()).reshape(times.shape), axis=0)
        taken, given = dispatch[unit, "in"], dispatch[unit, "out"]
        inside = np.maximum(taken - fleet.powers.get("in", 0) * (~sets @ plugged), 0)
        inside -= np.minimum(given, fleet.powers.get("out", 0) * (sets @ plugged))
        above += inside / length - (taken - given)
    return above
