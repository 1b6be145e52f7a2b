"""Jobs on a Dask cluster. Inputs and results travel with the tasks, so no shared file system is needed."""

import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from revoletion import __version__
from revoletion.batch.events import Event, Listener, Outcome, forwarding_messages
from revoletion.batch.executors.base import Executor
from revoletion.batch.job import Job, describe_crash, run_job
from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger

logger = get_logger(__name__)

CONNECT_SECONDS = 10
_JOBS_A_WORKER = 2  # one at work and one waiting; more would only fill the scheduler's memory
_one_job_at_a_time = threading.Lock()  # pyomo and the log are shared by a worker's threads


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--cluster needs Dask; install it with: pip install 'revoletion[cluster]'") from None
        for name in ("distributed", "distributed.client"):  # they log tracebacks for a lost scheduler, which we explain
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.place = f"on the cluster at {address}"
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--cluster {address}: no Dask scheduler answers there ({error})") from None

    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        from distributed import wait

        if not self._worker_count():
            logger.warning("The cluster has no workers yet; waiting for them")
        running: dict[Any, str] = {}
        while True:
            room = _JOBS_A_WORKER * max(1, self._worker_count()) - len(running)
            running |= {self._submit(job): job.name for job in islice(jobs, max(0, room))}
            if not running:
                return
            with suppress(TimeoutError, CancelledError):  # to notice new workers
                wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                events = self._events(future, running.pop(future))
                future.release()
                for event in events:
                    listener(event)

    def _worker_count(self) -> int:
        if self._client.status == "running":
            with suppress(OSError):
                return len(self._client.nthreads())
        raise self._lost()

    def _submit(self, job: Job) -> Any:
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker, so large jobs travel in the task all the same.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_work, __version__, pickle.dumps(job), key=f"revoletion-{uuid.uuid4().hex}")

    def _events(self, future: Any, scenario: str) -> list[Event]:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            cause = "each worker that tried it has died; it may need more memory than they have"
        except (CancelledError, OSError):
            raise self._lost() from None
        except InputError as error:
            cause = str(error)
        except Exception as error:
            cause = describe_crash(error)
        return [Outcome.without_result(scenario, "failed", cause)]

    def _lost(self) -> InputError:
        return InputError(f"the scheduler at {self._address} is lost, or has cancelled the run's tasks")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)


def _work(version: str, pickled_job: bytes) -> list[Event]:
    """Runs on a worker. The job comes as bytes, so that only a worker of the same version unpacks it."""
    if version != __version__:
        raise InputError(f"a worker has revoletion {__version__}, but the run has {version}; install the same on all")
    events: list[Event] = []
    with _one_job_at_a_time, forwarding_messages(events.append):
        outcome = run_job(pickle.loads(pickled_job), lambda advance: None)
    return [*events, outcome]
