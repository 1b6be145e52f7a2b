"""A scenario's way from its rentals through its solves and its replays to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from revoletion.blocks.abilities import Rents, having
from revoletion.common.errors import InputError, SolveError
from revoletion.common.stopwatch import Stopwatch
from revoletion.common.warnings import (
    collecting_warnings,
    holding_back,
    once_for_all_cases,
    report_all,
    warnings_with,
    worded,
)
from revoletion.evaluation.figures import Evaluation, evaluate
from revoletion.evaluation.results import SUCCESSFUL, ScenarioResult
from revoletion.evaluation.site_warnings import warn_of_short_run, warn_of_site
from revoletion.model.case import Case
from revoletion.model.scope import SITE
from revoletion.simulation.cases.binding import set_by
from revoletion.simulation.cases.combining import cases_table, over_cases
from revoletion.simulation.cases.loading import require_full_service, with_the_same_chargers
from revoletion.simulation.design import design_of
from revoletion.simulation.diagnosis import diagnose
from revoletion.simulation.edges import warn_if_edges_decide
from revoletion.simulation.lifespans import present_cost
from revoletion.simulation.optimiser import Optimiser, Optimum, Progress, Run, Unsolved
from revoletion.simulation.outages.search import warn_of_short_outages
from revoletion.simulation.replays import Spread, StageReplays, in_turn, replay_plan, service_by_case
from revoletion.simulation.results_of_replays import with_replays
from revoletion.simulation.results_of_runs import ResultMaker, with_figures
from revoletion.simulation.scenario import Scenario
from revoletion.simulation.site import Site
from revoletion.simulation.solving import find_optimum
from revoletion.simulation.strengthening.search import ServiceSearch
from revoletion.simulation.stretches.peaks import warn_of_quarter_hour_peaks
from revoletion.simulation.typical.sizing import TypicalSizing
from revoletion.solve.options import SolverOptions


def simulate(
    scenario: Scenario,
    options: SolverOptions,
    *,
    dump_model: bool = False,
    progress: Progress | None = None,
    spread: Spread = in_turn,
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings, warnings_with(spell=scenario.spelling.key):
        simulation = _Simulation(scenario, Optimiser(options, Stopwatch(), dump_model, progress), spread)
        result = simulation.run()
    texts, seconds = (*scenario.warnings, *worded(warnings)), dict(simulation.stopwatch.seconds)
    return replace(result, warnings=texts, inputs=scenario.inputs, seconds=seconds)


class _Simulation:
    def __init__(self, scenario: Scenario, optimiser: Optimiser, spread: Spread) -> None:
        self.scenario, self.optimiser, self.stopwatch, self.spread = scenario, optimiser, optimiser.stopwatch, spread
        self.sites: Sequence[Site] = scenario.sites
        self.typical: TypicalSizing | None = None
        self.safety: dict[str, Any] = {}

    def run(self) -> ScenarioResult:
        params = self.scenario.scope.params
        try:
            if params.service_min is not None:
                cheapest, optimum, replays = self._plan_to_a_level()
            else:
                cheapest = optimum = self._plan(self.scenario.sites)
                with self.stopwatch("replay"):
                    replays = replay_plan(optimum.runs, range(1, params.replays + 1), self.spread)
        except Unsolved as failure:
            return self._maker(*self._diagnose(failure)).unsolved(self.sites)
        except SolveError as error:
            return self._maker(error.status, error.message).unsolved(self.sites)
        except InputError as error:  # such as a draw of more requests than the limit allows
            return self._maker("failed", str(error)).unsolved(self.sites)
        warn_of_short_run(self.scenario.scope, [block for site in self.scenario.sites for block in site.blocks])
        maker = self._maker(*(self._diagnose(optimum.stopped) if optimum.stopped else (SUCCESSFUL, None)))
        return self._solved(maker, optimum, cheapest, replays)

    def _plan(self, sites: Sequence[Site]) -> Optimum:
        """Raises Unsolved, SolveError or InputError."""
        with self.stopwatch("mobility"), once_for_all_cases(len({site.case for site in sites})):
            self.sites = with_the_same_chargers([_with_rentals(site) for site in sites])
        for site in self.sites:
            require_full_service(site)
        self.typical = TypicalSizing(self.optimiser, self.sites) if any(site.selection for site in sites) else None
        return find_optimum(self.optimiser, self.sites, self.typical)

    def _plan_to_a_level(self) -> tuple[Optimum, Optimum, list[StageReplays]]:
        """The cheapest plan; and the strengthened one, with replays on draws that the search has not seen."""
        with holding_back() as warnings:
            cheapest = optimum = self._plan(self.scenario.sites)
        search, typical, design = ServiceSearch(cheapest.runs, self.spread), self.typical, design_of(cheapest.lead_runs)
        while True:
            with self.stopwatch("replay"):
                stronger = search.strengthen()
            if stronger != design:
                with holding_back():
                    sites, design = self.scenario.with_design(stronger).sites, stronger
                with holding_back() as warnings:
                    optimum = self._plan([replace(site, selection=None) for site in sites])
            with self.stopwatch("replay"):
                replays = replay_plan(optimum.runs, search.unseen_draws(), self.spread)
            if search.is_settled_by(replays):
                break
        report_all(warnings)
        self.safety["search"] = search.findings(replays, present_cost(optimum) - present_cost(cheapest))
        self.typical = typical if optimum is cheapest else None
        return cheapest, optimum, replays

    def _maker(self, status: str, exception: str | None) -> ResultMaker:
        return ResultMaker(self.scenario, self.optimiser, status, exception)

    def _diagnose(self, failure: Unsolved) -> tuple[str, str]:
        with self.stopwatch("diagnose"):
            message = diagnose(failure.horizon, failure.solution, self.optimiser.solver.options)
        cases = () if message.code == "time_limit" else failure.horizon.site.case.names
        return message.code, str(replace(message, spell=self.scenario.spelling.key, cases=cases))

    def _evaluate(self, run: Run, optimum: Optimum) -> Evaluation:
        scope, blocks = run.site.scope, run.site.blocks
        with warnings_with(stages=(scope.stage.year,) if scope.stage else (), cases=run.site.case.names):
            for block in blocks:
                block.warn(run.dispatch)
            found = evaluate(scope, blocks, run.site.ledger, run.dispatch, run.states)
            warn_of_site(scope, blocks, run.dispatch, found.figures[SITE])
            warn_of_quarter_hour_peaks(run)
            warn_of_short_outages(run, found.survival)
            if not optimum.stopped:
                warn_if_edges_decide(self.optimiser, run, has_integers=optimum.mip_gap is not None)
        return found

    def _solved(
        self, maker: ResultMaker, optimum: Optimum, cheapest: Optimum, replays: Sequence[StageReplays]
    ) -> ScenarioResult:
        with self.stopwatch("evaluate"), once_for_all_cases(len(optimum.by_case)):
            operation = {case: [self._evaluate(run, optimum) for run in runs] for case, runs in optimum.by_case.items()}
            results = {case: maker.solved(runs, operation[case]) for case, runs in optimum.by_case.items()}
            lead = next(iter(results))
            result = over_cases(results) if lead.name else results[lead]
            result = with_figures(result, {SITE: self._of_the_solve(optimum, result.summary[SITE])})
            if replays:
                result = with_replays(result, replays, maker, optimum.by_case, operation)
        if lead.name:
            result = self._with_cases(result, results, cheapest, replays)
        return replace(result, safety=self.safety)

    def _of_the_solve(self, optimum: Optimum, figures: Mapping[str, Any]) -> dict[str, Any]:
        """The objective is the solver's where one solve has decided all. Else, as under `rh`, it is the result's."""
        finance = optimum.sites[0].scope.finance
        if optimum.objective is None:
            objective = figures["totex_dis"] / finance.annuity() if finance.compensate else figures["opex_sim"]
        else:
            objective = optimum.objective * (finance.runs_per_year if finance.compensate else 1)
        found = {"objective_opt": objective} | (self.typical.figures(figures["totex_dis"]) if self.typical else {})
        bounds = {"mip_gap": optimum.mip_gap, "taper_excess": optimum.taper_excess}
        return found | {name: bound for name, bound in bounds.items() if bound is not None}

    def _with_cases(
        self,
        result: ScenarioResult,
        results: Mapping[Case, ScenarioResult],
        cheapest: Optimum,
        replays: Sequence[StageReplays],
    ) -> ScenarioResult:
        """With their table, and with what it would take to size for the heaviest alone."""
        table, lead, design = cases_table(results), next(iter(results)), design_of(cheapest.lead_runs)
        if replays:
            table["replay_service"] = table["case"].map(service_by_case(replays))
        alone = self._plan_alone()
        sets = set_by(results, design, design_of(alone.runs) if alone else None)
        rows = table[["case", "weight", "totex_dis", "opex_yrl"]].rename(columns={"case": "name"}).to_dict("records")
        self.safety |= {"cases": [row | {"sets": sets[row["name"]]} for row in rows], "heaviest": lead.name}
        if alone:
            in_lead = Optimum([replace(run, site=replace(run.site, case=Case())) for run in cheapest.lead_runs])
            self.safety["cost_of_safety"] = round(present_cost(in_lead) - present_cost(alone))
        return replace(result, case_table=table)

    def _plan_alone(self) -> Optimum | None:
        simulation = _Simulation(self.scenario, self.optimiser, self.spread)
        with holding_back():
            try:
                return simulation._plan([replace(site, case=Case()) for site in self.scenario.heaviest])
            except (Unsolved, SolveError, InputError):  # as at the time limit
                return None


def _with_rentals(site: Site) -> Site:
    renting = having(site.blocks, Rents)
    fleets = [fleet for block in renting if (fleet := block.rental_fleet())]
    if not fleets:
        return site
    from revoletion.mobility.rentals.simulation import simulate_rentals

    with warnings_with(cases=site.case.names):
        rentals = simulate_rentals(fleets, site.scope.axis, site.scope.params.seed, site.scope.steps)
        return site.with_blocks(block.with_rentals(rentals[block.name]) for block in renting if block.name in rentals)
