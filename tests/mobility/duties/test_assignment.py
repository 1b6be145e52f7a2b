import numpy as np
import pytest
from exact_assignment import fewest_vehicles, is_drivable, random_case
from input_files import axis

from revoletion.common.time_axis import HOUR
from revoletion.inputs.fleets.duties import Duties, objects
from revoletion.mobility.duties.assignment import NOBODY, Terms, assign
from revoletion.mobility.duties.rotation import ChargingPolicy
from revoletion.physics.vehicle import Charger, Vehicle


def assigned(rows, vehicle, hours=48, **terms):
    """Each row is a departure and an arrival in hours, and Wh."""
    steps = axis(steps=hours)
    leaves, returns, energies = np.array(sorted(rows), dtype=float).T
    times = (steps.start.value + np.rint(at * HOUR.value).astype(np.int64) for at in (leaves, returns))
    names = objects(range(len(rows)))
    duties = Duties(names, names, *times, energies / 1000, energies, objects(() for _ in rows))
    return assign(duties, vehicle, Terms(steps, hours, **terms))


@pytest.mark.parametrize("seed", range(60))
def test_small_cases_take_as_few_vehicles_as_the_exact_model(seed):
    rows, size, power, turnaround = random_case(seed, count=9)
    found = assigned(rows, Vehicle(size, Charger(power), soc_init=1), turnaround=turnaround)
    assert found.count == fewest_vehicles(rows, size, power, turnaround)
    assert NOBODY not in found.units
    for unit in range(found.count):
        assert is_drivable([rows[k] for k in np.flatnonzero(found.units == unit)], size, power, turnaround)
    assert (
        NOBODY
        not in assigned(rows, Vehicle(size, Charger(power), soc_init=1), turnaround=turnaround, count=found.count).units
    )


def test_combustion_vehicles_need_only_time():
    rows = [(6, 10, 9e9), (10, 12, 9e9), (11, 13, 9e9), (12.2, 14, 9e9)]
    assert assigned(rows, None).count == 2
    turning = assigned([*rows, (9, 10, 0)], None, turnaround=0.5)
    assert (turning.count, turning.most_at_once) == (3, 2)


def test_the_reasons_for_leaving_a_duty():
    rows = [(1, 2, 60e3), (6, 10, 90e3), (7, 8, 10e3), (11, 12, 50e3), (20, 21, 101e3)]
    assert assigned(rows, Vehicle(100e3, Charger(10e3), soc_init=0.4), count=1).why_not.tolist() == [
        "no unit is charged enough so early in the run; raise soc_init or pwr_chg",
        "",
        "no unit is free",
        "no free unit is charged enough",
        "it needs 101.0 kWh, but the battery gives 100.0 kWh",
    ]


def test_a_short_run_does_not_live_off_its_first_charge():
    rows = [(0, 8, 60e3), (10, 18, 60e3)]  # 8 hours at base give only 80 kWh
    assert assigned(rows, Vehicle(200e3, Charger(10e3), soc_init=1), hours=24).count == 1
    assert assigned(rows, Vehicle(200e3, Charger(10e3)), hours=24).count == 2


def test_vehicles_that_take_turns_need_not_each_end_as_they_began():
    # One that comes back empty at 23:00 cannot leave at 01:00, but the other can: they swap every day.
    rows = [(1, 23, 100e3), (25, 47, 100e3), (49, 71, 100e3)]
    assert assigned(rows, Vehicle(100e3, Charger(10e3)), hours=72).count == 2


def test_a_battery_without_a_limit_grows_until_the_fleet_is_enough():
    rows = [(6, 8, 50e3), (8, 10, 50e3), (10, 12, 50e3)]
    assert NOBODY not in assigned(rows, Vehicle(0, Charger(10e3)), count=1, policy=ChargingPolicy(np.inf)).units
