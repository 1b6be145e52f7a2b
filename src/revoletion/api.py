"""The public functions. They write no result files and set up no logging."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from revoletion.common.errors import InputError, SolveError
from revoletion.evaluation.comparison import Comparison
from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.evaluation.results import ScenarioResult
from revoletion.inputs.folder import InputFolder, default_input_dir
from revoletion.inputs.parameters.scenario_file import read_scenario_file, select_columns
from revoletion.simulation.loading import describe_mistakes, load_columns
from revoletion.simulation.scenario import Scenario
from revoletion.solve.availability import choose_solver
from revoletion.solve.options import SolverOptions


def load_scenarios(
    path: str | os.PathLike[str], input_dir: str | os.PathLike[str] | None = None, *, only: Iterable[str] | None = None
) -> dict[str, Scenario]:
    """Read and validate a scenario file. Raises one InputError with all its mistakes.

    The files that it names are looked for in `input_dir`: by default the scenario file's folder, or the one above if
    that is called `scenarios`. `only` picks scenarios by name.
    """
    path = Path(path)
    folder = InputFolder(Path(input_dir) if input_dir else default_input_dir(path))
    scenarios, mistakes = load_columns(select_columns(read_scenario_file(path), only), folder)
    if mistakes:
        raise InputError(*describe_mistakes(mistakes))
    return scenarios


def solve_scenario(
    scenario: Scenario,
    solver: str = "highs",
    *,
    time_limit: float | None = None,
    mip_gap: float = 1e-4,
    check: bool = True,
) -> ScenarioResult:
    """Size and dispatch a scenario.

    If it has no optimum, a SolveError gives the diagnosis; with `check=False` the result does instead.
    """
    from revoletion.simulation.simulate import simulate  # loads solph

    if not mip_gap >= 0 or not (time_limit is None or time_limit > 0):
        raise InputError(f"mip_gap {mip_gap}, time_limit {time_limit}; accepted: at least 0, and None or above 0")
    result = simulate(scenario, SolverOptions(choose_solver(solver), time_limit, mip_gap))
    if check and not result.successful:
        raise SolveError(result.status, f"scenario {scenario.name}: {result.exception}")
    return result


def compare(results: Iterable[ScenarioResult] | Mapping[Any, ScenarioResult], baseline: Any = None) -> pd.DataFrame:
    """Rank results by net present value, and give each one's business case against the baseline.

    The rows are by scenario, the best first. A dict's keys stand in for the results' names. `baseline` is one of these
    names, and by default the first.
    """
    if isinstance(results, ScenarioResult):
        results = [results]
    keyed = list(results.items()) if isinstance(results, Mapping) else [(getattr(r, "name", r), r) for r in results]
    if not keyed:
        raise InputError("compare needs at least one result")
    for key, result in keyed:
        if not isinstance(result, ScenarioResult):
            raise InputError(f"{key!r} is a {type(result).__name__}; compare needs what solve_scenario returns")
    name, count = Counter(str(key) for key, _ in keyed).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} results are called {name!r}; pass a dict that gives each its own name")
    candidates = [replace(Candidate.of(result), name=str(key)) for key, result in keyed]
    table = Comparison(candidates, None if baseline is None else str(baseline)).frame()
    return table.rename(index={str(key): key for key, _ in keyed})
