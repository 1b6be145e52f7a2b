"""Bills worked out on paper. 2018 begins on a Monday."""

import numpy as np
import pytest
from pytest import approx
from tariff_cases import MONTH_STARTS, billed, charge, peaking, record, schedules, sheet

JANUARY = np.ones(744)
FLAT_DEMAND = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}
JULY_PEAK = [20] * 6 + [100] + [20] * 5


def test_tiers_are_shared_among_the_times_of_use_in_proportion(tmp_path):
    tiers = [[{"rate": 0.1, "max": 100}, {"rate": 0.2}], [{"rate": 0.3, "max": 100}, {"rate": 0.6}]]
    path = record(tmp_path, energyratestructure=tiers, **schedules("energy", [0] * 12 + [1] * 12))
    load = 0 * JANUARY
    load[[0, 12]] = 100
    assert billed(path, load)["energy"] == approx([50 * (0.1 + 0.2 + 0.3 + 0.6)])


@pytest.mark.parametrize(
    ("unit", "end", "cheap"),
    [("kWh", 500, 500), ("kWh daily", 10, 310), ("kWh/kW", 100, 200), ("KWH/kw Daily", 3, 186), ("kWh", 1e38, 1488)],
)
def test_the_unit_of_a_tier(tmp_path, unit, end, cheap):
    path = record(tmp_path, energyratestructure=[[{"rate": 0.1, "max": end, "unit": unit}, {"rate": 0.1, "adj": 0}]])
    assert billed(path, 2 * JANUARY)["energy"] == approx([148.8])
    tiers = [{"rate": 0.1, "max": end, "unit": unit}] + [{"rate": 0.25, "adj": 0.05}] * (end < 1e38)
    path = record(tmp_path, energyratestructure=[tiers])
    assert billed(path, 2 * JANUARY)["energy"] == approx([0.1 * cheap + 0.3 * (1488 - cheap)])


def test_a_part_of_a_month_has_its_share_of_tiers_and_of_fixed_demand_and_minimum_charges(tmp_path):
    rows = [charge("first, 0.1, kWh", up_to=300), charge("rest, 0.2, kWh", above=300), "meter, 30, month"]
    path = sheet(tmp_path, *rows, "demand, 6, kW/month", charge("least, 150, month", kind="minimum"))
    amounts = billed(path, np.ones(240), "2018-04-01")
    found = [amounts[kind][0] for kind in ("energy", "fixed", "demand", "minimum", "all")]
    assert found == approx([10 + 28, 10, 2, 0, 50])
    assert billed(path, np.full(240, 0.5), "2018-04-01")["minimum"] == approx([50 - 14 - 10 - 1])


def test_tiers_of_a_year(tmp_path):
    path = sheet(tmp_path, charge("first, 2, ct/kWh", up_to="1 MWh/year"), charge("rest, 1, ct/kWh", above="1 MWh/a"))
    assert billed(path, np.ones(8760))["all"].sum() == approx(20 + 77.6)


@pytest.mark.parametrize(
    ("fields", "demands"),
    [
        ({"lookbackpercent": 0.6, "lookbackrange": 2}, [20] * 6 + [100, 60, 60] + [20] * 3),
        ({"lookbackPercent": 0.6, "lookbackRange": 7}, [60, 60] + [20] * 4 + [100] + [60] * 5),  # the year repeats
        ({"lookbackpercent": 0.5, "lookbackmonths": [False] * 6 + [True] + [False] * 5}, [50] * 6 + [100] + [50] * 5),
        ({"lookbackpercent": 0.5, "lookbackmonths": [1] + [0] * 11}, JULY_PEAK),
        ({"demandratchetpercentage": [0.3] + [0] * 10 + [0.9]}, [30] + [20] * 5 + [100] + [20] * 4 + [90]),
    ],
)
def test_ratchets(tmp_path, fields, demands):
    assert billed(record(tmp_path, **FLAT_DEMAND, **fields), peaking(JULY_PEAK))["demand"] / 10 == approx(demands)


def test_a_ratchet_looks_back_across_seasons_and_widens_tiers_by_kwh_per_kw(tmp_path):
    seasons = {"flatdemandstructure": [[{"rate": 1}], [{"rate": 2}]], "flatdemandmonths": [0] * 6 + [1] + [0] * 5}
    energy = [[{"rate": 1, "max": 0.25, "unit": "kWh/kW"}, {"rate": 0}]]
    path = record(tmp_path, **seasons, energyratestructure=energy, lookbackpercent=0.6, lookbackrange=1)
    amounts = billed(path, peaking(JULY_PEAK))
    assert (amounts["demand"][6:9], amounts["energy"][6:9]) == (approx([200, 60, 20]), approx([25, 15, 5]))


