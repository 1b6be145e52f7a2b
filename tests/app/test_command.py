"""`revoletion --app` itself."""

import socket
import subprocess
import sys

import pytest
import requests

from revoletion.batch.call import parse_call
from revoletion.main import main

pytest.importorskip("flask")


def test_it_prints_its_address_and_keeps_to_its_folder(tmp_path):
    (tmp_path / "meter.csv").write_text("time,load (kW)\n2025-01-06 00:00,7\n2025-01-06 01:00,7\n")
    command = [sys.executable, "-m", "revoletion", "--app", str(tmp_path / "new"), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process, requests.Session() as session:
        try:
            address = next(line for line in process.stdout if line.startswith("http://127.0.0.1:")).strip()
            session.trust_env = False
            assert "Plan a new site" in session.get(address).text
            [mistake] = session.get(address + "file", params={"reference": tmp_path / "meter.csv"}).json()["mistakes"]
            assert "only files within its folder" in mistake
        finally:
            process.terminate()


def test_a_port_that_is_taken_is_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["--app", str(tmp_path), "--port", str(port), "--no-browser"]) == 2
    assert f"port {port} cannot be used" in capsys.readouterr().err


def test_the_folder_may_be_left_out():
    assert parse_call(["--app", "--no-browser"]).app == "."


@pytest.mark.parametrize("line", ["site.csv --port 80", "site.csv --no-browser", "--app a b", "--app --port 65536"])
def test_flags_that_do_not_fit(line):
    with pytest.raises(SystemExit, match="2"):
        parse_call(line.split())
