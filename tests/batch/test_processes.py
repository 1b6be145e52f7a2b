"""Real processes, and what is left when one of them is killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest
from command import (
    PATIENCE,
    figures,
    gated_command,
    has_ended,
    has_status,
    held_process,
    hold,
    load,
    result_file,
    result_folder,
    started,
    statuses,
    wait_for,
    write_scenarios,
    write_settings,
)

from revoletion.batch.executors import processes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def unbroken(run):
    """The figures of a run in one process."""
    write_scenarios({"a": load(1), "b": load(2), "c": load(3)})
    run("--output", "unbroken")
    return figures("unbroken")


def test_a_killed_worker_costs_its_own_scenario(unbroken, revoletion):
    hold("a")
    with gated_command("site.csv", write_settings(parallel=True, max_process_num=1)) as command:
        worker = held_process("a")
        assert worker.pid != command.pid
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
        worker.kill()
        output, _ = command.communicate(timeout=PATIENCE)
    assert command.returncode == 1
    assert statuses() == {"a": "failed", "b": "successful", "c": "successful"}
    assert "a: failed (1 of 3): its worker process was killed by signal 9" in output
    assert "Warning" not in output
    assert "\x1b" not in output
    assert revoletion("--rerun", result_folder()).status == 0
    assert figures() == unbroken


@pytest.mark.parametrize(
    ("name", "parallel", "status"), [("SIGKILL", True, -9), ("SIGINT", True, 130), ("SIGTERM", False, 130)]
)
def test_a_stopped_run_is_finished_by_a_rerun(unbroken, revoletion, name, parallel, status):
    hold("b")
    with gated_command("site.csv", write_settings(parallel=parallel), start_new_session=True) as command:
        solving = held_process("b")
        wait_for(lambda: has_status("a", "successful"))
        send = os.killpg if name == "SIGINT" else os.kill  # Ctrl-C reaches the workers too
        send(command.pid, getattr(signal, name))
        output, _ = command.communicate(timeout=PATIENCE)
    assert command.returncode == status
    assert "Traceback" not in output
    assert name == "SIGKILL" or f"revoletion --rerun {result_folder()}" in output
    wait_for(lambda: has_ended(solving))
    assert statuses()["b"] == "queued"
    written = result_file("a_results.csv").stat().st_mtime_ns
    assert revoletion("--rerun", result_folder(), "--settings", write_settings()).status == 0
    assert figures() == unbroken
    assert result_file("a_results.csv").stat().st_mtime_ns == written


def test_a_terminal_shows_bars():
    import pty

    write_scenarios({"[b]rolling": {"scenario.strategy": "rh", "scenario.len_ph": "12", "scenario.len_ch": "6"}})
    screen, terminal = pty.openpty()
    options = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm", "COLUMNS": "100"}}
    with started("-m", "revoletion.main", "site.csv", write_settings(), **options) as command:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while piece := os.read(screen, 65536):
                shown += piece
        assert command.wait(PATIENCE) == 0
    os.close(screen)
    for text in (b"0/1", b"scenarios", b"0/4", b"horizons", b"[b]rolling: successful"):
        assert text in shown


def test_a_long_scenario_gives_plain_lines_when_piped(run, monkeypatch):
    monkeypatch.setattr("revoletion.batch.progress._SECONDS_BETWEEN_LINES", 0)
    write_scenarios({"rolling": {"scenario.strategy": "rh", "scenario.len_ph": "12", "scenario.len_ch": "6"}})
    assert "rolling: 3 of 4 horizons solved\n" in run().out


def test_neither_a_closed_pipe_nor_a_narrow_encoding_ends_a_run():
    write_scenarios({"北": {}})
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"PYTHONIOENCODING": "ascii"}}
    with started("-m", "revoletion.main", "site.csv", write_settings(print_results=True), **options) as command:
        command.stdout.close()
        (warning,) = command.stderr.read().splitlines()
        assert (warning.startswith("warning: ?: The yearly figures"), command.wait(PATIENCE)) == (True, 0)
    assert result_file("北_results.csv").exists()


def test_more_workers_are_heard_than_windows_can_wait_for_at_once(monkeypatch):
    def wait_as_on_windows(pipes, timeout=None, wait=processes.wait):
        if len(pipes) > 63:
            raise ValueError("need at most 63 handles")
        return wait(pipes, timeout)

    monkeypatch.setattr(processes, "wait", wait_as_on_windows)
    near, far = zip(*(multiprocessing.Pipe() for _ in range(130)), strict=True)
    threading.Timer(0.1, far[129].send, ["late"]).start()
    assert processes._ready(list(near)) == [near[129]]
    far[0].send("first")
    far[70].close()  # as when its worker is killed
    assert processes._ready(list(near)) == [near[0], near[70], near[129]]
