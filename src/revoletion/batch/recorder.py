"""Putting each outcome on disk as it comes, and keeping the summary current."""

import time
from collections.abc import Mapping
from typing import Any

from revoletion.batch.events import Outcome
from revoletion.batch.job import draw
from revoletion.batch.result_folder import FORMAT_VERSION, ResultFolder, WriteError, versions
from revoletion.batch.vary import Varied
from revoletion.common.warnings import warn
from revoletion.evaluation.results import SUCCESSFUL, ScenarioResult
from revoletion.inputs.parameters.settings import Settings
from revoletion.outputs.comparison_file import comparison_csv
from revoletion.outputs.digest import Digest, digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.summary import Summary

QUEUED = "queued"
# Each summary is written whole. Held to this share of the time, thousands of them do not slow a run down.
_SUMMARY_SHARE = 0.03
_SUMMARY_FREE_SECONDS = 0.5


class Recorder:
    def __init__(self, folder: ResultFolder, settings: Settings, varied: Varied) -> None:
        self.folder = folder
        self.statuses: dict[str, str] = {}
        self._settings = settings
        self._varied = varied
        self._summary = Summary(folder.manifest.scenarios)
        self._run_figures = {
            "name": folder.manifest.prefix,
            "started": folder.manifest.started,
            "format_version": FORMAT_VERSION,
            **{f"version_{package}": version for package, version in versions().items()},
            **settings.echo(),
        }
        self._began = time.perf_counter()
        self._summary_seconds = 0.0
        self._summary_is_current = False
        self._has_warned = False
        for name in folder.manifest.scenarios:
            self.note(self._with_run_figures(Outcome.without_result(name, QUEUED), {}))

    def note(self, outcome: Outcome) -> None:
        """Enter an outcome that is on disk already."""
        self.statuses[outcome.scenario] = outcome.status
        self._summary.set(outcome.scenario, outcome.figures)
        self._summary_is_current = False

    def save(self, outcome: Outcome, seconds_read: float) -> dict[str, str]:
        """Returns the names of its files by their ending."""
        start = time.perf_counter()
        names = self.folder.write_files(outcome.scenario, outcome.files)
        seconds = {"seconds_read": seconds_read, **outcome.figures.get("run", {})}
        seconds["seconds_write"] = seconds.get("seconds_write", 0) + time.perf_counter() - start
        outcome = self._with_run_figures(outcome, {key: round(spent, 4) for key, spent in seconds.items()})
        self.folder.write_record(outcome, names)
        self.note(outcome)
        return names

    def _with_run_figures(self, outcome: Outcome, seconds: Mapping[str, float]) -> Outcome:
        varied = {f"vary_{address}": value for address, value in self._varied.get(outcome.scenario, {}).items()}
        figures: dict[str, dict[str, Any]] = {"run": {}, **outcome.figures}
        figures["run"] = self._run_figures | varied | dict(seconds)
        return Outcome(outcome.scenario, figures, outcome.digest)

    def refresh_summary(self) -> None:
        """Write the summary, unless that has taken its share of the time."""
        if self._summary_seconds > _SUMMARY_FREE_SECONDS + _SUMMARY_SHARE * (time.perf_counter() - self._began):
            return
        try:
            self.write_summary()
        except WriteError as error:  # on Windows, while it is open in Excel
            if not self._has_warned:
                warn("summary_not_written", "%s; trying again after the next scenario", error)
            self._has_warned = True

    def write_summary(self) -> None:
        if self._settings.save_results and not self._summary_is_current:
            start = time.perf_counter()
            try:
                self.folder.write(self.folder.file("summary.csv"), self._summary.csv())
            finally:
                self._summary_seconds += time.perf_counter() - start
            self._summary_is_current = True

    def ranking(self, baseline: str | None) -> Ranking:
        """Of all scenarios as they are on disk, whichever run has solved them."""
        return Ranking([self._digest(name) for name in self.statuses], self._varied, baseline)

    def write_comparison(self, ranking: Ranking) -> None:
        """As a CSV file, and in the plan's workbook."""

        def workbook() -> bytes:
            from revoletion.outputs.plan_workbook import plan_xlsx

            return plan_xlsx(self.folder.manifest.title, ranking)

        if self._settings.save_results and len(self.statuses) > 1:
            self.folder.write(self.folder.file("comparison.csv"), comparison_csv(ranking.comparison))
        if self._settings.save_results and ranking.solved and (plan := draw("the plan's workbook", workbook)):
            self.folder.write(self.folder.file("plan.xlsx"), plan)

    def write_report(self, ranking: Ranking) -> bool:
        """Whether there is one now."""

        def report() -> str:
            from revoletion.outputs.report import report_html

            return report_html(self.folder.manifest.title, ranking)

        if not self._settings.save_plots or not (page := draw("the report", report)):
            return False
        self.folder.write(self.folder.file("report.html"), page.encode(errors="replace"))
        return True

    def _digest(self, scenario: str) -> Digest:
        outcome, files = self.folder.read_record(scenario)
        outcome = outcome or Outcome.without_result(scenario, QUEUED)
        if outcome.digest and outcome.digest["version"] > 1:
            return outcome.digest
        if outcome.status == SUCCESSFUL:
            from revoletion.batch.released import renewed_digest

            return renewed_digest(outcome, {ending: self.folder.path / name for ending, name in files.items()})
        return digest(ScenarioResult.without_figures(scenario, outcome.status, outcome.exception))