def test_a_contracted_level_and_the_price_for_exceeding_it(tmp_path):
    path = sheet(
        tmp_path, charge("contract, 5, kW/month", up_to=50, at_least=50), charge("over, 12, kW/month", above=50)
    )
    assert billed(path, peaking(JULY_PEAK))["demand"][5:7] == approx([250, 250 + 600])


def test_daily_and_yearly_charges(tmp_path):
    daily = {"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day", "flatdemandunit": "kW daily"}
    amounts = billed(record(tmp_path, **FLAT_DEMAND, **daily), np.ones(8760), zone="Europe/Berlin")
    assert (amounts["fixed"][:3], amounts["demand"][:3]) == (approx([62, 56, 62]), approx([310, 280, 310]))
    yearly = record(
        tmp_path, fixedchargefirstmeter=120, fixedchargeunits="$/year", mincharge=500, minchargeunits="$/year"
    )
    assert billed(yearly, np.ones(8760))["all"] == approx([10] * 11 + [390])


def test_fuel_adjustments_come_on_top(tmp_path):
    path = record(tmp_path, energyratestructure=[[{"rate": 0.1}]], fueladjustmentsmonthly=[0.02, -0.01] + [0] * 10)
    assert billed(path, peaking(100))["energy"][:3] == approx([12, 9, 10])


def test_net_metering_carries_a_surplus_on_and_sells_what_is_left(tmp_path):
    energy = {"energyratestructure": [[{"rate": 0.2, "sell": 0.05}]]}
    load = peaking([100, -150, 100, 100] + [0] * 7 + [-40])
    load[1] = -30
    netted = billed(record(tmp_path, **energy, dgrules="Net Metering"), load)["all"]
    assert netted == approx([14, 0, 0, 10] + [0] * 7 + [-2])
    assert billed(record(tmp_path, **energy), load)["all"] == approx([18.5, -7.5, 20, 20] + [0] * 7 + [-2])


def test_net_metering_carries_a_surplus_into_the_next_season(tmp_path):
    seasons = dict.fromkeys(("energyweekdayschedule", "energyweekendschedule"), [[0] * 24] + [[1] * 24] * 11)
    path = record(tmp_path, energyratestructure=[[{"rate": 0.2}], [{"rate": 0.3}]], usenetmetering=True, **seasons)
    assert billed(path, peaking([-60, 100] + [0] * 10))["all"][:2] == approx([0, 12])


@pytest.mark.parametrize(("hours", "cost"), [(2499, 20 + 2499 * 0.06), (2500, 100 + 25), (8760, 100 + 87.6)])
def test_the_german_network_tariff(tmp_path, hours, cost):
    low, high = {"full_load_hours": "< 2500"}, {"full_load_hours": "from 2.500 h"}
    rows = [charge("power, 20, EUR/kW/a", **low), charge("energy, 6, ct/kWh", **low)]
    rows += [charge("power, 100, €/(kW*a)", **high), charge("energy, 1, ct/kWh", **high)]
    assert billed(sheet(tmp_path, *rows), np.arange(8760) < hours, "2018-07-01")["all"].sum() == approx(cost)


def test_the_meter_averages_over_its_window_by_the_clock(tmp_path):
    load = np.zeros(4 * 744 - 1)
    load[:3] = 60, 100, 20  # from 00:15
    share = len(load) / 4 / 744
    assert billed(record(tmp_path, **FLAT_DEMAND), load, "2018-01-01 00:15", "15min")["all"] == approx([1000 * share])
    path = record(tmp_path, **FLAT_DEMAND, demandwindow=30)
    assert billed(path, load, "2018-01-01 00:15", "15min")["all"] == approx([600 * share])


def test_hours_follow_the_local_clock_and_a_step_pays_for_its_share_of_them(tmp_path):
    path = sheet(tmp_path, charge("day, 1, kWh", hours="06:30-08:00"), charge("night, 0.1, kWh", hours="other"))
    load = np.zeros(23)
    load[5] = 1  # from 06:00 on the day that the clocks go forward
    assert billed(path, load, "2018-03-25", zone="Europe/Berlin")["all"] == approx([0.55])


