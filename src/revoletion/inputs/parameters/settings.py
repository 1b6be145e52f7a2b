"""The settings file: what holds for all scenarios of a run. Both formats of the original are read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.messages import Message, place_of
from revoletion.inputs.parameters.declarations import Cell, Parameters, declare, plain
from revoletion.inputs.parameters.kinds import FLAG, SHARE, Choice, Duration, Either, Number, Text
from revoletion.inputs.tables.table import read_table

SECRET = "key_api_solcast"


class Settings(Parameters):
    solver: str = declare(
        Text("highs, simplex, interior_point, pyomo_highs, cbc, glpk, gurobi or another that pyomo knows"),
        "highs",
        "",
        "The solver; `highs` takes the interior point method for large fleets, and HiGHS's simplex method otherwise",
    )
    time_limit: timedelta | None = declare(
        Duration("seconds"), None, "s", "Longest time for one solve; past it the status is `time_limit`"
    )
    mip_gap: float = declare(SHARE, 1e-4, "", "Relative gap at which a solve with whole-number choices ends")
    optimality_tol: float = declare(
        Number(0, 1e-3), 1e-9, "currency/kW", "Gain in a step that the simplex method may leave; 0: the solver's own"
    )
    parallel: bool = declare(FLAG, True, "", "Solve several scenarios at once, each in a process of its own")
    max_process_num: int | str = declare(
        Either(Number(0, whole=True), Choice("max", "physical")),
        "max",
        "",
        "Most processes at once; `max` or 0 is one for each usable core, `physical` leaves out hyperthreads",
    )
    path_input_data: str | None = declare(
        Text("a folder, project, scenario_file_dir or example"),
        None,
        "",
        "Folder of the files that scenarios name; by default that of the scenario file",
    )
    path_output_data: str = declare(
        Text("a folder, project or package"), "project", "", "Folder for result folders; both keywords mean `./results`"
    )
    save_results: bool = declare(FLAG, True, "", "Write the summary and the cash flows")
    save_results_timeseries: bool | None = declare(FLAG, None, "", "Write the time series; by default as save_results")
    save_des_results: bool = declare(
        FLAG, True, "", "Write log, processes and demand of simulated fleets", also=("save_results_dispatch",)
    )
    print_results: bool = declare(FLAG, False, "", "Print each scenario's main figures as a table")
    save_plots: bool = declare(FLAG, True, "", "Write the dispatch plots and the report")
    show_plots: bool = declare(FLAG, False, "", "Open each dispatch plot in the browser")
    save_system_graph: bool = declare(FLAG, False, "", "Write the system graphs as PDF", also=("save_system_graphs",))
    dump_model: bool = declare(FLAG, False, "", "Write each model as an .lp file")
    debugmode: bool = declare(FLAG, False, "", "Show the solver's log")
    key_api_solcast: str | None = declare(
        Text("an API key"), None, "", "For Solcast; never shown, stored or sent to workers"
    )

    @property
    def saves_timeseries(self) -> bool:
        return self.save_results if self.save_results_timeseries is None else self.save_results_timeseries

    def echo(self) -> dict[str, Any]:
        return {key: value for key, value in super().echo().items() if key != SECRET}

    @classmethod
    def from_echo(cls, values: Mapping[str, Any], place: str) -> Self:
        return cls.parse({key: Cell(str(plain(value))) for key, value in values.items()}, place_of(place))

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        yield from self.echo().items()


def read_settings(path: Path) -> Settings:
    """Raises one InputError with every mistake."""
    table = read_table(path)
    if table.find_header(lambda row: [cell.casefold() for cell in row[:2]] == ["block", "key"]) is not None:
        raise InputError.at(path, "this is a scenario file; the scenario file comes first and the settings second")
    header = table.find_header(lambda row: [cell.casefold() for cell in row[:2]] == ["key", "value"])
    if header is None:
        raise InputError.at(path, "no header row that begins with key,value, so this is no settings file")
    cells: dict[str, Cell] = {}
    problems: list[Message] = []
    for index in range(header + 1, len(table)):
        key, text, *_ = table.row(index)
        if not text or key.startswith("#"):
            continue
        if not key:
            problems += table.error(index, "a value needs its key in the first column").messages
            continue
        key = key.casefold()
        cell = Cell(text, table.decimal, f"line {table.line(index)}")
        if key not in Settings.spellings():
            cell = replace(cell, text="...")  # it may be the API key under a misspelt name
        if cells.setdefault(key, cell).text.casefold() != cell.text.casefold():
            problems += table.error(index, f"{cells[key].origin} already sets {key} to another value").messages
    settings, faults = Settings.parse_leniently(cells, place_of(path))
    if problems or faults:
        raise InputError(*problems, *faults.values())
    table.refuse_split_numbers(np.arange(header + 1, len(table)), table.row(header))
    return settings
