import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rental_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from rental_cases import JOB, MAPPER_HEADER, TRIP, axis_of, load, usecase_demand, usecase_text

from revoletion.common.errors import InputError
from revoletion.mobility.rentals import sampling
from revoletion.mobility.rentals.sampling import requests_on_axis

EXACT = {"dep1_time_std": 0, "dep2_magnitude": 0, "dist_std": 0, "idle_std": 0}


def sample(root, axis, cases, mean, std=0, kind="vehicle", seed=0):
    return requests_on_axis(usecase_demand(root, axis, cases, mean, std, kind), "bev", axis, seed)


def hours_of(requests):
    return requests["time_req"].dt.hour + requests["time_req"].dt.minute / 60


@settings(derandomize=True, deadline=None, max_examples=6)
@given(mean=st.floats(1, 5000), spread=st.floats(0.05, 0.8), seed=st.integers(-5, 2**70))
def test_amounts_have_the_mean_and_deviation_of_the_file(tmp_path_factory, mean, spread, seed):
    root, axis = tmp_path_factory.mktemp("sample"), axis_of(10)
    trip = TRIP | {"dist_mean": mean, "dist_std": mean * spread}
    job = JOB | {"energy_mean": mean, "energy_std": mean * spread}
    trips = sample(root, axis, {"taxi": trip}, 4000, seed=seed)
    jobs = sample(root, axis, {"mill": job}, 4000, kind="battery", seed=seed)
    for values in (trips["distance"], jobs["energy_req"]):
        assert values.mean() == pytest.approx(mean, rel=0.02)
        assert values.std() == pytest.approx(mean * spread, rel=0.05)
        # A lognormal's median tells it from other shapes with these two moments.
        assert values.median() == pytest.approx(mean / np.sqrt(1 + spread**2), rel=0.02)
    assert (trips["hours_idle"].mean(), trips["hours_idle"].std()) == pytest.approx((1.5, 0.5), rel=0.03)
    assert abs(trips["hours_idle"].corr(trips["distance"])) < 0.03
    assert np.allclose(trips["energy_req"], trips["distance"] * 200)
    assert np.allclose(trips["hours_active"], trips["distance"] / 25)
    assert np.allclose(jobs["hours_active"], jobs["energy_req"] / 400)


def test_daily_counts_have_the_mean_and_deviation_of_the_mapper(tmp_path):
    counts = sample(tmp_path, axis_of(2000), {"taxi": TRIP}, 20, 6)["time_req"].dt.date.value_counts()
    assert (counts.mean(), counts.std()) == pytest.approx((20, 6), abs=0.4)


def test_times_of_day_follow_both_peaks(tmp_path):
    trip = TRIP | {"dep1_magnitude": 3, "dep2_magnitude": 1, "dep1_time_mean": 7, "dep2_time_std": 0.5}
    hours = hours_of(sample(tmp_path, axis_of(4, step="15min"), {"taxi": trip}, 10000))
    early, late = hours[hours < 12.5], hours[hours >= 12.5]
    assert len(early) / len(hours) == pytest.approx(0.75, abs=0.01)
    assert (early.mean(), early.std(), late.mean(), late.std()) == pytest.approx((7, 1, 16, 0.5), abs=0.025)


def test_use_cases_are_drawn_by_their_weight_within_the_days_timeframe(tmp_path):
    work = {"taxi": TRIP | {"rel_prob": 3}, "van": TRIP, "never": TRIP | {"rel_prob": 0}}
    (tmp_path / "usecases.csv").write_text(usecase_text(work=work, rest={"outing": TRIP}))
    (tmp_path / "mapper.csv").write_text(
        f"{MAPPER_HEADER}bev,all,mon-fri,work,4000,0\nbev,all,sat,rest,7,0\nbev,all,sun,rest,0,5\n"
    )
    axis = axis_of(7)
    requests = requests_on_axis(load(tmp_path, axis), "bev", axis, 0)
    weekday = requests["time_req"].dt.day_of_week
    shares = requests["usecase"][weekday < 5].value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({"taxi": 0.75, "van": 0.25}, abs=0.01)
    assert requests["usecase"][weekday >= 5].tolist() == ["outing"] * 7


