"""A whole run from Python, called as scripts for REVOL-E-TION call it. It does what the command does."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

from revoletion.batch import project, run
from revoletion.batch.call import Call, settings_of_flags
from revoletion.batch.events import Forwarder, LogLine, forwarding_messages
from revoletion.batch.log import RunLog
from revoletion.batch.plan import plan_run
from revoletion.batch.rerun import find_folder, plan_rerun
from revoletion.batch.result_folder import MANIFEST, ResultFolder, make_folder, read_manifest, writing
from revoletion.common.errors import InputError
from revoletion.inputs.folder import default_input_dir

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True)
class SimulationPaths:
    scenario: Path
    input: Path
    output: Path  # the result folder itself
    log: Path

    @classmethod
    def from_plain_paths(
        cls,
        scenario: AnyPath,
        input: AnyPath | None = None,
        output: AnyPath | None = None,
        rerun: AnyPath | None = None,
    ) -> Self:
        """Makes a result folder within `output`, or finds that of `rerun`. Raises InputError."""
        file = project.locate(os.fspath(scenario), "scenarios")
        inputs = project.existing_folder(os.fspath(input), "input") if input else default_input_dir(file)
        parent = project.user_path(os.fspath(output or "results")).absolute()
        if rerun:
            path = find_folder(Call(output=str(parent), rerun=os.fspath(rerun)), file)
            return cls(file, inputs, path, ResultFolder(path, read_manifest(path)).file("log.csv"))
        path = make_folder(parent, file.stem, datetime.now().astimezone())
        return cls(file, inputs, path, path / f"{path.name}_log.csv")


@dataclass
class SimulationSettings:
    """Each is the flag of that name."""

    solver: str = "highs"
    n_processes: int = 1
    largescalemode: bool = False
    debugmode: bool = False
    rerun_infeasible: bool = True
    key_solcast_api: str | None = None
    optimality_tol: float | None = None
    backend: str = "oemof"

    def __repr__(self) -> str:
        shown = asdict(self) | {"key_solcast_api": self.key_solcast_api and "..."}
        return f"SimulationSettings({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


class SimulationRun:
    """`SimulationRun(paths, settings)` as in 1.6 and 1.7, or with a scenario file and a settings file as in 1.2."""

    def __init__(
        self,
        paths: SimulationPaths | AnyPath | None = None,
        settings: SimulationSettings | AnyPath | None = None,
        rerun: AnyPath | bool | None = False,
        rerun_infeasible: bool = True,
        execute: bool = False,
        *,
        path_scenarios: AnyPath | None = None,
        path_settings: AnyPath | None = None,
    ) -> None:
        self.paths, self.settings = paths or path_scenarios, settings or path_settings
        if not self.paths:
            raise InputError("SimulationRun needs SimulationPaths, or the path of a scenario file")
        self._rerun = "latest" if rerun is True else os.fspath(rerun) if rerun else None
        self._rerun_infeasible = rerun_infeasible
        if execute:
            self.execute()

    def execute(self) -> None:
        """Raises InputError if the files are unusable. A scenario that fails has its status in the summary."""
        with closing(_ScriptLog()) as log, forwarding_messages(log.write), _without_main_script():
            call = self._call()
            run.SimulationRun(plan_rerun(call) if call.rerun else plan_run(call), log).run()

    execute_simulation = execute

    def _call(self) -> Call:
        paths, settings = self.paths, self.settings
        call = Call(rerun=self._rerun, rerun_infeasible=self._rerun_infeasible)
        if isinstance(paths, SimulationPaths):
            folder, settings = str(paths.output), settings or SimulationSettings()
            call = replace(call, scenarios=str(paths.scenario), input=str(paths.input))
            call = replace(call, rerun=folder) if Path(folder, MANIFEST).exists() else replace(call, folder=folder)
        elif paths:
            call = replace(call, scenarios=os.fspath(paths))
        if not isinstance(settings, SimulationSettings):
            return replace(call, settings=os.fspath(settings) if settings else None)
        flags = {name: str(value) for name, value in asdict(settings).items() if value is not None}
        overrides = settings_of_flags(flags)
        return replace(call, solver=settings.solver, rerun_infeasible=settings.rerun_infeasible, overrides=overrides)


class _RootHandler(Forwarder):
    def __init__(self, log: RunLog) -> None:
        super().__init__(log.write)
        self.log = log

    def close(self) -> None:
        self.log.close()
        super().close()


def _root_handlers() -> list[_RootHandler]:
    return [handler for handler in logging.getLogger().handlers if isinstance(handler, _RootHandler)]


class _ScriptLog(RunLog):
    """A run's messages also go to the file that the script has named, if that is another."""

    def store(self, message: LogLine) -> None:
        super().store(message)
        for log in (handler.log for handler in _root_handlers()):
            # Until the run's own file is open, its messages are held back, and may turn out to be for this one.
            if self.path and log.path and log.path.resolve() != self.path.resolve():
                log.store(message)


def configure_root_logger(log_file: AnyPath | None = None, debugmode: bool = False) -> None:
    """Show all messages from INFO on, a script's own included, and add them to a log file such as `paths.log`."""
    root, log = logging.getLogger(), RunLog()
    log.verbose = debugmode
    if log_file:
        with writing(Path(log_file)):
            log.open(Path(log_file))
    for handler in _root_handlers():
        root.removeHandler(handler)
        handler.close()
    root.addHandler(_RootHandler(log))
    root.setLevel(logging.INFO)  # never DEBUG, at which oemof.solph refuses to build a model


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A new worker would run the script again, and few of these scripts guard themselves against that."""
    names = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {name: names[name] for name in ("__file__", "__spec__") if name in names}
    names.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        names.update(hidden)
