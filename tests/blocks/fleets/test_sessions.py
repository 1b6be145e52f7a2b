import pytest
from pytest import approx
from sites import grid, load, rolling, solve

from revoletion import InputError

EXPORT = (
    "session_ID;User_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours\n"
    "1;u1;06.05.2024 17:00;17;07.05.2024 07:00;7;20,5;14\n"
    "2;u1;07.05.2024 16:10;16;07.05.2024 21:40;21;9,5;5,5\n"
)
TWO_DAYS = {"sim_duration": "48h"}


@pytest.fixture
def points(tmp_path):
    def points(content, **keys):
        (path := tmp_path / "sessions.csv").write_text(content)
        return {"class": "VehicleCommoditySystem", "data_source": "sessions", "filename": path, "pwr_chg": 11e3} | keys

    return points


def sessions(*rows):
    return "arrival,departure,energy (kWh)\n" + "".join(f"2024-05-{a},2024-05-{b},{kwh}\n" for a, b, kwh in rows)


@pytest.mark.parametrize("mode", ["oc", "uc"])
@pytest.mark.parametrize(
    ("rows", "kwh"),
    [
        ([("06 07:00", "06 08:30", 4), ("06 08:30", "06 11:30", 33)], 37),
        ([("05 23:00", "06 03:00", 44)], 33),
        ([("06 23:00", "07 02:00", 33)], 11),
    ],
)
def test_a_stay_may_need_full_power_throughout(tmp_path, points, mode, rows, kwh):
    result = solve(tmp_path, grid=grid(11e3), cars=points(sessions(*rows), mode_scheduling=mode))
    assert result.summary["grid", "e_sim_out"] == approx(kwh * 1000)


@pytest.mark.parametrize("next_one", ["06 09:30", "06 09:40"])
@pytest.mark.parametrize("keys", [{}, {"lvl_cap": "v2s", "pwr_dis": 11e3}])
def test_a_stay_does_not_charge_in_the_time_of_the_next(tmp_path, points, next_one, keys):
    # Of the first one's 12 kWh, 5.5 fit into the cheap half hour.
    cars = points(sessions(("06 07:00", "06 09:30", 12), (next_one, "06 14:00", 2)), **keys)
    result = solve(tmp_path, grid=grid(opex_spec_g2s=[4e-4] * 9 + [1e-4] + [4e-4] * 14), cars=cars)
    assert result.summary["scenario", "opex_sim"] == approx(6.5 * 0.4 + 7.5 * 0.1)


@pytest.mark.parametrize("sharing", ["switched", "plugged"])
@pytest.mark.parametrize("mode", ["oc", "uc", "fcfs"])
def test_the_chargers_are_enough_for_every_stay(tmp_path, points, sharing, mode):
    # 45 kWh take more than the three hours of one charger.
    stays = sessions(*[("06 09:00", "06 12:00", kwh) for kwh in (20, 15, 5, 5)])
    cars = points(stays, chargers="opt", charger_sharing=sharing, mode_scheduling=mode, capex_charger=100, ls=1)
    assert solve(tmp_path, grid=grid(), cars=cars).summary["cars", "num_chargers"] == 2


@pytest.mark.parametrize("prices", [[1e-4] * 30 + [5e-4] * 18, [5e-4] * 31 + [1e-4] * 17])
@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        ({}, {}),
        ({}, {"num": 2, "size_existing": 60e3, "soc_init": 0.2, "eff_chg_ac": 0.9, "eff_storage_roundtrip": 0.8}),
        ({}, {"mode_scheduling": "uc"}),
        (rolling(24, 6), {}),
    ],
)
def test_each_stay_gets_its_own_energy_whatever_the_price(tmp_path, points, prices, frame, keys):
    result = solve(tmp_path, TWO_DAYS | frame, grid=grid(opex_spec_g2s=prices), cars=points(EXPORT, **keys))
    power = result.timeseries["cars_flow_in"].to_numpy()
    assert [power[17:31].sum(), power[40:46].sum(), power.sum()] == approx([20_500, 9500, 30_000])


def test_sessions_share_a_sized_connection(tmp_path, points):
    content = sessions(("06 08:00", "06 12:00", 20), ("06 10:00", "06 18:00", 10), ("06 12:00", "06 13:00", 2))
    result = solve(tmp_path, grid=grid(0, invest_g2s=True, capex_spec=1, ls=1), cars=points(content))
    assert result.summary["cars"][["num_units", "num_units_min"]].tolist() == [2, 2]
    assert result.timeseries["cars_flow_in"].max() == approx(5000)  # the first needs that for all its four hours


def test_a_stay_that_the_run_cuts_keeps_its_share(tmp_path, points):
    content = sessions(("05 20:00", "06 04:00", 16), ("06 22:00", "07 06:00", 40))
    power = solve(tmp_path, grid=grid(opex_spec_g2s=1e-4), cars=points(content)).timeseries["cars_flow_in"].to_numpy()
    assert [power[:4].sum(), power[22:].sum()] == approx([8000, 10_000])


def test_a_session_that_the_supply_cannot_serve_is_named(tmp_path, points):
    result = solve(
        tmp_path, grid=grid(4000, opex_spec_g2s=1e-4), cars=points(sessions(("06 08:00", "06 12:00", 20))), check=False
    )
    assert result.status == "infeasible"
    assert "4 kWh" in result.exception


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"num": 1}, "key num.*up to 2 sessions at one time"),
        ({"pwr_chg": 4000}, "key pwr_chg.*line 3 needs most, 10.0 kWh at 5 kW"),
        ({"class": "ICEVSystem", "pwr_chg": ""}, "combustion vehicles do not charge"),
    ],
)
def test_mistakes(tmp_path, points, keys, message):
    content = sessions(("06 08:00", "06 12:00", 10), ("06 10:00", "06 12:00", 10))
    with pytest.raises(InputError, match=message):
        load(tmp_path, grid=grid(opex_spec_g2s=1e-4), cars=points(content, **keys))


def test_kilowatt_hours_without_their_unit_earn_a_caveat(tmp_path, points):
    cars = points(sessions(("06 08:00", "06 12:00", 20)).replace(" (kWh)", ""))
    assert any(
        warning.endswith("#unit=kWh") for warning in load(tmp_path, grid=grid(opex_spec_g2s=1e-4), cars=cars).warnings
    )