def test_a_deviation_of_zero_gives_the_means(tmp_path):
    requests = sample(tmp_path, axis_of(3), {"taxi": TRIP | EXACT}, 2)
    assert requests["time_req"].dt.strftime("%d %H:%M").tolist() == sorted(["06 08:00", "07 08:00", "08 08:00"] * 2)
    amounts = requests[["distance", "energy_req", "hours_active", "hours_idle", "patience", "patience_rex"]]
    assert amounts.drop_duplicates().to_numpy().tolist() == [[40, 8000, 1.6, 1.5, 1, 1]]


def test_a_peak_at_midnight_stays_within_its_day(tmp_path):
    night = TRIP | {"dep1_time_mean": 0, "dep2_time_mean": 24}
    requests = sample(tmp_path, axis_of(3), {"taxi": night}, 1000)
    assert requests["time_req"].dt.day.value_counts().to_dict() == {6: 1000, 7: 1000, 8: 1000}
    assert (hours_of(requests) > 12).mean() == pytest.approx(0.3085, abs=0.03)  # more than half a deviation early


@pytest.mark.parametrize(
    ("start", "hour", "expected"),
    [
        ("2024-03-30", 8, ["30 08:00+0100", "31 08:00+0200"]),
        ("2024-03-30", 2.5, ["30 02:30+0100", "31 03:00+0200"]),
        ("2024-10-26", 8, ["26 08:00+0200", "27 08:00+0100"]),
        ("2024-10-26", 2.5, ["26 02:30+0200", "27 02:30+0200"]),
    ],
)
def test_times_of_day_keep_to_the_wall_clock(tmp_path, start, hour, expected):
    requests = sample(tmp_path, axis_of(2, start, "15min"), {"taxi": TRIP | EXACT | {"dep1_time_mean": hour}}, 1)
    assert requests["time_req"].dt.strftime("%d %H:%M%z").tolist() == expected


def test_a_clock_change_at_midnight(tmp_path):
    axis = axis_of(3, "2024-09-07", zone="America/Santiago")
    requests = sample(tmp_path, axis, {"taxi": TRIP | EXACT | {"dep1_time_mean": 0}}, 1)
    assert requests["time_req"].dt.strftime("%d %H").tolist() == ["07 00", "08 01", "09 00", "10 00"]


def test_a_days_requests_do_not_depend_on_the_other_days(tmp_path):
    long, short = axis_of(9), axis_of(2.25, "2024-05-08 12:00")
    whole, part = (sample(tmp_path, axis, {"taxi": TRIP, "van": TRIP}, 12, 4) for axis in (long, short))
    same_time = whole[(whole["time_req"] >= short.start) & (whole["time_req"] < short.end)]
    assert len(part) > 10
    pd.testing.assert_frame_equal(part, same_time.reset_index(drop=True))


def test_seed_and_name_change_the_draws_and_the_site_does_not(tmp_path):
    def distances(fleet="bev", seed=0, zone="Europe/Berlin"):
        axis = axis_of(2, zone=zone)
        return requests_on_axis(usecase_demand(tmp_path, axis, {"taxi": TRIP}, 5), fleet, axis, seed)["distance"]

    assert distances().equals(distances(zone="Africa/Nairobi"))
    assert set(distances()).isdisjoint([*distances(seed=1), *distances(fleet="van")])


def test_another_process_with_another_hash_seed_draws_the_same(tmp_path):
    axis = axis_of(3)
    here = sample(tmp_path, axis, {"taxi": TRIP, "van": TRIP}, 6, 2).to_csv(index=False, lineterminator="\n")
    script = (
        "import sys, rental_cases as r; from revoletion.mobility.rentals.sampling import requests_on_axis;"
        "g = r.axis_of(3);"
        "print(requests_on_axis(r.load(sys.argv[1], g), 'bev', g, 0).to_csv(index=False, lineterminator='\\n'), end='')"
    )
    there = subprocess.run(
        [sys.executable, "-c", script, tmp_path],
        cwd=Path(rental_cases.__file__).parent,
        env=os.environ | {"PYTHONHASHSEED": "12345"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert there.stdout == here


def test_a_draw_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "MAX_REQUESTS", 10)
    with pytest.raises(InputError, match="'bev' drew 12 requests"):
        sample(tmp_path, axis_of(2), {"taxi": TRIP}, 6)
