"""The interface of all executors, and the simplest of them."""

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