@pytest.mark.parametrize(
    ("days", "count"), [("Mon-Fri", 23), ("workdays", 22), ("Sat-Sun and holidays", 9), ("holidays", 2)]
)
def test_holidays_count_only_where_the_tariff_names_them(tmp_path, days, count):
    # New Year's Day is a Monday, and Epiphany, which Bavaria keeps, a Saturday.
    assert billed(sheet(tmp_path, charge("energy, 1, kWh", days=days)), JANUARY)["all"] == approx([24 * count])


def test_demand_by_time_of_use_adds_to_flat_demand(tmp_path):
    by_time = {"demandratestructure": [[{"rate": 1}], [{"rate": 5, "max": 10}, {"rate": 2}]]}
    load = peaking(50)
    load[[MONTH_STARTS[0] + 17, 5 * 24 + 17]] = 30, 40  # Monday, and Saturday
    path = record(tmp_path, **FLAT_DEMAND, **by_time, **schedules("demand", [0] * 16 + [1] * 8, [0] * 24))
    assert billed(path, load)["demand"][0] == approx(500 + 50 + 50 + 40)


@pytest.mark.parametrize(
    ("summer", "lookback", "seen"),
    [("12:00-18:00", "Jun-Sep", 60), ("12:00-18:00", "11", 60), ("14:00-20:00", "11", 90), (None, "11", 60)],
)
def test_a_winter_row_sees_the_summers_peak(tmp_path, summer, lookback, seen):
    """On 1 July, the site draws 300 kW at 03:00, 60 at 13:00 and 90 at 19:00."""
    load, ratchet = np.full(8760, 10.0), {"ratchet": "50 %", "lookback": lookback}
    load[MONTH_STARTS[6] + np.array([3, 13, 19])] = 300, 60, 90
    rows = [charge("winter, 4, kW/month", months="Oct-May", hours="12:00-18:00", **ratchet)]
    rows += [charge("summer, 7, kW/month", months="Jun-Sep", hours=summer, **ratchet)] if summer else []
    rows.append(charge("summer nights, 1, kW/month", months="Jun-Sep", hours="00:00-06:00"))
    assert billed(sheet(tmp_path, *rows), load)["demand"][[1, 10]] == approx([4 * seen / 2] * 2)


def _weekdays_and_weekends(folder, seasonal, **fields):
    """0.40 from Monday to Friday, and 0.20 at the weekend. With seasons, April begins periods of its own."""
    rates = [[{"rate": rate, "sell": 0.05}] for rate in (0.4, 0.2) * 2]
    tables = {
        f"energy{days}schedule": [[period + 2 * (seasonal and month > 2)] * 24 for month in range(12)]
        for period, days in enumerate(("weekday", "weekend"))
    }
    return record(folder, energyratestructure=rates, dgrules="Net Metering", **tables, **fields)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("fuel", [0, 0.03])
def test_a_weekends_surplus_nets_only_weekends(tmp_path, seasonal, fuel):
    """Saturday, 31 March feeds in the 24 kWh that Sunday draws. Monday and Tuesday pay for 48 kWh."""
    path = _weekdays_and_weekends(tmp_path, seasonal, fueladjustmentsmonthly=[0] * 3 + [fuel] * 9)
    assert billed(path, np.repeat([-1, 1, 1, 1], 24), "2018-03-31")["all"].sum() == approx(48 * (0.4 + fuel))


def test_a_surplus_is_sold_if_the_run_ends_before_its_period_returns(tmp_path):
    """Sunday, 30 September, and the Monday after it."""
    amounts = billed(_weekdays_and_weekends(tmp_path, False), np.repeat([-1, 1], 24), "2018-09-30")
    assert amounts["all"].sum() == approx(24 * 0.4 - 24 * 0.05)


def test_a_surplus_is_settled_at_the_end_of_december(tmp_path):
    path = record(tmp_path, energyratestructure=[[{"rate": 0.25, "sell": 0.04}]], dgrules="Net Metering")
    assert billed(path, np.repeat([-5, 5], 24), "2018-12-31")["all"] == approx([-120 * 0.04, 120 * 0.25])
    # June's surplus of 720 kWh nets July, wherever the simulated year begins.
    load = np.ones(8760)
    load[MONTH_STARTS[5] : MONTH_STARTS[6]] = -1
    for month in (0, 6):
        amounts = billed(path, np.roll(load, -MONTH_STARTS[month]), f"2018-{month + 1}-01")
        assert amounts["all"].sum() == approx((8760 - 2 * 720) * 0.25)
