"""A fleet's requests, log or events, as CSV and as Feather."""

import sys

import pandas as pd
import pytest
import sites
from mixed_fleets import ask, at, away, ev, fleet, icev, log, log_frame, mb, requests, written
from pytest import approx
from sites import grid

from revoletion import InputError

GRID = grid(opex_spec_g2s=1e-4)
UNITS = {"bev": ev(2, soc_init="opt"), "icev": icev()}


def solve(folder, path, source, **blocks):
    return sites.solve(folder, grid=GRID, cars=fleet(path, "bev", "icev", source=source), **(UNITS | blocks))


def event(pid, unit, leaves, returns=None, energy=0, km=0, rex=False):
    """Without a return, the request has failed."""
    times = {"time_req": at(leaves), "time_dep": returns and at(leaves), "time_return": returns and at(returns)}
    status = "success" if returns else "timeout"
    return {"pid": pid, "unit": unit, "status": status, **times, "dsoc": 0, "energy": energy, "dist": km, "rex": rex}


def saved(folder, frame, suffix):
    """Its name, without the ending."""
    path = folder / f"table{suffix}"
    frame.to_feather(path) if suffix == ".feather" else frame.to_csv(path)
    return str(path.with_suffix(""))


EVENTS = [event(0, "bev1", 2, 5, 3000, 12), event(1, "icev0", 3, 4, 900, 30), event(2, None, 3, km=7)]
TWO_HOURS = {"atbase": {3: False, 4: False}, "consumption": {3: 1000, 4: 2000}, "dist": {3: 4, 4: 8}}
LOG = {"icev0": away(3, km=30), "bev1": TWO_HOURS, "bev2": away(1, 500, 7), "bev0": {"dsoc": {}}}
ASKED = [
    ask(0, km=0, only=["bev"]),
    ask(2, 3, 3000, 12, only=["bev"]),
    ask(3, km=30, only=["icev"]),
    ask(3, km=7, only=["icev"]),
]


@pytest.mark.parametrize("suffix", [".csv", ".feather"])
@pytest.mark.parametrize(
    ("source", "frame"), [("events", pd.DataFrame(EVENTS)), ("log", log_frame(**LOG)), ("demand", pd.DataFrame(ASKED))]
)
def test_each_source_gives_the_same_trips(tmp_path, source, frame, suffix):
    summary = solve(tmp_path, saved(tmp_path, frame, suffix), source).summary
    assert [summary[unit, "dist_sim"] for unit in ("bev0", "bev1", "icev0", "cars")] == [0, 12, 30, 42]
    assert (summary["bev1", "e_sim_bat_out"], summary["cars", "e_sim_in"]) == approx((3000, 3000))
    assert summary["cars", "dist_yrl_unserved"] == approx(7 * 365)
    assert summary["cars", "fail_rate"] == {"events": approx(1 / 3), "log": None, "demand": approx(1 / 4)}[source]


def test_a_log_whose_columns_were_saved_as_text_is_read(tmp_path):
    frame = log_frame(**LOG)
    frame = frame.set_axis([str(pair) for pair in frame.columns], axis=1).reset_index()
    assert solve(tmp_path, saved(tmp_path, frame, ".feather"), "log").summary["cars", "dist_sim"] == 42


@pytest.mark.parametrize(("table", "source"), [("log", "log"), ("demand", "demand"), ("processes", "demand")])
def test_what_a_run_saves_can_be_replayed(tmp_path, table, source):
    first = solve(tmp_path, requests(tmp_path, *ASKED), "demand")
    again = solve(tmp_path, written(tmp_path, getattr(first.rentals["cars"], table).to_csv(index=False)), source)
    for owner in ("bev0", "bev1", "icev0", "cars"):
        assert again.summary[owner, "use_rate"] == first.summary[owner, "use_rate"] > 0


def test_events_without_an_offset_are_in_utc_and_may_lie_within_steps(tmp_path):
    frame = pd.DataFrame([event(0, "van0", 2.5, 4, 3000)])
    frame = frame.assign(**{name: frame[name].dt.tz_convert(None) for name in frame if name.startswith("time")})
    van = {"class": "VehicleCommoditySystem", "data_source": "events", "filename": saved(tmp_path, frame, ".csv")}
    result = sites.solve(tmp_path, grid=GRID, van=van | {"num": 2, "size_existing": 10_000, "pwr_chg": 2000})
    assert list(result.timeseries["van0_flow_bat_out"][:5]) == approx([0, 0, 1000, 2000, 0])
    assert [warning for warning in result.warnings if "no rental of van1" in warning]


@pytest.mark.parametrize("source", ["log", "events"])
def test_the_km_of_a_range_extender_are_priced_but_not_driven_again(tmp_path, source):
    frames = {
        "log": log_frame(pack0=away(3, 500, 60) | {"rex": {3: True}}),
        "events": pd.DataFrame([event(0, "pack0", 3, 4, 500, 60, rex=True)]),
    }
    brs = fleet(saved(tmp_path, frames[source], ".csv"), "pack", source=source)
    summary = sites.solve(tmp_path, grid=grid(), brs=brs, pack=mb(opex_spec_dist=0.1)).summary
    assert (summary["brs", "opex_sim"], summary["scenario", "dist_yrl"]) == approx((6, 0))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([event(0, "bev7", 2, 3)], "line 2: the fleet has no unit 'bev7'; it has bev0, bev1, icev0"),
        ([event(0, "bev0", 2, 5), event(1, "bev0", 4, 6)], "line 3: bev0 leaves before it is back from line 2"),
        ([event(0, "bev0", 5, 2)], "line 2: time_return must be after time_dep"),
        ([event(0, "bev0", 2, 3, energy=-1)], "line 2, energy: '-1' is negative"),
        ([event(0, "bev0", 50, 51)], "none of its rentals lies between"),
    ],
)
def test_a_mistake_in_the_events_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"block cars, key filename .*{message}"):
        solve(tmp_path, saved(tmp_path, pd.DataFrame(rows), ".csv"), "events")


def test_a_log_must_have_the_units_of_each_sub_fleet(tmp_path):
    with pytest.raises(InputError, match="bev has num = 2, but the file has only 1 units named bev0, bev1"):
        solve(tmp_path, log(tmp_path, bev0=away(1), icev0=away(1), van0=away(1)), "log")


def test_a_feather_file_asks_for_the_extra_that_reads_it(tmp_path, monkeypatch):
    path = saved(tmp_path, pd.DataFrame(EVENTS), ".feather")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"needs pyarrow; install it with pip install 'revoletion\[feather\]'"):
        solve(tmp_path, path, "events")


def test_a_broken_feather_file_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot be read as a Feather file"):
        solve(tmp_path, written(tmp_path, "pid,unit\n", ".feather"), "events")
