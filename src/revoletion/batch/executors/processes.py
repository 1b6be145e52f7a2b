"""Worker processes on this machine.

The standard library's pools give up, or hang, when one worker is killed. Here each worker has a pipe of its own
and one job at a time, so that its death costs that job alone.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait

from revoletion.batch.events import Event, Listener, Outcome, forwarding_messages
from revoletion.batch.executors.base import Executor
from revoletion.batch.job import Job, run_job
from revoletion.batch.signals import handling

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MOST_PIPES = 60  # Windows waits for 63 handles at most, and Python adds some of its own
_POLL_SECONDS = 0.02


class Processes(Executor):
    def __init__(self, count: int) -> None:
        self.place = f"in {count} worker process{'es' if count > 1 else ''}"
        self._workers = [_Worker() for _ in range(count)]  # they load their libraries while the inputs are read

    def run(self, jobs: Iterator[Job], listener: Listener) -> None:
        for worker in self._workers:
            worker.take(next(jobs, None))
        while busy := {worker.pipe: worker for worker in self._workers if worker.scenario is not None}:
            for worker in (busy[pipe] for pipe in _ready(list(busy))):
                event = worker.receive()
                try:
                    if isinstance(event, Outcome):
                        worker.take(next(jobs, None))  # first, so that it need not wait for the disk
                finally:
                    listener(event)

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
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _worker_environment():
            self._process.start()
        far_end.close()

    def take(self, job: Job | None) -> None:
        self.scenario = job.name if job else None
        if job is None:
            self.stop()
            return
        if not self._process.is_alive():
            self.stop()
            self._start()
        with suppress(ConnectionError):  # it has died just now, which `receive` reports
            self.pipe.send(job)

    def receive(self) -> Event:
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

    def send(event: Event) -> None:
        with sending:
            pipe.send(event)

    with forwarding_messages(send), suppress(EOFError, ConnectionError):
        while True:
            send(run_job(pipe.recv(), send))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _kill_children(os.getpid())
    os._exit(1)
