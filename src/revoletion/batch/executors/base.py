"""Where jobs run. All executors have one interface."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

from revoletion.batch.events import Listener
from revoletion.batch.job import Job, run_job


class Executor(ABC):
    place: str  # completes "Solving 3 scenarios ..."

    @abstractmethod
    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        """Take jobs only as there is room. The listener gets one Outcome for each, in the calling thread."""

    def close(self) -> None:  # noqa: B027
        """Stop all work at once."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


class InProcess(Executor):
    """One job after another, which spares the start of a second interpreter."""

    place = "in this process"

    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        for job in jobs:
            listener(run_job(job, listener))


def choose_executor(jobs: int, parallel: bool, max_processes: int | str, cluster: str | None) -> Executor:
    if cluster:
        from revoletion.batch.executors.cluster import Cluster

        return Cluster(cluster)
    if jobs <= 1 or not parallel:
        return InProcess()
    from revoletion.batch.executors.processes import Processes

    return Processes(min(jobs, process_count(max_processes)))


def process_count(setting: int | str) -> int:
    """Never more than the cores that this process may use, which a batch system may have narrowed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if setting == "physical":
        import psutil

        setting = psutil.cpu_count(logical=False) or cores
    return min(cores, setting) if isinstance(setting, int) and setting else cores
