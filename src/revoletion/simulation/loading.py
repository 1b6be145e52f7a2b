"""Loading many scenarios, so that all their mistakes are reported together."""

from collections.abc import Iterable

from revoletion.common.errors import InputError
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.simulation.scenario import Scenario


def load_columns(
    columns: Iterable[Column], folder: InputFolder, solcast_key: str | None = None
) -> tuple[dict[str, Scenario], dict[str, InputError]]:
    """The valid scenarios and the others' mistakes, both by name."""
    scenarios, mistakes = {}, {}
    for column in columns:
        try:
            scenarios[column.name] = Scenario.load(column, folder, solcast_key)
        except InputError as error:
            mistakes[column.name] = error
    return scenarios, mistakes


def describe_mistakes(mistakes: dict[str, InputError]) -> list[str]:
    """One line a mistake, with all the scenarios that have it."""
    scenarios: dict[str, list[str]] = {}
    for name, error in mistakes.items():
        for problem in error.problems:
            scenarios.setdefault(problem, []).append(name)
    return [
        f"scenario{'s' if len(names) > 1 else ''} {', '.join(names)}, {problem}" for problem, names in scenarios.items()
    ]
