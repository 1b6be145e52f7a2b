"""The file dialogs, on a virtual screen."""

import shutil
import subprocess

import pytest
from command import COST_A_KW, PATIENCE, costs, load, result_file, started, wait_for, write_scenarios, write_settings

MISSING = [program for program in ("Xvfb", "xdotool") if not shutil.which(program)]
pytestmark = pytest.mark.skipif(bool(MISSING), reason=f"needs {' and '.join(MISSING)}")


@pytest.fixture
def screen(monkeypatch):
    pytest.importorskip("tkinter")
    call = ["Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
            yield
        finally:
            server.terminate()


def xdotool(*arguments):
    return subprocess.run(["xdotool", *arguments], capture_output=True, text=True).stdout.strip()


def answer(title, text, key):
    window = wait_for(lambda: xdotool("search", "--onlyvisible", "--name", title))
    xdotool("mousemove", "--window", window, "5", "5", "windowfocus", "--sync", window, "sleep", "0.5")
    xdotool("type", text)
    xdotool("key", key)


def test_both_files_are_asked_for(screen):
    write_scenarios({"base": load(2)}, "input/scenarios/site.csv")
    write_settings("input/settings/mine.csv", dump_model=True)
    with started("-m", "revoletion.main") as command:
        answer("scenario file", "site.csv", "Return")
        answer("settings file", "mine.csv", "Return")
        assert command.wait(PATIENCE) == 0
    assert costs() == pytest.approx({"base": 2 * COST_A_KW})
    assert result_file("base.lp").exists()


def test_cancelling_ends_with_a_hint(screen):
    with started("-m", "revoletion.main") as command:
        answer("scenario file", "", "Escape")
        output, _ = command.communicate(timeout=PATIENCE)
    assert command.returncode == 2
    assert "no scenario file was chosen" in output
