"""What is kept of one replay. It is small, as it travels between processes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.abilities import Billed, Serves, having
from revoletion.blocks.base import Role
from revoletion.economics.ledger import Account, Ledger
from revoletion.evaluation.accounts import Sums, running_sums
from revoletion.evaluation.figures import evaluate
from revoletion.model.buses import is_electric
from revoletion.model.scope import Scope
from revoletion.model.service import Service
from revoletion.replay.causes import MISSED
from revoletion.replay.dispatcher import Incident
from revoletion.replay.interface import HOUR
from revoletion.replay.play import Played

SOC_BINS = 20


@dataclass(frozen=True)
class Day:
    """In kW and as states of charge, by step."""

    badness: tuple[float, ...]  # missed jobs, other incidents, and the highest draw
    first_step: int
    series: Mapping[str, list[float]]
    incidents: list[Incident]


@dataclass(frozen=True)
class Outcome:
    sums: Mapping[str, Sums]  # the running costs, by block
    asked: Counter[str]  # jobs, by block
    missed: Counter[str]
    services: list[Service]
    e_shed: float
    refill: float  # the part of the running costs that pays for energy that is missing at the end
    connections: Mapping[str, Mapping[str, float]]  # their figures
    incidents: list[Incident]
    socs_on_return: Mapping[str, list[int]]  # by fleet: how many returns there were in each of `SOC_BINS`
    worst_day: Day
    timeseries: pd.DataFrame  # empty, if it was not asked for


def outcome_of(played: Played, scope: Scope, ledger: Ledger, *, with_series: bool) -> Outcome:
    """`ledger` is that of the blocks as they were run."""
    blocks, dispatch, yearly = played.blocks, played.dispatch, scope.finance.runs_per_year
    sums = running_sums(ledger, blocks, dispatch)
    for name, amount in played.refills.items():
        sums[name].book(Account.OPEX, amount, True, ledger.terms(name))
    states: dict[str, Any] = {block.name: block.start() for block in blocks}
    services = [service for block in having(blocks, Serves) for service in block.services(dispatch)]
    shed = {block: dispatch.energy(key) for block in blocks if (key := (block.name, "shed")) in dispatch.series}
    for block in (block for block in blocks if block.role is Role.DEMAND):
        missed, is_priced = shed.get(block, 0.0), (block.name, "shed") in ledger.rates
        asked = dispatch.energy(block.inflow) + missed
        services.append(Service("load", asked * yearly, missed * yearly, is_priced, f"{block.name}.voll"))
    timeseries = pd.DataFrame()
    if with_series:
        timeseries = evaluate(scope, blocks, ledger, dispatch, states).timeseries
        spilled = {f"{key[0]}_flow_{key[1]}": own for key, own in dispatch.series.items() if key[1].startswith("dump_")}
        timeseries = timeseries.assign(**spilled)
    return Outcome(
        {block.name: sums[block.name] for block in blocks},
        played.asked,
        played.missed,
        services,
        sum(shed.values()),
        sum(played.refills.values()),
        {block.name: block.figures(dispatch, states[block.name])[block.name] for block in having(blocks, Billed)},
        played.incidents,
        {
            name: np.histogram(np.clip(own, 0, 1), SOC_BINS, (0, 1))[0].tolist()
            for name, own in played.socs_on_return.items()
            if own
        },
        _worst_day(played),
        timeseries,
    )


def _worst_day(played: Played) -> Day:
    """The 24 hours of its date, and the 12 before them, in which the trouble may have begun."""
    dispatch, axis = played.dispatch, played.dispatch.axis
    none, fleets = (
        np.zeros(axis.steps),
        [own for own in played.blocks if own.role is Role.FLEET and own.ports and own.parts],
    )
    grids = [own for own in played.blocks if own.role is Role.GRID and is_electric(own.ports[0].bus)]
    series = {
        "draw": sum((dispatch[own.outflow] for own in grids), none) / 1000,
        "charging": sum((dispatch[own.inflow] for own in fleets), none) / 1000,
    }
    dates, seconds = pd.factorize(axis.index.tz_localize(None).normalize())[0], axis.step.total_seconds()
    badness = np.zeros((dates[-1] + 1, 3))
    for own in played.incidents:
        badness[dates[min(int(own.time // seconds), axis.steps - 1)], int(own.what != MISSED)] += 1
    np.maximum.at(badness[:, 2], dates, series["draw"])
    date = max(range(len(badness)), key=lambda date: tuple(badness[date]))
    steps = np.flatnonzero(dates == date)
    span = slice(max(steps[0] - round(12 * HOUR / seconds), 0), steps[-1] + 1)
    socs = [
        dispatch[unit, "level"][span] / size
        for own in fleets
        for unit in own.parts
        if (size := dispatch.sizes.get((unit, "size")))
    ]
    shown = {name: own[span] for name, own in series.items()} | ({"lowest": np.min(socs, axis=0)} if socs else {})
    incidents = [own for own in played.incidents if span.start <= own.time / seconds <= span.stop]
    day = Day(tuple(badness[date].tolist()), int(span.start), {}, incidents)
    return replace(day, series={name: own.round(3).tolist() for name, own in shown.items()})
