"""A value may carry its unit, and a unit that does not fit is refused."""

import importlib
import pkgutil
from datetime import timedelta

import pytest
import sites
from sites import battery, demand, grid, pv, source, store, vehicles

import revoletion
from revoletion import InputError
from revoletion.common.messages import Where
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, declare, plain
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, Duration, Mapping, Number, Text, number_or_series
from revoletion.inputs.parameters.settings import Settings
from revoletion.inputs.parameters.units import parse_unit


def read(text, unit, kind=None, decimal=".", context=None, **cells):
    class Model(Parameters):
        key: object = declare(kind or Number(), None, unit, "", period_key="period")
        period: str | None = declare(Text("a period"), None, "", "")

    cells = {key: Cell(text, decimal) for key, text in (cells | {"key": text}).items()}
    params, problems = Model.parse_leniently(cells, Where(source="here"), context or Context("EUR"))
    if problems:
        raise InputError(*problems.values())
    return params.key


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("11 kW", "W", 11_000),
        ("1.2MW", "W", 1_200_000),
        ("1 200 kw", "W", 1_200_000),
        ("1e3 kW_el", "W", 1_000_000),
        ("60 kWh", "Wh", 60_000),
        ("0.30 /kWh", "currency/Wh", 0.0003),
        ("0,30 € / kWh", "currency/Wh", 0.0003),
        ("30 ct/kWh", "currency/Wh", 0.0003),
        ("-€0.08 per kWh", "currency/Wh", -0.00008),
        ("EUR 95/MWh", "currency/Wh", 0.000095),
        ("900 EUR/kWp", "currency/W", 0.9),
        ("15 €/(kW·a)", "currency/W/year", 0.015),
        ("15 /kW", "currency/W/year", 0.015),
        ("50 EUR/month", "currency/year", 600),
        ("45 k€", "currency", 45_000),
        ("1.5 Mio. EUR", "currency", 1_500_000),
        ("7 %", "1/year", 0.07),
        ("7 % p.a.", "1/year", 0.07),
        ("92%", "", 0.92),
        ("3 %/month", "1/30 days", 0.03),
        ("0.5 C", "1/h", 0.5),
        ("0.5 1/h", "1/h", 0.5),
        ("80 /t", "currency/kg", 0.08),
        ("80 EUR/t CO2", "currency/kg", 0.08),
        ("380 gCO2e/kWh", "kg/Wh", 0.00038),
        ("1.2 kWh/km", "Wh/km", 1200),
        ("18 kWh/100 km", "Wh/km", 180),
        ("1.609344 /mile", "currency/km", 1),
        ("4000 kWh", "Wh/year", 4_000_000),
        ("10 kWh/day", "Wh/year", 3_650_000),
        ("0.2 kW", "Wh/h", 200),
        ("20 years", "years", 20),
        ("18 months", "years", 1.5),
        ("15 min", "h", 0.25),
        ("0 days", "h", 0),
        ("1 days", "h", 24),
        ("0 days 01:30:00", "h", 1.5),
        ("1h 30min", "min", 90),
        ("-5 °C", "°C", -5),
        ("48.1° N", "° N", 48.1),
        ("0.1 km", "m", 100),
        ("0.0003 €", "currency/Wh", 0.0003),
        ("$0.9", "currency/W", 0.9),
    ],
)
def test_a_value_is_converted_to_the_declared_unit(text, unit, value):
    assert read(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        ("11 kWh", "W", "the unit kWh does not fit, as this key is in W or a multiple, such as kW"),
        ("5 kW", "Wh/year", "does not fit"),
        ("50 %", "W", "does not fit"),
        ("3 kW", "", "this key has no unit"),
        ("30 ct", "currency/Wh", "such as EUR/kWh"),
        ("900 EUR", "currency/W", "does not fit"),
        ("0.3 /kW", "currency/Wh", "does not fit"),
        ("0.4 /kWh", "kg/Wh", "does not fit"),
        ("900 /kW/year", "currency/W", "does not fit"),
        ("1 %/month", "1/year", "does not fit"),
        ("0.12 USD/kWh", "currency/Wh", "the scenario's currency is 'EUR'"),
        ("$0.12/kWh", "currency/Wh", "the scenario's currency is 'EUR'"),
        ("25 p/kWh", "currency/Wh", "the scenario's currency is 'EUR'"),
        ("5 mW", "W", "for a million write MW"),
        ("11 kVA", "W", "write kW"),
        ("34 °S", "° N", "is no unit"),
        ("1.2.3 kW", "W", "is not a number"),
        ("1e300 GW", "W", "numbers beyond"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(text, unit, words):
    with pytest.raises(InputError) as error:
        read(text, unit)
    assert words in str(error.value)


@pytest.mark.parametrize(("currency", "text"), [("USD", "$2/kW"), ("€", "2 EUR/kW"), ("KSh", "2 KSh/kW")])
def test_the_currency_is_the_scenarios_in_any_spelling(currency, text):
    assert read(text, "currency/W", context=Context(currency)) == 0.002


def test_the_files_decimal_mark_holds_before_a_unit():
    assert [read("1,250 kW", "W", decimal=mark) for mark in ",."] == [1250, 1_250_000]
    with pytest.raises(InputError, match="could be a fraction or thousands"):
        read("1,250 kW", "W", number_or_series(), decimal=None)


def test_a_charge_per_period_may_name_that_period_only():
    assert read("120 EUR/kW/a", "currency/W", period="year") == 0.12
    with pytest.raises(InputError, match="which is month here"):
        read("120 EUR/kW/a", "currency/W", period="month")


def test_the_range_holds_for_the_converted_value():
    with pytest.raises(InputError, match="a whole number"):
        read("18 months", "years", Number(1, whole=True))
    with pytest.raises(InputError, match="at least 0"):
        read("-5 kW", "W", number_or_series(NON_NEGATIVE))


def test_the_values_of_pairs_may_carry_a_unit():
    assert read("{'a': '5 kW', 'b': 7}", "W", Mapping(Text(""), Number(), "")) == {"a": 5000, "b": 7}


@pytest.mark.parametrize("name", ["2023 prices", "15min_load", "50kW.csv", "2024/load", "5kW#b", "2023-01", "1.csv"])
def test_a_name_that_begins_with_a_number_stays_a_name(name):
    assert read(name, "W", number_or_series()) == name


@pytest.mark.parametrize("name", ["5kW", "15min", "2023a"])
def test_a_file_goes_before_the_value_that_its_name_looks_like(name):
    assert read(name, "W", number_or_series(), context=Context(is_name={name}.__contains__)) == name


@pytest.mark.parametrize(
    ("text", "unit", "value"), [("41 °F", "°C", 5), ("283.15 K", "°C", 10), ("10 mph", "km/h", 16.09344)]
)
def test_keys_and_series_share_one_table_of_units(text, unit, value):
    assert read(text, unit) == pytest.approx(value)


def test_every_declared_unit_is_understood():
    for module in pkgutil.walk_packages(revoletion.__path__, "revoletion."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    models, units = [Parameters], set()
    for model in models:
        models += [sub for sub in model.__subclasses__() if sub.__module__.startswith("revoletion.")]
        units |= {model.unit_of(key) for key in model.declarations()}
    assert {"W", "currency/Wh", "kg/W"} <= units
    for unit in units - {""}:
        assert parse_unit(unit).counts, unit
        assert read(f"2 {unit}", unit) == 2, unit


def test_a_scenario_with_units_is_the_one_without(load):
    bare = load(
        {"wacc": 0.07, "prj_duration": 20, "co2_price": 0.08},
        grid=grid(50_000, opex_spec_g2s=0.0003),
        pv=pv(30_000, [1], capex_spec=0.9, ls=25),
        ess=battery(60_000, capex_spec=0.4, ls=15),
    )
    typed = {"scenario.wacc": "7 %", "scenario.prj_duration": "20 years", "scenario.co2_price": "80 /t"}
    typed |= {"grid.size_g2s_existing": "50 kW", "grid.opex_spec_g2s": "30 ct/kWh", "scenario.timestep": "60 min"}
    typed |= {"pv.size_existing": "30 kWp", "pv.capex_spec": "900 EUR/kWp"}
    typed |= {"ess.size_existing": "60 kWh", "ess.capex_spec": "400 €/kWh"}
    assert bare.with_parameters(typed).parameters == bare.parameters


def test_markets_take_units(solve):
    markets = {"a": {"opex_spec_g2s": "10 ct/kWh", "pwr_g2s": "1 kW"}, "b": {"opex_spec_g2s": "300 EUR/MWh"}}
    result = solve(grid=grid(markets=markets), dem=demand("3 kW"))
    assert result.summary["scenario", "opex_sim"] == pytest.approx(24 * (0.1 + 2 * 0.3))


@pytest.mark.parametrize(
    "block",
    [
        battery("60 kW"),
        store("60 kW", "ac"),
        vehicles([], capex_spec="100 /kW"),
        pv("30 kWh", [1]),
        source(1000, capex_spec="900 /kWh"),
    ],
)
def test_a_size_is_a_power_or_an_energy_by_its_block(mistakes, block):
    (line,) = mistakes(it=block)
    assert "does not fit" in line


def test_a_small_value_with_its_unit_is_taken_as_meant(load):
    assert not load(gen=source("100 W")).warnings


@pytest.mark.parametrize(("text", "hours"), [("1 days", 24), ("1 days 06:00:00", 30), ("1 year", 8760)])
def test_durations(text, hours):
    assert Duration().parse(text, ".") == timedelta(hours=hours)


def test_a_duration_is_zero_only_where_that_makes_sense():
    assert Duration(may_be_zero=True).parse("0 days", ".") == timedelta(0)
    with pytest.raises(ValueError, match="0 days"):
        Duration().parse("0 days", ".")


@pytest.mark.parametrize("seconds", [0.5, 1.25])
def test_a_time_limit_may_have_a_fraction_and_reads_back(seconds):
    limit = Settings.parse({"time_limit": Cell(str(seconds))}).time_limit
    assert limit.total_seconds() == seconds
    assert Settings.parse({"time_limit": Cell(plain(limit), None)}).time_limit == limit


def test_the_scenarios_own_amounts_are_in_its_currency(tmp_path):
    with pytest.raises(InputError, match="currency is 'USD'"):
        sites.load(tmp_path, {"currency": "USD", "co2_price": "80 EUR/t"})


def test_so_are_those_of_its_blocks(mistakes):
    (line,) = mistakes(grid=grid(opex_spec_g2s="0.12 USD/kWh"))
    assert "block grid, key opex_spec_g2s" in line and "currency is 'EUR'" in line


def test_a_scenario_reads_the_file_that_looks_like_a_value(tmp_path):
    path = sites.write(tmp_path, grid=grid(), dem=demand("5kW"), other=demand("6kW"))
    hours = [f"2024-05-06 {hour:02}:00,700" for hour in range(24)]
    path.with_name("5kW.csv").write_text("\n".join(["time,W", *hours]))
    summary = revoletion.solve_scenario(revoletion.load_scenarios(path)["case"]).summary
    assert [summary[name, "e_sim_in"] for name in ("dem", "other")] == pytest.approx([24 * 700, 24 * 6000])
