"""SimulationRun: which scenarios are solved, on which executor, and how their results reach the disk."""

import hashlib
import logging
import os
import shlex
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from revoletion.batch.events import Advance, Event, LogLine, Outcome
from revoletion.batch.executors.base import Executor
from revoletion.batch.executors.choice import choose_executor
from revoletion.batch.job import PLOT, Job, describe_crash
from revoletion.batch.log import RunLog, show
from revoletion.batch.plan import Plan, output_dir_of
from revoletion.batch.progress import Progress, make_progress
from revoletion.batch.recorder import QUEUED, Recorder
from revoletion.batch.rerun import refuse_stand_ins
from revoletion.batch.result_folder import Manifest, ResultFolder, WriteError, versions, writing
from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_REPLAYS
from revoletion.common.warnings import logger, warn
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.scope import ScenarioParameters
from revoletion.outputs.scenario_copy import copy_of_file, file_of_columns
from revoletion.outputs.terminal import comparison_table, number, results_table
from revoletion.solve import availability

if TYPE_CHECKING:
    from revoletion.simulation.scenario import Scenario


_FEW_REPLAYS = 1
_WITHOUT_OPTIMUM = ("infeasible", "unbounded", "time_limit")


class SimulationRun:
    """Its methods raise InputError if the call, the files or the disk are unusable."""

    def __init__(self, plan: Plan, log: RunLog) -> None:
        self._plan = plan
        self._log = log
        log.verbose = plan.settings.debugmode
        self._settings = plan.settings.model_copy(update={"solver": self._solver()})
        self._inputs = InputFolder(plan.input_dir)
        self._scenarios: dict[str, Scenario] = {}  # the valid ones that wait for a worker
        self._mistakes: dict[str, InputError] = {}
        self._seconds_read: dict[str, float] = {}
        self._folder = plan.earlier
        self._recorder: Recorder
        self._progress = Progress()
        self._done = self._due = 0

    def check(self) -> bool:
        """Whether all scenarios are valid. No result is written."""
        self._load(self._plan.columns)
        logger.info("%d of %s valid", len(self._scenarios), _count(len(self._plan.columns)))
        return not self._mistakes

    def run(self) -> bool:
        """Whether all scenarios are solved."""
        try:
            columns = self._resume(self._folder) if self._folder else self._plan.columns
            settings, cluster = self._settings, self._plan.call.cluster if columns else None
            errands = sum(map(_replays_of, columns))
            with choose_executor(
                len(columns), settings.parallel, settings.max_process_num, cluster, errands
            ) as executor:
                self._load(columns)
                if self._plan.earlier:
                    self._update_manifest(self._plan.earlier)
                else:
                    self._begin()
                self._solve(executor)
            return self._conclude()
        finally:
            if self._folder:
                self._folder.unlock()

    def _solver(self) -> str:
        name = self._plan.settings.solver
        if not self._plan.call.cluster:
            return availability.choose_solver(name)
        availability.choose_solver(name, warns=False)  # only the name is checked; each worker looks at what it has
        return name

    def _load(self, columns: Sequence[Column]) -> None:
        """Validate every scenario, and report all mistakes together."""
        from revoletion.simulation.loading import describe_mistakes, load_columns

        with self._log.gathering():
            for column in columns:
                start = time.perf_counter()
                try:
                    scenarios, mistakes = load_columns([column], self._inputs, self._settings.key_api_solcast)
                except Exception as error:
                    scenarios, mistakes = {}, {column.name: InputError(describe_crash(error))}
                self._scenarios |= scenarios
                self._mistakes |= mistakes
                self._seconds_read[column.name] = time.perf_counter() - start
        for line in describe_mistakes(self._mistakes):
            logger.error("%s", line)

    def _begin(self) -> None:
        """Make the result folder, with all that a rerun needs."""
        plan = self._plan
        if not self._scenarios:
            raise InputError(f"{plan.scenario_file}: no scenario is valid, so nothing was solved")
        source = plan.scenario_file.read_bytes()
        copy = (
            file_of_columns(plan.columns)
            if plan.varied or plan.call.scenario_keys
            else copy_of_file(plan.scenario_file)
        )
        manifest = Manifest(
            title=plan.scenario_file.stem,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            scenario_file=str(plan.scenario_file.resolve()),
            scenario_hash=hashlib.sha256(source).hexdigest(),
            copy_hash=hashlib.sha256(copy).hexdigest(),
            settings_file=str(plan.settings_file.resolve()) if plan.settings_file else None,
            settings=plan.settings.echo(),
            only=plan.call.only,
            vary=plan.call.vary,
            scenarios=[column.name for column in plan.columns],
            seeds={},
            input_dir=str(plan.input_dir.resolve()),
            input_hashes={},
            versions=versions(),
            scenario_keys=plan.call.scenario_keys,
        )
        made = Path(plan.call.folder) if plan.call.folder else None
        self._folder = folder = ResultFolder.create(output_dir_of(plan.call, plan.settings), manifest, made)
        self._enter(folder)
        folder.write(folder.source, source)
        folder.write(folder.file("scenarios.csv"), copy)
        self._update_manifest(folder)

    def _resume(self, folder: ResultFolder) -> list[Column]:
        """The scenarios that an earlier run has left to do."""
        self._enter(folder)
        kept = (SUCCESSFUL,) if self._plan.call.rerun_infeasible else (SUCCESSFUL, *_WITHOUT_OPTIMUM)
        due = []
        for column in self._plan.columns:
            if (outcome := folder.recall(column.name)) and outcome.status in kept:
                self._recorder.note(outcome)
            else:
                due.append(column)
        logger.info("Keeping %d of %s", len(self._plan.columns) - len(due), _count(len(self._plan.columns)))
        return due

    def _enter(self, folder: ResultFolder) -> None:
        folder.lock()
        with writing(folder.file("log.csv")):
            self._log.open(folder.file("log.csv"))
        self._recorder = Recorder(folder, self._settings, self._plan.varied)

    def _update_manifest(self, folder: ResultFolder) -> None:
        hashes = self._inputs.hashes()
        refuse_stand_ins(folder.manifest, hashes)
        folder.manifest.input_hashes |= hashes
        folder.manifest.baseline = self._plan.baseline
        folder.manifest.seeds |= {name: scenario.scope.params.seed for name, scenario in self._scenarios.items()}
        folder.write_manifest()

    def _solve(self, executor: Executor) -> None:
        recorder, self._due = self._recorder, len(self._scenarios)
        try:
            for name, error in self._mistakes.items():
                recorder.save(Outcome.without_result(name, "failed", str(error)), self._seconds_read[name])
            recorder.refresh_summary()
            if self._due:
                logger.info("Solving %s %s, with inputs from %s", _count(self._due), executor.place, self._inputs.root)
                with make_progress(self._due) as self._progress:
                    executor.run(self._jobs(), self._handle)
            recorder.write_summary()
        except (KeyboardInterrupt, InputError):
            executor.close()
            with suppress(WriteError):
                recorder.write_summary()
            left = Counter(recorder.statuses.values())[QUEUED]
            warn(
                "stopped", "Stopped with %s to do. Finish with: %s", _count(left), _rerun_command(recorder.folder.path)
            )
            raise

    def _jobs(self) -> Iterator[Job]:
        for name in list(self._scenarios):
            yield Job.without_secrets(self._scenarios.pop(name), self._settings)

    def _handle(self, event: Event) -> None:
        match event:
            case LogLine():
                self._log.write(event)
            case Advance():
                self._progress.advance(event)
            case Outcome():
                self._keep(event)
        self._recorder.refresh_summary()

    def _keep(self, outcome: Outcome) -> None:
        settings = self._settings
        plots = {ending: page for ending, page in outcome.files.items() if ending.endswith(PLOT)}
        if not settings.save_plots:
            outcome = replace(outcome, files={key: data for key, data in outcome.files.items() if key not in plots})
        names = self._recorder.save(outcome, self._seconds_read[outcome.scenario])
        self._done += 1
        self._progress.finish(outcome.scenario)
        self._announce(outcome)
        if settings.print_results and outcome.digest and outcome.status == SUCCESSFUL:
            show(results_table(outcome.digest))
        for ending, page in plots.items() if settings.show_plots else ():
            _open_in_browser(self._recorder.folder.path / names[ending] if ending in names else _temporary_page(page))

    def _announce(self, outcome: Outcome) -> None:
        site, tally = outcome.figures["scenario"], f"({self._done} of {self._due})"
        if outcome.status == SUCCESSFUL:
            seconds = sum(outcome.figures["run"].values())
            cost = f"{number(site['totex_dis'])} {site['currency']}"
            level, text = logging.INFO, f"successful in {seconds:.1f} s {tally}; net present cost {cost}"
        else:
            level, text = logging.ERROR, f"{outcome.status} {tally}: {outcome.exception}"
        self._log.write(LogLine(time.time(), level, outcome.scenario, text))

    def _conclude(self) -> bool:
        recorder = self._recorder
        ranking = recorder.ranking(self._plan.baseline)
        has_report = recorder.write_report(ranking)
        recorder.write_comparison(ranking)
        statuses = Counter(recorder.statuses.values())
        tally = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
        logger.info("Done: %s. Results are in %s", tally, recorder.folder.path)
        if has_report:
            logger.info("Start with the report: %s", recorder.folder.file("report.html"))
        if ranking.solved:
            show(comparison_table(ranking))
        return set(statuses) == {SUCCESSFUL}


def _replays_of(column: Column) -> int:
    """As far as can be told before the scenario is read. A few are not worth the start of a worker."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}))
    if params.service_min is not None:
        return MAX_REPLAYS
    return params.replays if params.replays > _FEW_REPLAYS else 0


def _count(scenarios: int) -> str:
    return f"{scenarios:,} scenario{'s' if scenarios != 1 else ''}"


def _rerun_command(folder: Path) -> str:
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return quote(["revoletion", "--rerun", str(folder)])


def _temporary_page(content: bytes) -> Path:
    """It stays, as the browser may read it after we have ended."""
    with writing(Path(tempfile.gettempdir())), tempfile.NamedTemporaryFile(suffix=PLOT, delete=False) as file:
        file.write(content)
    return Path(file.name)


def _open_in_browser(page: Path) -> None:
    import webbrowser

    if not webbrowser.open(page.resolve().as_uri()):
        warn("no_browser", "No browser could be opened for %s", page)
