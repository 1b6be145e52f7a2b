"""A heuristic: take what gains most service for its cost, and drop again what turns out not to be needed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from revoletion.blocks.abilities import Drives, having
from revoletion.common.warnings import caveat, warn
from revoletion.economics.assets import Key
from revoletion.inputs.design_file import DesignRow
from revoletion.model.design import CHARGERS, SIZE_PER_UNIT, SPARES, UNITS, Design
from revoletion.replay.causes import MISSED
from revoletion.simulation.design import design_of
from revoletion.simulation.optimiser import Run
from revoletion.simulation.replays import Built, Draw, Spread, StageReplays, draws_of, shares_of
from revoletion.simulation.site import by_stage, register_of
from revoletion.simulation.strengthening.levers import Additions, Lever, cost_of, levers_of, strengthened

_MISSES_TO_TELL = 10  # that a design at the very level would have in the draws of the search
_HIGHEST_LEVEL = 0.999  # by which the draws are counted
_MOST_DRAWS, _MOST_STEPS = 200, 200_000  # of the search, and in all of its draws together
_CAUTION = 0.75  # the search allows this share of the misses, as other draws may be worse
_SCREENED = 4  # draws with the most misses, on which additions are compared
_MOST_ADDITIONS, _MOST_ROUNDS, _LONGEST_STRIDE = 40, 3, 16
_STRIDES = (1, 2, 4, 8, 16, 64, 256)  # in steps; misses may stay the same until there is enough


Added = tuple[str, str, int | None]  # the block, how much, and the stage


class Tally(NamedTuple):
    """Of one replay, for a year."""

    asked: float
    missed: float
    causes: frozenset[tuple[str, str]]


def _tally(built: Built, number: int) -> Tally:
    played, yearly = built.play(number), built.site.scope.finance.runs_per_year
    causes = frozenset((own.block, own.cause) for own in played.incidents if own.what == MISSED)
    return Tally(played.asked.total() * yearly, played.missed.total() * yearly, causes)


class _Stage:
    """The search in one stage. The weighted cases must reach the level together, and each of weight 0 on its own."""

    def __init__(self, runs: Sequence[Run], levers: Sequence[Lever], budget: float, spread: Spread) -> None:
        self._builts, self.levers, self._budget, self._spread = [Built.of(run) for run in runs], levers, budget, spread
        self.level = runs[0].site.scope.params.service_min or 0.0
        self.is_random = any(built.is_random for built in self._builts)
        self.draws: list[Draw] = []
        self.added: dict[Key, float] = {}
        self.floor: Additions = {}  # what earlier stages have added, and so is there anyway
        self.path: list[Additions] = []
        self.is_stuck = False
        self._known: dict[tuple[Any, ...], Tally] = {}

    def add_draws(self, numbers: Sequence[int]) -> None:
        self.draws += draws_of(self._builts, numbers)

    def draws_needed(self) -> int:
        if not self.is_random:
            return 1
        scope = self._builts[0].site.scope
        jobs = self.tallies({}, [Draw(self._builts[0], 1)])[0].asked / scope.finance.runs_per_year
        wanted = _MISSES_TO_TELL / ((1 - min(self.level, _HIGHEST_LEVEL)) * max(jobs, 1))
        return max(min(math.ceil(wanted), _MOST_DRAWS, _MOST_STEPS // scope.steps), 2)

    def tallies(self, added: Additions, draws: Sequence[Draw]) -> list[Tally]:
        return self._tallies([added], draws)[0]

    def _tallies(self, options: Sequence[Additions], draws: Sequence[Draw]) -> list[list[Tally]]:
        def key(added: Additions, draw: Draw) -> tuple[Any, ...]:
            return (
                frozenset(own for own in added.items() if own[1]),
                draw.built.site.case,
                draw.built.is_random and draw.number,
            )

        due = {
            key(added, draw): (added, draw)
            for added in options
            for draw in draws
            if key(added, draw) not in self._known
        }
        tasks = [partial(_tally, strengthened(draw.built, added), draw.number) for added, draw in due.values()]
        self._known.update(zip(due, self._spread(tasks) if tasks else (), strict=True))
        return [[self._known[key(added, draw)] for draw in draws] for added in options]

    def _weighed(self, added: Additions) -> Iterator[tuple[Draw, Tally, float]]:
        shares = shares_of([draw.built.site for draw in self.draws])
        return zip(self.draws, self.tallies(added, self.draws), shares, strict=True)

    def _excess(self, added: Additions) -> dict[str, float]:
        """By group of draws, the share of the jobs that is missed beyond what is allowed."""
        asked, missed = defaultdict[str, float](float), defaultdict[str, float](float)
        for draw, tally, share in self._weighed(added):
            asked[draw.group] += share * tally.asked
            missed[draw.group] += share * tally.missed
        allowed = (1 - self.level) * (_CAUTION if self.is_random else 1) + 1e-12
        return {group: max(missed[group] / asked[group] - allowed, 0.0) for group in asked if asked[group]}

    def missed(self, added: Additions) -> float:
        """In a year, which has each case of weight 0 once."""
        return sum(
            share * tally.missed / (draw.built.site.scope.finance.runs_per_year if draw.group else 1)
            for draw, tally, share in self._weighed(added)
        )

    def cost(self, added: Additions) -> float:
        return cost_of(self.levers, added).present - cost_of(self.levers, self.floor).present

    def run(self) -> None:
        self.added = {key: max(self.added.get(key, 0), self.floor.get(key, 0)) for key in {*self.added, *self.floor}}
        self.path, stride = self.path or [dict(self.added)], 1
        while any((excess := self._excess(self.added)).values()):
            better, stride = self._best_addition({group for group, own in excess.items() if own}, stride)
            if better is None or len(self.path) > _MOST_ADDITIONS:
                self.is_stuck = True
                break
            # Where the same lever is pulled twice in a row, far more of it may be needed.
            is_again = len(self.path) > 1 and _changed(self.path[-2], self.added) == _changed(self.added, better)
            self.added, stride = better, min(2 * stride, _LONGEST_STRIDE) if is_again else 1
            self.path.append(dict(better))
        self._drop()

    def _best_addition(self, groups: set[str], stride: int) -> tuple[dict[Key, float] | None, int]:
        tallies = dict(zip(self.draws, self.tallies(self.added, self.draws), strict=True))
        failing = [draw for draw, tally in tallies.items() if draw.group in groups and tally.missed]
        causes = {cause for draw in failing for cause in tallies[draw].causes}
        levers = [lever for lever in self.levers if any(lever.helps(*cause) for cause in causes)]
        screened = sorted(failing, key=lambda draw: -tallies[draw].missed)[:_SCREENED]
        usual = [lever for lever in levers if not lever.is_last_resort]
        better, longer = self._best_of(usual, screened, stride)
        return (better, longer) if better or usual == levers else self._best_of(levers, screened, stride)

    def _best_of(
        self, levers: Sequence[Lever], screened: Sequence[Draw], stride: int
    ) -> tuple[dict[Key, float] | None, int]:
        """If no single step gains anything, longer ones are tried, and then all of them together."""
        before = sum(tally.missed for tally in self.tallies(self.added, screened))
        groups = [[lever] for lever in levers], [list(levers)]
        for pulled, length in product(groups, (own for own in _STRIDES if own >= stride)):
            options = [self._pulled(own, length) for own in pulled]
            options = [own for own in options if own != self.added and self._is_affordable(own)]
            gains = [before - sum(own.missed for own in found) for found in self._tallies(options, screened)]
            if max(gains, default=0) > 1e-9:
                costs = (max(self.cost(own) - self.cost(self.added), 1e-9) for own in options)
                worths = [gain / cost for gain, cost in zip(gains, costs, strict=True)]
                return options[worths.index(max(worths))], length
        return None, stride

    def _pulled(self, levers: Sequence[Lever], stride: int) -> dict[Key, float]:
        more = {
            own.key: min(max(self.added.get(own.key, 0) + stride * own.step, own.least), own.most) for own in levers
        }
        return self.added | {key: amount for key, amount in more.items() if amount > self.added.get(key, 0)}

    def _is_affordable(self, added: Additions) -> bool:
        return cost_of(self.levers, added).budget - cost_of(self.levers, self.floor).budget <= self._budget

    def _drop(self) -> None:
        """The most expensive first, each by halving the steps that are in doubt."""
        reached = sum(self._excess(self.added).values())
        for lever in sorted(
            self.levers, key=lambda own: (not own.is_last_resort, -own.each.present * self.added.get(own.key, 0))
        ):
            floor, amount = self.floor.get(lever.key, 0), self.added.get(lever.key, 0)
            too_few, enough = -1, math.ceil((amount - floor) / lever.step - 1e-9)
            while enough - too_few > 1:
                steps = (too_few + enough) // 2
                fewer = self.added | {lever.key: max(floor + steps * lever.step, lever.least) if steps else floor}
                if sum(self._excess(fewer).values()) <= reached:
                    enough, self.added = steps, fewer
                else:
                    too_few = steps
        kept = [own for own in self.path if all(amount <= self.added.get(key, 0) for key, amount in own.items())]
        self.path = kept + ([] if _changed(kept[-1], self.added) == set() else [dict(self.added)])

    def between(self, before: Additions, after: Additions) -> list[Added]:
        amounts = ((lever, after.get(lever.key, 0) - before.get(lever.key, 0)) for lever in self.levers)
        stage = self._builts[0].site.scope.stage
        return [(lever.key[0], lever.wording(by), stage.year if stage else None) for lever, by in amounts if by > 0]


def _changed(before: Additions, after: Additions) -> set[Key]:
    return {key for key in {*before, *after} if before.get(key, 0) != after.get(key, 0)}


class ServiceSearch:
    def __init__(self, runs: Sequence[Run], spread: Spread) -> None:
        self._lead = [own[0] for own in by_stage(runs)]
        register = register_of([run.site for run in self._lead])
        bought = [
            own for each in register for own in each.purchases(each.lots([run.dispatch.sizes for run in self._lead]))
        ]
        self._stages = []
        for own in by_stage(runs):
            scope = own[0].site.scope
            paid = sum(
                each.price - each.grant
                for each in bought
                if each.is_first and each.year == (scope.stage.start if scope.stage else 0)
            )
            budget = math.inf if scope.params.invest_max is None else scope.params.invest_max - paid
            self._stages.append(_Stage(own, list(levers_of(own[0], register)), budget, spread))
        self._level, self._count = self._stages[0].level, max(stage.draws_needed() for stage in self._stages)
        self._seen, self._rounds = 0, 0
        self._learn(range(1, self._count + 1))

    def _learn(self, numbers: range) -> None:
        self._seen = numbers[-1]
        for stage in self._stages:
            stage.add_draws(numbers)

    def strengthen(self) -> Design:
        """Stage by stage. What one adds stays, unless the plan itself gives some of it up."""
        totals: dict[Key, tuple[float, float]] = {}  # as planned, and as strengthened
        for stage in self._stages:
            carried = ((own, *totals[own.key]) for own in stage.levers if own.key in totals)
            stage.floor = {
                own.key: min(max(total - own.planned, 0), own.most)
                for own, planned, total in carried
                if own.planned >= planned - 1e-6
            }
            stage.run()
            totals = {own.key: (own.planned, own.planned + stage.added.get(own.key, 0)) for own in stage.levers}
        return Design(row for run, stage in zip(self._lead, self._stages, strict=True) for row in _rows(run, stage))

    def unseen_draws(self) -> range:
        is_random = any(stage.is_random for stage in self._stages)
        count = max(2 * self._count if is_random else self._count, self._lead[0].site.scope.params.replays)
        return range(self._seen + 1, self._seen + count + 1)

    def _is_reached(self, replays: Sequence[StageReplays]) -> bool:
        return all(
            own.service is None or own.service >= self._level - 1e-12 for stage in replays for own in stage.groups
        )

    def is_settled_by(self, replays: Sequence[StageReplays]) -> bool:
        """If not, the search takes these draws in and goes on."""
        self._rounds += 1
        is_hopeless = any(stage.is_stuck for stage in self._stages) or not any(
            stage.is_random for stage in self._stages
        )
        if self._is_reached(replays) or is_hopeless or self._rounds == _MOST_ROUNDS:
            return True
        self._learn(self.unseen_draws())
        return False

    def findings(self, replays: Sequence[StageReplays], extra_cost: float) -> dict[str, Any]:
        """For the report. Gives a caveat if the level is not reached."""
        is_reached = self._is_reached(replays)
        obstacle = None if is_reached else self._explain(replays)
        if all(own.service is None for stage in replays for own in stage.groups):
            warn(
                "no_effect", "`scenario.service_min` has no effect, as there are no duties, trips, rentals or sessions"
            )
        return {
            "level": self._level,
            "is_reached": is_reached,
            "obstacle": obstacle,
            "added": [own for stage in self._stages for own in stage.between(stage.floor, stage.added)],
            "cost": extra_cost,
            "steps": list(self._steps()),
        }

    def _steps(self) -> Iterator[dict[str, Any]]:
        years = [len(run.site.scope.finance.operating_years) for run in self._lead]
        state = [stage.path[0] for stage in self._stages]

        def point(adds: list[Added]) -> dict[str, Any]:
            stages = list(zip(self._stages, state, years, strict=True))
            missed = sum(stage.missed(added) * count for stage, added, count in stages) / sum(years)
            return {"adds": adds, "cost": sum(stage.cost(added) for stage, added, _ in stages), "missed_yrl": missed}

        yield point([])
        for position, stage in enumerate(self._stages):
            for added in stage.path[1:]:
                adds, state[position] = stage.between(state[position], added), added
                yield point(adds)

    def _explain(self, replays: Sequence[StageReplays]) -> tuple[str, str, str]:
        """What stands in the way: the block, the cause, and the service that is left. The caveat adds what may help."""
        groups = ((own, stage) for each, stage in zip(replays, self._stages, strict=True) for own in each.groups)
        worst, stage = min((own for own in groups if own[0].service is not None), key=lambda own: own[0].service or 0.0)
        (block, cause), _ = worst.causes.most_common(1)[0]
        site = worst.sites[0]
        where = "".join(
            [
                f" in the case {site.case.name}" if not site.case.weight else "",
                *(f" from {own.year}" for own in [site.scope.stage] if own),
            ]
        )
        if any(lever.helps(block, cause) for lever in stage.levers):
            remedy = "More of what may grow does not help enough, within its limits and the budget"
        elif site.scope.params.design or not stage.levers:
            remedy = "Nothing may grow; raise the counts or sizes yourself, or leave some open"
        else:
            remedy = "Nothing that may grow helps against that; try `chargers` opt, `invest`, or a higher `num`"
        left = f"{round(100 * (worst.service or 0), 3):g} %{where}"
        text = "`scenario.service_min` of %g %% is not reached, but only %s. Most misses are in %s, because %s. "
        caveat("service_not_reached", text + remedy, 100 * self._level, left, block, cause)
        return block, cause, left


def _rows(run: Run, stage: _Stage) -> Iterator[DesignRow]:
    """A stage's design with its additions."""
    added, year = dict(stage.added), run.site.scope.stage.year if run.site.scope.stage else None
    for fleet in having(run.site.blocks, Drives):
        units, energy = added.get((fleet.name, UNITS), 0), added.get((fleet.name, SIZE_PER_UNIT), 0)
        added |= {(unit, "size"): energy for unit in fleet.parts}
        for count, item in SPARES.items():
            if more := added.get((fleet.name, count)):
                yield DesignRow(fleet.name, item, year, fleet.params.readable(item, 0) + more, "")
        if fleet.has_charger_for_each:
            added[fleet.name, CHARGERS] = units
    rows = {(row.block, row.item): row for row in design_of([run]).rows}
    for lever in (own for own in stage.levers if own.key[1] == SIZE_PER_UNIT and added.get((own.key[0], UNITS))):
        rows.setdefault(lever.key, DesignRow(*lever.key, year, lever.planned, lever.unit))  # for the further units
    yield from (row.enlarged(added.get(key, 0)) for key, row in rows.items())
