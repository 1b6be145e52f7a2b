import pytest
from meter_files import lines

from revoletion.main import main

METER = lines("Zeit;Wert", lambda _, b, p: f"{b:%d.%m.%Y %R};{p / 4}")


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    def inspect(content, options="", *flags):
        monkeypatch.chdir(tmp_path)
        (tmp_path / "meter.csv").write_text(content, encoding="utf-8")
        status = main(["--inspect", f"meter.csv{options}", *flags])
        out, err = capsys.readouterr()
        return status, [" ".join(line.split()) for line in out.splitlines()], err

    return inspect


def test_a_meter_file(inspect):
    status, out, err = inspect(METER, "#unit=kWh", "--latitude", "48.1", "--longitude", "11.6")
    assert (status, err) == (0, "")
    assert {
        "column Wert",
        "unit kWh per interval (from unit=)",
        "stamps end of each interval; steps of 15 min",
        "span 2023-01-16 00:00 to 2023-01-18 00:00 (Europe/Berlin)",
        "gaps none",
        "sum 660 kWh",  # two days of 21 h at 10 kW and 3 h at 40 kW
        "peak 40 kW at 2023-01-16 06:00",
        "40 | ######",
    } <= set(out)


def test_gaps_and_a_doubtful_unit_are_shown(inspect):
    status, out, err = inspect("\n".join(row for row in METER.split("\n") if "16.01.2023 02:" not in row), "#zone=UTC")
    assert status == 0
    assert any(line.startswith("gaps 1, 1 h in all: 1 h from 2023-01-16 01:45") for line in out)
    assert ";unit=kWh" in err


def test_without_a_place_a_clock_change_is_no_gap(inspect):
    _, out, _ = inspect(lines("time,EUR/MWh", lambda a, _, p: f"{a:%F %R},{p}", "1h", start="2023-03-25"))
    assert {"kind a price", "gaps none", "peak 0.04 per kWh at 2023-03-25 06:00"} <= set(out)


def test_a_file_that_is_refused(inspect):
    status, _, err = inspect(lines("time,a,b", lambda a, _, p: f"{a:%F %R},{p},1"))
    assert status == 2
    assert err.strip().endswith("#column=a or #column=b")


@pytest.mark.parametrize("flags", [["--latitude", "48"], ["site.csv"], ["--check"]])
def test_flags_that_do_not_go_with_it(inspect, flags):
    with pytest.raises(SystemExit, match="2"):
        inspect(METER, "", *flags)
