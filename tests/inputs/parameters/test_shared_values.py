"""The column (all), class rows and sizes in kVA."""

from pathlib import Path

import pytest
import sites
from pytest import approx

from revoletion import InputError, load_scenarios, solve_scenario
from revoletion.batch.vary import expand
from revoletion.inputs.parameters.scenario_file import read_scenario_file
from revoletion.inputs.parameters.variations import parse_variations
from revoletion.inputs.tables.numbers import decimal_mark
from revoletion.main import main
from revoletion.outputs.scenario_copy import copy_of_file, file_of_columns

FRAME = "".join(f"scenario,{key},{value}\n" for key, value in sites.FRAME.items())  # lines 2 to 10
SITE = """\
Shop,class,FixedDemand,,,–
grid,class,GridConnection
ess,class,,,Battery
Shop,load_profile,2 kW,,3 kW
grid,size_g2s_existing,10 kW
grid,opex_spec_g2s,25 ct/kWh,Default
ess,size_existing,4 kWh
ess,crate_chg,1
ess,crate_dis,1
ess,system,ac
"""


@pytest.fixture
def file(tmp_path):
    def written(rows=SITE, header="(all),free,stored,empty"):
        (path := tmp_path / "site.csv").write_text(f"block,key,{header}\n{FRAME}{rows}", "utf-8")
        return path

    return written


def names(scenario):
    return [block.name for block in scenario.blocks[1:]]


def understood(path):
    return {name: scenario.parameters for name, scenario in load_scenarios(path).items()}


def test_a_scenario_has_the_shared_values_unless_it_has_its_own(file):
    scenarios = load_scenarios(file())
    assert {name: names(own) for name, own in scenarios.items()} == {
        "free": ["Shop", "grid"],
        "stored": ["Shop", "grid", "ess"],
        "empty": ["grid"],
    }
    results = [solve_scenario(own) for own in scenarios.values()]
    assert [result.summary["scenario", "opex_sim"] for result in results] == approx([0, 72 * 0.25, 0])
    assert [own.warnings for own in scenarios.values()] == [()] * 3
    assert not next(own for own in results[0].assumptions if own.key == "opex_spec_g2s").given


def test_a_later_row_may_hold_the_scenarios_own_value(file):
    found = understood(file(SITE + "grid,size_g2s_existing,,7 kW\n"))
    assert [own["grid.size_g2s_existing"] for own in found.values()] == [7000, 10_000, 10_000]


def test_without_that_column_default_is_a_name_like_any_other(file):
    (column,) = read_scenario_file(file("dem,load_profile,default\n", "(all)"))
    assert (column.name, column.cells["dem"]["load_profile"].text) == ("(all)", "default")


def test_class_rows_add_to_the_list_of_blocks_and_take_from_it(file):
    rows = "scenario,blocks,\"{'gen': 'ControllableSource'}\"\ngen,size_existing,1 kW\ngen,class,,-\n"
    scenarios = load_scenarios(file(SITE + rows))
    assert [names(scenarios[name]) for name in ("free", "empty")] == [["Shop", "grid"], ["gen", "grid"]]


def test_the_further_names_of_the_fleets(solve):
    vans = sites.vehicles([]) | {"class": "electricfleet"}
    result = solve(grid=sites.grid(), vans=vans, old=sites.diesels([]) | {"class": "CombustionFleet"})
    assert [result.summary[name, "class"] for name in ("vans", "old")] == ["VehicleCommoditySystem", "ICEVSystem"]


@pytest.mark.parametrize(
    ("typed", "slip", "message"),
    [
        (",,,Battery", ",,,Batery", "scenario stored, block ess, key class = 'Batery' (line 13): ess has the unknown"),
        ("10 kW", "10 kg", "scenarios free, stored, empty, block grid, key size_g2s_existing = '10 kg' (line 15)"),
        ("ess,system,ac", "ess,system,ac\ness,system,dc", "(line 21): line 20 already sets it to 'ac'"),
        ("ess,system,ac", "ess,system,ac\npv,class,PVSource", "block pv: it has a class, but no other rows"),
    ],
)
def test_a_mistake_is_named_where_it_stands(file, typed, slip, message):
    with pytest.raises(InputError) as error:
        load_scenarios(file(SITE.replace(typed, slip)))
    assert message in str(error.value)


def test_two_shared_columns_are_refused(file):
    with pytest.raises(InputError, match=r"two columns are called \(all\)"):
        load_scenarios(file(header="(all),(All),one,two"))


def test_a_class_can_be_changed_like_a_key(file):
    scenarios = load_scenarios(file())
    assert names(scenarios["stored"].with_parameters({"ess.class": "-"})) == ["Shop", "grid"]
    changed = scenarios["empty"].with_parameters({"shop.class": "FixedDemand", "grid.opex_spec_g2s": "default"})
    assert names(changed) == ["Shop", "grid"]
    assert (changed.parameters["Shop.load_profile"], changed.parameters["grid.opex_spec_g2s"]) == (2000, 0)


def test_the_copies_read_back_as_the_same_scenarios(file, tmp_path):
    path, copy = file(), tmp_path / "copy.csv"
    copy.write_bytes(copy_of_file(path))
    assert understood(copy) == understood(path)
    variations = parse_variations(["ess.class=-,Battery", "ess.size_existing=9 kWh"])
    copy.write_bytes(file_of_columns(expand(read_scenario_file(path), variations)[0]))
    found = understood(copy)
    assert [own.get("ess.size_existing") for own in found.values()] == [None, None, 9000, None]
    assert found["free"] == understood(path)["free"]


def test_a_run_of_such_a_file_can_be_taken_up_again(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([str(file()), "--only", "stored", "--vary", "shop.load_profile=1 kW"]) == 0
    assert main(["--rerun", "latest"]) == 0
    assert len(list(Path("results").iterdir())) == 1


def test_sizes_and_prices_in_kva(solve):
    grid = sites.grid("250 kVA", power_factor=0.9, capex_spec="36 EUR/kVA", ls=20)
    summary = solve(grid=grid, dem=sites.demand(1000)).summary
    assert (summary["grid", "size_g2s"], summary["grid", "capex_init"]) == approx((225_000, 9000))
    by_year = sites.grid("[2027 100 kVA; 2031 0.3 MVA]", power_factor="80 %")
    summary = solve({"stages": "[2027, 2029, 2031]", "prj_duration": 6}, grid=by_year, dem=sites.demand(1000)).summary
    assert [summary["grid", f"size_g2s_{year}"] for year in (2027, 2029, 2031)] == approx([80e3, 160e3, 240e3])


def test_a_power_factor_counts_only_with_kva(load, mistakes):
    assert "or give the block a power_factor" in mistakes(grid=sites.grid("250 kVA"))[0]
    (mistake,) = mistakes(grid=sites.grid("250 kVA", power_factor=1.2))
    assert "key power_factor" in mistake
    assert "power_factor (nothing is in kVA)" in load(grid=sites.grid("250 kW", power_factor=0.9)).warnings[0]


def test_values_with_units_cast_doubt_on_the_decimal_mark_of_the_coordinates():
    assert decimal_mark(b"\x1f48.14\x1f40.000 EUR\x1f20,5 ct/kWh\x1f", ";") is None
    assert decimal_mark(b"\x1f48,14\x1f40.000 EUR\x1f20,5 ct/kWh\x1f", ";") == ","
