"""Worker processes on this machine.

The standard library's pools give up, or hang, when one worker is killed. Here each worker has a pipe of its own
and one job at a time, so that its death costs that job alone. Workers without a job do errands for the others.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any

from revoletion.batch.events import Errand, Event, Listener, LogLine, Outcome, forwarding_messages
from revoletion.batch.executors.base import Executor
from revoletion.batch.job import Job, run_job
from revoletion.batch.signals import handling

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MOST_PIPES = 60  # Windows waits for 63 handles at most, and Python adds some of its own
_POLL_SECONDS = 0.02


@dataclass
class _Errands:
    """From a worker: what it wants done. It does errands itself until it gets all their results."""

    tasks: Sequence[Errand]
    results: dict[int, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Done:
    result: Any  # or the exception


class Processes(Executor):
    def __init__(self, count: int, *, has_errands: bool = False) -> None:
        self.place = f"in {count} worker process{'es' if count > 1 else ''}"
        self._workers = [_Worker() for _ in range(count)]  # they load their libraries while the inputs are read
        self._has_errands = has_errands
        self._queue: deque[tuple[_Errands, int]] = deque()

    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        for worker in self._workers:
            self._employ(worker, next(jobs, None))
        while busy := {own.pipe: own for own in self._workers if own.scenario is not None or own.errand}:
            for worker in (busy[pipe] for pipe in _ready(list(busy))):
                message = worker.receive()
                if worker.errand and isinstance(message, _Done | Outcome):  # an outcome now means that it has died
                    (errands, number), worker.errand = worker.errand, None
                    errands.results[number] = (
                        message.result if isinstance(message, _Done) else RuntimeError(message.exception)
                    )
                if isinstance(message, _Errands):
                    worker.waits_for = message
                    self._queue.extend((message, number) for number in range(len(message.tasks)))
                elif not isinstance(message, _Done) and (worker.scenario is not None or isinstance(message, LogLine)):
                    try:
                        if isinstance(message, Outcome):
                            self._employ(worker, next(jobs, None))  # first, so that it need not wait for the disk
                    finally:
                        listener(message)
            self._hand_out_errands()

    def _employ(self, worker: "_Worker", job: Job | None) -> None:
        worker.scenario, worker.waits_for = job.name if job else None, None
        if job:
            worker.send(job)
        elif not self._has_errands:
            worker.stop()

    def _hand_out_errands(self) -> None:
        awaited = [id(worker.waits_for) for worker in self._workers]
        self._queue = deque(own for own in self._queue if id(own[0]) in awaited)
        for worker in (own for own in self._workers if not own.errand):
            if (own := worker.waits_for) and len(own.results) == len(own.tasks):
                worker.waits_for = None
                worker.send([own.results[number] for number in range(len(own.tasks))])
            elif self._queue and (own or (worker.scenario is None and self._has_errands)):
                errands, number = worker.errand = self._queue.popleft()
                worker.send(errands.tasks[number])

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


def _ready(pipes: list[Connection]) -> list[Connection]:
    """Wait until some of the pipes have something to read."""
    groups = [pipes[first : first + _MOST_PIPES] for first in range(0, len(pipes), _MOST_PIPES)]
    timeout = _POLL_SECONDS if len(groups) > 1 else None
    while True:
        ready = [*wait(groups[0], timeout), *(pipe for group in groups[1:] for pipe in wait(group, 0))]
        if ready:
            return [pipe for pipe in pipes if pipe in ready]


class _Worker:
    def __init__(self) -> None:
        self.scenario: str | None = None
        self.waits_for: _Errands | None = None
        self.errand: tuple[_Errands, int] | None = None  # that it is doing
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _worker_environment():
            self._process.start()
        far_end.close()

    def send(self, message: Job | Errand | list[Any]) -> None:
        if not self._process.is_alive() and (isinstance(message, Job) or self.scenario is None):
            self.stop()
            self._start()
        with suppress(ConnectionError):  # it has died just now, which `receive` reports
            self.pipe.send(message)

    def receive(self) -> Event | _Errands | _Done:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(timeout=5)
            cause = _describe_end(self._process.exitcode)
            self.stop()
            return Outcome.without_result(str(self.scenario), "failed", cause)

    def stop(self) -> None:
        if self._process.is_alive():
            if self.scenario is not None:
                _kill_children(self._process.pid)
            self._process.kill()
        self._process.join()
        self.pipe.close()


def _describe_end(code: int | None) -> str:
    if code is not None and code < 0:
        end = f"was killed by signal {-code} ({signal.strsignal(-code)})"
    else:
        end = f"ended with exit status {code}"
    return f"its worker process {end}; if memory ran out, lower max_process_num; --rerun tries it again"


@contextmanager
def _worker_environment() -> Iterator[None]:
    """What a worker inherits: one thread for each numerical library, and deafness to Ctrl-C, which we handle."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        with handling(signal.SIGINT, signal.SIG_IGN):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _kill_children(pid: int | None) -> None:
    """Solvers such as CBC are programs of their own."""
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing is forked. But under spawn the locks that pyomo makes on import have names, and outlive a kill.
        multiprocessing.set_start_method("fork", force=True)
    import_module("revoletion.simulation.simulate")
    sending = threading.Lock()  # a solver may log from a thread of its own

    def send(event: Event | _Errands | _Done) -> None:
        with sending:
            pipe.send(event)

    def next_message() -> Any:
        while callable(message := pipe.recv()):
            try:
                send(_Done(message()))
            except Exception as error:
                send(_Done(error))
        return message

    def spread(tasks: Sequence[Errand]) -> list[Any]:
        send(_Errands(tasks))
        results: list[Any] = next_message()
        for error in (own for own in results if isinstance(own, Exception)):
            raise error
        return results

    with forwarding_messages(send), suppress(EOFError, ConnectionError):
        while True:
            send(run_job(next_message(), send, spread))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _kill_children(os.getpid())
    os._exit(1)
