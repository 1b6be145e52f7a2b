"""The hardest week, the chargers, the duties' energies, and the bill and prices."""

from dataclasses import replace

import pandas as pd
import pytest
import sites
from drawn_cases import depot, page_data, page_text

from revoletion.outputs.digest import digest
from revoletion.outputs.plot import dispatch_plot
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html


def test_the_hardest_week_is_the_first_that_holds_the_most_driving(tmp_path):
    trips = [sites.Trip(24 * day + 8, 24 * day + 12, energy) for day, energy in ((0, 2000), (8, 4000), (9, 6000))]
    van = sites.vehicles(trips, [], soc_init=1, mode_scheduling="uc")
    (week,) = digest(depot(tmp_path, scenario={"sim_duration": "336h"}, van=van))["weeks"]
    busy, idle = week["units"]
    # Days 3 to 9, in which the trips are on the last two. 2 kW refill 4 kWh in 2 h, and 6 kWh in 3 h.
    assert (week["days"][0], week["days"][-1]) == ([0, "2024-05-09"], [144, "2024-05-15"])
    assert (busy["driving"], busy["charging"]) == ([[128, 132], [152, 156]], [[132, 134], [156, 159]])
    assert (busy["soc"][132], busy["soc"][156]) == (60, 40)
    assert (idle["driving"], set(idle["soc"])) == ([], {100})


def test_charging_elsewhere_is_told_from_charging_at_base(tmp_path):
    van = sites.vehicles([sites.Trip(8, 9, 1000, plug="dc")], pwr_chg=0, pwr_ext_dc=2000)
    (unit,) = digest(depot(tmp_path, van=van))["weeks"][0]["units"]
    assert (unit["external"], unit["driving"], unit["charging"]) == ([[8, 9]], [[8, 9]], [])


def test_chargers_by_time_of_day(tmp_path):
    (chargers,) = digest(depot(tmp_path, scenario={"sim_duration": "48h"}))["chargers"]  # it drives on one day of two
    assert chargers["most"] == [1 if hour in (12, 13) else 0 for hour in range(24)]
    assert chargers["mean"] == [0.5 if hour in (12, 13) else 0 for hour in range(24)]


@pytest.mark.parametrize(("latitude", "july", "january"), [(48.1, "summer", "winter"), (-33, "winter", "summer")])
def test_duties_give_their_own_times_and_their_energy_by_season(tmp_path, latitude, july, january):
    rows = {"2024-05-06 08:15": 0, "2024-07-01 08:00": 3000, "2024-07-02 08:00": 5000, "2025-01-07 08:00": 7000}
    leaves = pd.DatetimeIndex(list(rows), tz="Europe/Berlin")
    duties = {"departure": leaves, "arrival": leaves + pd.Timedelta("90min"), "energy": list(rows.values())}
    table = pd.DataFrame(duties | {"distance": 1.0, "fleet": "van", "unit": "van0", "why_not": None})
    record = digest(replace(depot(tmp_path, scenario={"latitude": latitude}), tables={"duties": table}))
    assert record["weeks"][0]["units"][0]["driving"] == [[8.25, 9.75]]
    ends = {season: (curve[0], curve[-1]) for season, curve in record["duty_energies"].items()}
    assert ends == {july: (5, 3), january: (7, 7)}


def test_the_bill_stands_beside_the_baselines_and_prices_are_means_by_hour_and_month(tmp_path):
    two_months = {"starttime": "2024-05-31", "sim_duration": "48h"}
    by_day = [1e-4] * 12 + [3e-4] * 12 + [2e-4] * 24

    def site(name, load):
        grid = sites.grid(opex_spec_g2s=by_day, peakshaving="day", opex_spec_peak=1e-3)
        return digest(replace(sites.solve(tmp_path, two_months, grid=grid, dem=sites.demand(load)), name=name))

    page = report_html("run", Ranking([site("now", 2000), site("lean", 1000)], {}))
    assert "Monthly bill of lean The pale bars are those of now." in page_text(page)
    bill, *_, prices = (
        figure for figure in page_data(page) if figure["layout"].get("xaxis", {}).get("ticktext") == ["May", "Jun"]
    )
    assert [trace["y"] for trace in bill["data"]] == [pytest.approx([cost] * 2) for cost in (9.6, 2, 4.8, 1)]
    assert prices["data"][0]["z"] == [[0.1, 0.2]] * 12 + [[0.3, 0.2]] * 12


def test_the_report_sums_hubs_and_the_plot_keeps_them_apart(tmp_path):
    cable = {"class": "Line", "from": "gate", "to": "yard", "eff": 0.8, "size_existing": 5000}
    result = sites.solve(tmp_path, grid=sites.grid(hub="gate"), dem=sites.demand(800, hub="yard"), cable=cable)
    record = digest(result)
    takes = {(flow["carrier"], flow["block"]): flow["takes"] for flow in record["energy"] if flow["takes"]}
    assert takes == pytest.approx({("Electricity", "dem"): 0.8 * 8760, ("Electricity", "cable"): 0.2 * 8760})
    assert (record["peak"], record["duration"]["use"][0]) == pytest.approx((1, 0.8))
    assert "losses of cable 1,750" in str(page_data(report_html("run", Ranking([record], {}))))
    panels = page_data(dispatch_plot(result))["panels"][:2]
    assert {panel["title"]: [series["name"] for series in panel["series"]] for panel in panels} == {
        "Electricity": ["grid", "cable"],
        "Electricity at yard": ["dem", "cable"],
    }
