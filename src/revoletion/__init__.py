"""Plan a site together with its electric vehicle fleet.

The names in `__all__` are the public API, and nothing else is. They load on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from revoletion.common.errors import InputError, SolveError

if TYPE_CHECKING:
    from revoletion.api import compare, load_scenarios, solve_scenario
    from revoletion.batch.scripts import SimulationPaths, SimulationRun, SimulationSettings, configure_root_logger
    from revoletion.evaluation.results import ScenarioResult
    from revoletion.simulation.scenario import Scenario

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Scenario",
    "ScenarioResult",
    "SimulationPaths",
    "SimulationRun",
    "SimulationSettings",
    "SolveError",
    "compare",
    "configure_root_logger",
    "load_scenarios",
    "solve_scenario",
]

_MODULES = {
    "compare": "api",
    "load_scenarios": "api",
    "solve_scenario": "api",
    "Scenario": "simulation.scenario",
    "ScenarioResult": "evaluation.results",
    **dict.fromkeys(
        ("SimulationPaths", "SimulationRun", "SimulationSettings", "configure_root_logger"), "batch.scripts"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
