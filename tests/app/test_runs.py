"""Runs in a child process."""

import time


def wait_for(app, condition):
    deadline = time.monotonic() + 300
    while not condition(current := app("GET", "runs")["current"]):
        assert time.monotonic() < deadline, current["output"]
        time.sleep(0.3)
    return current


def test_a_run_keeps_to_its_folder_and_is_listed_later(app, start_app):
    hours = "".join(f"2025-01-06 {hour:02}:00,5\n" for hour in range(24))
    (app.root.parent / "outside.csv").write_text(f"time,load (kW)\n{hours}")
    (app.root / "pandas.py").write_text("raise SystemExit(9)")
    app.small("20 kW", "../outside.csv")
    app("POST", "runs", name="site.csv")
    ended = wait_for(app, lambda current: not current["is_running"])
    assert ended["exit_status"] == 1
    assert "only files within its folder" in ended["output"]
    assert "17,520 EUR" in ended["output"]  # 10 kW for 8,760 h at 20 ct
    later = start_app()
    [run] = later("GET", "runs")["runs"]
    assert (run["title"], run["done"], run["scenarios"]) == ("site", 2, 2)
    assert later.send("GET", run["report"]).headers["Content-Security-Policy"].startswith("sandbox")


def test_a_run_can_be_cancelled_and_blocks_a_second(app):
    app.small()
    app("POST", "runs", name="site.csv")
    assert "still running" in app.send("POST", "runs", name="site.csv").json()["error"]
    current = app("DELETE", "runs")["current"]
    assert (current["cancelled"], current["is_running"]) == (True, False)
    assert current["exit_status"] != 0
