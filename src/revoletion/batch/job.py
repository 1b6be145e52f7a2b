"""One scenario's work, from the solve to the bytes of its files. It touches no file, so it can run anywhere."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from revoletion.batch.events import Advance, Listener, Outcome, Spread
from revoletion.common.warnings import collecting_warnings, logger, warn

if TYPE_CHECKING:
    from revoletion.evaluation.results import ScenarioResult
    from revoletion.inputs.parameters.settings import Settings
    from revoletion.simulation.scenario import Scenario


T = TypeVar("T")

PLOT = ".html"


@dataclass(frozen=True)
class Job:
    scenario: "Scenario"
    settings: "Settings"

    @classmethod
    def without_secrets(cls, scenario: "Scenario", settings: "Settings") -> "Job":
        """The weather has been fetched by now, so the API key need not travel."""
        public = settings.model_copy(update={"key_api_solcast": None, "cells": {}})
        return cls(replace(scenario, solcast_key=None), public)

    @property
    def name(self) -> str:
        return self.scenario.name


def run_job(job: Job, listener: Listener, spread: Spread | None = None) -> Outcome:
    """Whatever goes wrong becomes this scenario's failure."""
    with collecting_warnings(job.name):
        try:
            return _outcome(_simulate(job, listener, spread), job.settings)
        except MemoryError:
            return Outcome.without_result(job.name, "failed", "out of memory; lower max_process_num, or use rh")
        except Exception as error:
            return Outcome.without_result(job.name, "failed", describe_crash(error))


def describe_crash(error: Exception) -> str:
    logger.debug("%s", "".join(traceback.format_exception(error)).rstrip())
    return f"unexpected {type(error).__name__}: {error} (the log file has the traceback)"


def _simulate(job: Job, listener: Listener, spread: Spread | None) -> "ScenarioResult":
    from revoletion.simulation.replays import in_turn
    from revoletion.simulation.simulate import simulate
    from revoletion.solve.availability import choose_solver
    from revoletion.solve.options import SolverOptions

    settings = job.settings
    limit = settings.time_limit.total_seconds() if settings.time_limit else None
    options = SolverOptions(choose_solver(settings.solver), limit, settings.mip_gap, verbose=settings.debugmode)
    return simulate(
        job.scenario,
        replace(options, dual_tolerance=settings.optimality_tol),
        dump_model=settings.dump_model,
        progress=lambda done, horizons: listener(Advance(job.name, done, horizons)),
        spread=spread or in_turn,
    )


def _outcome(result: "ScenarioResult", settings: "Settings") -> Outcome:
    from revoletion.outputs.digest import digest

    start = time.perf_counter()
    files = _files(result, settings)
    charts = draw("the report's charts", lambda: digest(result)) if settings.save_plots else None
    kept = charts or digest(result, series=False)
    seconds = {**result.seconds, "write": time.perf_counter() - start}
    figures: dict[str, dict[str, Any]] = {"run": {f"seconds_{stage}": spent for stage, spent in seconds.items()}}
    for (block, key), value in zip(result.summary.index, result.summary.tolist(), strict=True):
        figures.setdefault(block, {})[key] = value
    return Outcome(result.name, figures, kept, files)


def _files(result: "ScenarioResult", settings: "Settings") -> dict[str, bytes]:
    """By the ending of their name. A plan in stages has the files of its operation once for each stage."""
    from revoletion.outputs.csv_files import input_csv, result_csv
    from revoletion.outputs.names import distinct_names

    def graph() -> bytes:
        from revoletion.outputs.graph import system_graph_pdf

        return system_graph_pdf(result)

    files: dict[str, bytes | None] = {}
    stages = {f"_{year}": replace(own, name=f"{own.name}, from {year}") for year, own in result.stages.items()}
    for year, run in (stages or {"": result}).items():
        files |= {year + ending: content for ending, content in _operation_files(run, settings).items()}
    if result.cases and settings.save_results:
        files["_cases.csv"] = result_csv(result.case_table.set_index("case"), "case")
    lean = settings.model_copy(update={"save_plots": False, "show_plots": False, "save_des_results": False})
    for case, name in distinct_names(result.cases).items():
        own = result.cases[case]
        for year, run in ({f"_{year}": run for year, run in own.stages.items()} or {"": own}).items():
            files |= {f"_case_{name}{year}{end}": content for end, content in _operation_files(run, lean).items()}
    if result.has_figures and settings.save_results:
        files["_cashflows.csv"] = result_csv(result.cashflows, "year")
        files["_purchases.csv"] = result_csv(result.purchases.set_index("year"), "year")
    if result.design is not None and settings.save_results:
        files["_design.csv"] = input_csv(result.design.table())
    if result.lp is not None:
        files[".lp"] = result.lp.encode()
    if result.graph and settings.save_system_graph:
        files["_system_graph.pdf"] = draw("the system graph", graph)
    return {ending: content for ending, content in files.items() if content}


def _operation_files(result: "ScenarioResult", settings: "Settings") -> dict[str, bytes | None]:
    from revoletion.outputs.csv_files import input_csv, result_csv
    from revoletion.outputs.names import distinct_names

    def plot() -> bytes:
        from revoletion.outputs.plot import dispatch_plot

        return dispatch_plot(result).encode()

    files: dict[str, bytes | None] = {}
    has_series = len(result.timeseries) > 0
    if has_series and settings.saves_timeseries:
        files["_results.csv"] = result_csv(result.timeseries, "time")
    if len(result.replay) and settings.saves_timeseries:
        files["_replay.csv"] = result_csv(result.replay, "time")
    if len(result.replay) and settings.save_results:
        files["_incidents.csv"] = result_csv(result.incidents.set_index("replay"), "replay")
    for fleet, name in distinct_names(result.rentals if settings.save_des_results else ()).items():
        files |= {f"_{name}_{kind}.csv": input_csv(table) for kind, table in vars(result.rentals[fleet]).items()}
    for name, table in result.tables.items() if settings.save_results else ():
        files[f"_{name}.csv"] = result_csv(table.set_index(table.columns[0]), table.columns[0])
    if has_series and (settings.save_plots or settings.show_plots):
        files[PLOT] = draw("the dispatch plot", plot)
    return files


def draw(what: str, make: Callable[[], T]) -> T | None:
    """A failure to draw never costs a result."""
    try:
        return make()
    except Exception as error:
        warn("not_drawn", "Could not draw %s: %s", what, describe_crash(error))
        return None
