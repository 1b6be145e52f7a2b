"""Jobs on a Dask cluster. Inputs and results travel with the tasks, so no shared file system is needed."""

import logging
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from revoletion import __version__
from revoletion.batch.events import Errand, Event, Listener, Outcome, forwarding_messages
from revoletion.batch.executors.base import Executor
from revoletion.batch.job import Job, describe_crash, run_job
from revoletion.common.errors import InputError
from revoletion.common.warnings import warn

CONNECT_SECONDS = 10
RESTART_SECONDS = 30  # for which a cluster may be without workers, once it has had some
ATTEMPTS = 2  # a second death is taken to be the scenario's doing
_POLL_SECONDS = 1.0
_TRANSFER_SECONDS = 600
_one_job_at_a_time = threading.Lock()  # pyomo and the log are shared by a worker's threads


@dataclass
class _Task:
    scenario: str
    pickled_job: bytes
    attempts: int = 0
    future: Any = None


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
        self._last_seen: float | None = None  # when there last was a worker
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--cluster {address}: no Dask scheduler answers there ({error})") from None

    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        from distributed import wait

        if not self._workers():
            warn("no_workers", "The cluster has no workers yet; waiting for them")
        tasks = (_Task(job.name, pickle.dumps(job)) for job in jobs)
        upcoming = next(tasks, None)
        again: deque[_Task] = deque()  # they come last, since they may cost another worker
        running: dict[str, _Task] = {}  # by the address of its worker
        while upcoming or again or running:
            if running:
                with suppress(TimeoutError, CancelledError):  # to notice workers that come and go
                    wait([task.future for task in running.values()], _POLL_SECONDS, "FIRST_COMPLETED")
            workers, events = self._workers(), list[Event]()
            try:
                for address, task in list(running.items()):
                    if (ended := self._events(task, address in workers)) is not None:
                        del running[address]
                        events += ended
                        again.extend([] if ended else [task])
                for address in [address for address in workers if address not in running]:
                    if upcoming:
                        running[address], upcoming = self._submit(upcoming, address), next(tasks, None)
                    elif again:
                        running[address] = self._submit(again.popleft(), address)
            finally:  # last, so that the workers need not wait for the disk
                for event in events:
                    listener(event)
            if not workers and (upcoming or again):
                self._wait_for_workers()

    def _workers(self) -> set[str]:
        if self._client.status == "running":
            with suppress(OSError):
                workers = set(self._client.nthreads())
                self._last_seen = time.monotonic() if workers else self._last_seen
                return workers
        raise self._lost()

    def _wait_for_workers(self) -> None:
        """The first ones may sit in a batch system's queue for hours. Those that are restarted are back in seconds."""
        if self._last_seen is not None and time.monotonic() - self._last_seen > RESTART_SECONDS:
            raise InputError(
                f"the cluster at {self._address} has had no worker left for {RESTART_SECONDS} s; "
                "start workers again, with more memory if they ran out of it"
            )
        time.sleep(_POLL_SECONDS)

    def _submit(self, task: _Task, address: str) -> _Task:
        """Dask counts a worker's death against all tasks queued on it, so each has one, which no other may take."""
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker, so large jobs travel in the task all the same.
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"revoletion-{uuid.uuid4().hex}"
            task.future = self._client.submit(_work, __version__, task.pickled_job, key=key, workers=[address])
        task.attempts += 1
        return task

    def _events(self, task: _Task, worker_lives: bool) -> list[Event] | None:
        """What a task has brought: None while it runs, and nothing if it is to be tried again."""
        from distributed import KilledWorker

        if worker_lives and not task.future.done():
            return None
        cause = "each worker that tried it has died; it may need more memory than they have"
        try:
            if worker_lives:
                return task.future.result(_TRANSFER_SECONDS)
            if task.attempts < ATTEMPTS:
                warn("worker_lost", "The worker of scenario %s is gone; another will try it at the end", task.scenario)
                return []
        except (KilledWorker, TimeoutError):  # it is back under its address, or has died with the finished result
            return self._events(task, worker_lives=False)
        except (CancelledError, OSError):
            raise self._lost() from None
        except InputError as error:
            cause = str(error)
        except Exception as error:
            cause = describe_crash(error)
        finally:
            task.future.release()
        return [Outcome.without_result(task.scenario, "failed", cause)]

    def _lost(self) -> InputError:
        return InputError(f"the scheduler at {self._address} is lost, or has cancelled the run's tasks")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)


def _work(version: str, pickled_job: bytes) -> list[Event]:
    """Runs on a worker. The job comes as bytes, so that only a worker of the same version unpacks it."""
    job, events = _unpacked(version, pickled_job), list[Event]()
    with _one_job_at_a_time, forwarding_messages(events.append):
        outcome = run_job(job, lambda advance: None, _spread)
    return [*events, outcome]


def _unpacked(version: str, pickled: bytes) -> Any:
    if version != __version__:
        raise InputError(f"a worker has revoletion {__version__}, but the run has {version}; install the same on all")
    return pickle.loads(pickled)


def _spread(errands: Sequence[Errand]) -> list[Any]:
    """The worker that asks leaves its thread to them meanwhile."""
    from distributed import worker_client

    with worker_client() as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return list(client.gather([client.submit(_do, __version__, pickle.dumps(own), pure=False) for own in errands]))


def _do(version: str, pickled_errand: bytes) -> Any:
    return _unpacked(version, pickled_errand)()
