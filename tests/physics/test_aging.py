import math

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from revoletion.physics.aging import Health, age, lfp_cycling_loss, nmc_cycling_loss, years_until

NEW = Health.new(0, 0)
CHEMISTRIES = ["lfp", "nmc"]


def rest(health, days, soc, celsius, chemistry, factor=1.0):
    return age(health, np.full(round(days * 24) + 1, soc), celsius, 1.0, chemistry, factor)


def triangles(count, low=0.1, high=0.9, steps=8):
    up = np.linspace(low, high, steps + 1)
    return np.append(np.tile(np.concatenate([up[:-1], up[:0:-1]]), count), low)


def in_pieces(soc, cuts, celsius, dt, chemistry):
    health = NEW
    for first, stop in zip([0, *cuts], [*cuts, len(soc) - 1], strict=True):
        health = age(health, soc[first : stop + 1], np.resize(celsius, len(soc))[first:stop], dt, chemistry)
    return health


def wandering_year(seed):
    """Quarter hours of charging, discharging and rest, in spells of two hours."""
    rng = np.random.default_rng(seed)
    soc = [0.5]
    for change in np.repeat(rng.normal(0, 0.04, 4380) * rng.integers(0, 2, 4380), 8):
        soc.append(min(1, max(0, soc[-1] + change)))
    return np.array(soc)


# The expected losses are those of SimSES for the same cells and stresses.
@pytest.mark.parametrize(
    ("chemistry", "soc", "celsius", "factor", "loss"),
    [
        ("lfp", 0.5, 25, None, 0.042516),
        ("lfp", 0.9, 40, None, 0.077167),
        ("nmc", 0.5, 25, 1, 0.023817),
        ("nmc", 0.9, 40, 1, 0.123140),
        ("nmc", 0.5, 25, None, 0.010241),
        ("nmc", 0.9, 40, None, 0.052950),
    ],
)
def test_a_year_at_rest(chemistry, soc, celsius, factor, loss):
    health = rest(NEW, 365, soc, celsius, chemistry, factor)
    assert (health.q_cal, health.q_cyc, health.soh) == pytest.approx((loss, 0, 1 - loss), abs=1e-6)


def test_a_mild_half_year_then_a_harsh_one():
    mild = rest(NEW, 182.5, 0.5, 25, "lfp")
    assert rest(mild, 182.5, 0.9, 40, "lfp").q_cal == pytest.approx(0.062299, abs=1e-6)


def test_calendar_loss_continues_from_an_initial_loss():
    assert rest(Health.new(0.05, 0), 365, 0.5, 25, "lfp").q_cal == pytest.approx(0.065632, abs=1e-6)


@pytest.mark.parametrize(
    ("chemistry", "factor", "loss"), [("lfp", None, 0.056931), ("nmc", 1, 0.264357), ("nmc", None, 0.113674)]
)
def test_a_thousand_full_cycles_at_1c(chemistry, factor, loss):
    assert age(NEW, triangles(1250), 25, 0.1, chemistry, factor).q_cyc == pytest.approx(loss, abs=1e-6)


def test_cycling_loss_continues_from_an_initial_loss():
    health = age(Health.new(0, 0.03), triangles(1250), 25, 0.1, "lfp")
    assert health.q_cyc == pytest.approx(math.hypot(0.03, 0.056931), abs=1e-6)


def test_rests_and_self_discharge_do_not_lower_the_c_rate():
    down = np.linspace(0.9, 0.1, 9)
    soc = np.concatenate([down[:5], 0.5 - 1e-6 * np.arange(1, 50), down[5:] - 49e-6])
    assert age(NEW, soc, 25, 0.1, "lfp").q_cyc == pytest.approx(0.056931 * math.sqrt(0.4 / 1000), rel=1e-4)


def test_each_half_of_an_inner_cycle_has_its_own_c_rate():
    soc = np.array([0, 0.4, 0.8, 0.7, 0.6, 1.0])  # up at 0.4 C, with a dip of 0.2 at 0.1 C
    halves = [lfp_cycling_loss(0.5, 1.0, 0.4), lfp_cycling_loss(0.1, 0.2, 0.1), lfp_cycling_loss(0.1, 0.2, 0.4)]
    assert age(NEW, soc, 25, 1.0, "lfp").q_cyc == pytest.approx(math.hypot(*halves))


def test_cycles_agree_with_the_rainflow_package():
    soc = wandering_year(1)
    losses = [nmc_cycling_loss(count * depth, depth, mean) for depth, mean, count, *_ in rainflow.extract_cycles(soc)]
    assert age(NEW, soc, 25, 0.25, "nmc", 1).q_cyc == pytest.approx(math.hypot(*losses), rel=1e-3)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("soc", [wandering_year(2), triangles(366, steps=48)[24 : 24 + 35041]], ids=["random", "daily"])
def test_a_year_loses_the_same_whole_or_in_730_horizons(soc, chemistry):
    celsius = 15 - 12 * np.cos(np.linspace(0, 2 * np.pi, 35040))
    whole = age(NEW, soc, celsius, 0.25, chemistry)
    cut = in_pieces(soc, range(48, 35040, 48), celsius, 0.25, chemistry)
    assert (cut.q_cal, cut.q_cyc) == pytest.approx((whole.q_cal, whole.q_cyc), rel=1e-6)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=3, max_size=40), st.sampled_from(CHEMISTRIES))
def test_no_step_brings_capacity_back(soc, chemistry):
    health = NEW
    for step in range(len(soc) - 1):
        before, health = health, age(health, np.array(soc[step : step + 2]), 25, 1.0, chemistry)
        assert health.q_cal > before.q_cal
        assert health.q_cyc >= before.q_cyc * (1 - 1e-12)


def test_the_record_stays_small_while_the_window_narrows():
    health = NEW
    for _ in range(730):
        margin = (1 - health.soh) / 2
        health = age(health, triangles(1, margin, 1 - margin), 25, 0.75, "nmc")
    assert health.soh < 0.9
    assert len(health.open_swings) < 30


def test_soh_stops_at_zero():
    assert rest(NEW, 365, 1.0, 90, "nmc").soh == 0


@pytest.mark.parametrize(
    ("start", "end", "chemistry", "years"),
    [
        (NEW, Health.new(0.05, 0), "lfp", 16),  # (0.2 / 0.05)^2
        (NEW, Health.new(0.03, 0.01), "lfp", 25),
        (NEW, Health.new(0.025, 0), "nmc", 16),  # (0.2 / 0.025)^(4/3)
        (NEW, Health.new(0.01, 0.03), "nmc", 16),  # 0.01 x 8 + 0.03 x 4
        (NEW, Health.new(0.4, 0), "lfp", 0.25),
        (Health.new(0.12, 0), Health.new(0.13, 0), "lfp", 10.24),  # (400 - 144) / (169 - 144)
        (Health.new(0.15, 0.1), Health.new(0.16, 0.1), "lfp", 0),
        (Health.new(0.1, 0), Health.new(0.1, 0), "nmc", math.inf),
    ],
)
def test_years_until_the_end_of_life(start, end, chemistry, years):
    assert years_until(0.8, start, end, 1.0, chemistry) == pytest.approx(years)
    assert years_until(0.8, start, end, 0.5, chemistry) == pytest.approx(years / 2)
