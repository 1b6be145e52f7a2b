"""A real Dask scheduler and two workers on the loopback interface."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack, chdir
from pathlib import Path

import pytest
from command import (
    GATED,
    INFEASIBLE,
    PATIENCE,
    figures,
    held_process,
    hold,
    load,
    read_rows,
    result_file,
    started,
    statuses,
    summary,
    wait_for,
    write_load,
    write_scenarios,
    write_settings,
)

from revoletion import InputError
from revoletion.batch.executors.cluster import _work

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address and process. The workers' folder holds none of the run's files."""
    pytest.importorskip("distributed")
    options = {"cwd": tmp_path, "stdout": subprocess.DEVNULL}
    with ExitStack() as stack:
        contact = tmp_path / "scheduler.json"
        scheduler = stack.enter_context(
            started("-m", "dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", contact, **options)
        )
        text = wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}") and contact.read_text())
        address = json.loads(text)["address"]
        for _ in range(2):
            own = ("--nthreads", "1", "--no-nanny", "--preload", GATED, "--local-directory", tmp_path)
            stack.enter_context(started("-m", "dask", "worker", address, *LOOPBACK, *own, **options))
        yield address, scheduler


def test_a_cluster_gives_the_local_figures_though_a_worker_is_killed(cluster, run, tmp_path):
    address, scheduler = cluster
    write_load("meter.csv", 4)
    write_scenarios({"a": load(1), "b": {"dem.load_profile": "meter"}, "c": INFEASIBLE, "d": load(2), "e": load(3)})
    run("--output", "local")
    arguments = ("-m", "revoletion.main", "site.csv", write_settings(), "--cluster", address)
    with chdir(tmp_path):
        hold("b")
    with started(*arguments) as command:
        with chdir(tmp_path):
            held_process("b").kill()
        output, _ = command.communicate(timeout=PATIENCE)
    assert command.returncode == 1, output
    assert "Traceback" not in output, output
    assert figures() == figures("local")
    assert any(row[2] == "c" and "infeasible" in row[3] for row in read_rows(result_file("log.csv")))

    with chdir(tmp_path):
        hold("d")
    with started(*arguments, "--output", "lost", "--only", "d") as command:
        with chdir(tmp_path):
            held_process("d")
        scheduler.kill()
        output, _ = command.communicate(timeout=PATIENCE)
    assert command.returncode == 2, output
    assert "is lost" in output
    assert "Traceback" not in output, output
    assert statuses("lost") == {"d": "queued"}


def test_a_scenario_that_kills_its_workers_costs_no_other(cluster, run):
    write_scenarios({"fatal": {}, "a": load(1), "b": load(2), "c": load(3), "d": load(4)})
    Client = pytest.importorskip("distributed").Client
    with Client(cluster[0], set_as_default=False) as client:
        client.wait_for_workers(2, PATIENCE)
    ended = run("--cluster", cluster[0])
    assert ended.status == 1
    assert statuses() == {"fatal": "failed"} | dict.fromkeys("abcd", "successful")
    assert "each worker that tried it has died" in summary()["scenario.exception"]["fatal"]


def test_a_run_ends_once_no_worker_is_left(cluster, run, monkeypatch):
    monkeypatch.setattr("revoletion.batch.executors.cluster.RESTART_SECONDS", 1)
    Client = pytest.importorskip("distributed").Client
    with Client(cluster[0], set_as_default=False) as client:
        client.wait_for_workers(2, PATIENCE)
        client.retire_workers(list(client.nthreads())[:1], close_workers=True)
    write_scenarios({"a": load(1), "fatal": {}, "b": load(2)})
    ended = run("--cluster", cluster[0])
    assert ended.status == 2
    assert "no worker left" in ended.err
    assert statuses() == {"a": "successful", "fatal": "queued", "b": "queued"}


def test_no_scheduler_is_found_before_anything_is_written(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("revoletion.batch.executors.cluster.CONNECT_SECONDS", 0.3)
    write_scenarios({"base": {}})
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ended = run("--cluster", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert ended.status == 2
    assert "no Dask scheduler answers" in ended.err
    assert not Path("results").exists()


def test_without_dask_the_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    write_scenarios({"base": {}})
    ended = run("--cluster", "unused")
    assert ended.status == 2
    assert "revoletion[cluster]" in ended.err


def test_a_worker_of_another_version_declines():
    with pytest.raises(InputError, match="install the same on all"):
        _work("0.0.1", b"")
