"""What the rental simulation promises, held against the solver."""

import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from rental_cases import JOB, MAPPER_HEADER, TRIP, usecase_text
from sites import grid, packs, rolling, vehicles

from revoletion import InputError, solve_scenario

MODES = ["oc", "uc", "fcfs", "soc", "equal"]


def rentals(folder, frame, van, pack):
    (folder / "trips.csv").write_text(usecase_text(A={"tour": TRIP}))
    (folder / "jobs.csv").write_text(usecase_text(A={"job": JOB}))
    (folder / "mapper.csv").write_text(f"{MAPPER_HEADER}all,all,all,A,5,2\n")
    simulated = {"data_source": "usecases", "aging": True}
    return sites.load(
        folder,
        {"sim_duration": "48h", "filename_mapper": folder / "mapper.csv"} | frame,
        grid=grid(opex_spec_g2s=[3e-4, 2e-4, 1e-4, 2e-4, 4e-4]),
        bev=vehicles(num=2, filename=folder / "trips.csv", chemistry="nmc", pwr_chg=4000, **simulated) | van,
        mb=packs(num=4, filename=folder / "jobs.csv", chemistry="lfp", size_existing=1500, **simulated) | pack,
    )


def designs(**more):
    keys = {
        "soc_init": st.sampled_from([0, 0.5, 1, "opt"]),
        "soc_reserve": st.sampled_from([0, 0.15]),
        "pwr_chg_curve": st.sampled_from([None, "{0.6: 1, 1: 0.2}"]),
        "soh_init": st.sampled_from([1, 0.8]),
        "soc_return": st.sampled_from([0, 0.15]),
        "soc_max": st.sampled_from([1, 0.85]),
        "sdr": st.sampled_from([0, 0.1]),
        "aging_factor": st.sampled_from([None, 3]),
        "eff_chg_ac": st.sampled_from([1, 0.85]),
        "eff_storage_roundtrip": st.sampled_from([1, 0.9]),
        "factor_pwr_des": st.sampled_from([1, 0.6]),
    }
    return st.fixed_dictionaries(keys | more)


VANS = designs(
    rex_cs=st.sampled_from([None, "mb"]),
    soc_target_low=st.sampled_from([None, 0.5]),
    soc_target_high=st.sampled_from([1, 0.8]),
    dsoc_buffer=st.sampled_from([0.05, 0, 0.2]),
)
PACKS = designs(soc_target=st.sampled_from([1, 0.8]))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("strategy", [{}, rolling(24, 12, truncate_ph=False)], ids=["go", "rh"])
@settings(derandomize=True, deadline=None, max_examples=4, phases=[Phase.generate])
@given(st.integers(0, 99), VANS, PACKS)
def test_a_simulated_log_is_feasible_given_ample_supply(tmp_path_factory, mode, strategy, seed, van, pack):
    scheduled = {"mode_scheduling": mode}
    result = solve_scenario(
        rentals(tmp_path_factory.mktemp("rentals"), strategy | {"seed": seed}, van | scheduled, pack | scheduled)
    )
    assert result.summary["bev", "soh_end"] < van["soh_init"]
    for fleet in ("bev", "mb"):
        consumption = result.rentals[fleet].log.xs("consumption", axis=1, level=1).iloc[:48].to_numpy().sum()
        assert result.summary[fleet, "e_sim_bat_out"] == approx(consumption)


@pytest.mark.parametrize("start", ["2024-05-06", "2024-10-26"])
@pytest.mark.parametrize(("mode", "strategy"), [("oc", {}), ("oc", rolling(24, 12, truncate_ph=False)), ("fcfs", {})])
def test_replaying_saved_files_gives_the_same_cost(tmp_path, start, mode, strategy):
    money = {"mode_scheduling": mode, "crev_spec_time": 2, "eff_storage_roundtrip": 0.9, "soc_init": 0.5}
    frame = {"starttime": start, "timestep": "30min", "seed": 3} | strategy
    scenario = rentals(tmp_path, frame, money | {"rex_cs": "mb", "opex_spec_dist": 0.1}, money)
    first = solve_scenario(scenario)
    assert first.summary["bev", "dist_sim"] > 0 and first.summary["mb", "use_rate"] > 0
    for source in ("log", "demand"):
        changes = {}
        for fleet, tables in first.rentals.items():
            getattr(tables, source).to_csv(path := tmp_path / f"{fleet}_{source}.csv", index=False)
            changes |= {f"{fleet}.data_source": source, f"{fleet}.filename": path}
        again = solve_scenario(scenario.with_parameters(changes))
        for key in ("opex_sim", "crev_sim"):
            assert again.summary["scenario", key] == approx(first.summary["scenario", key])


def test_sizing_from_nothing_is_refused_as_no_rental_would_need_a_battery(tmp_path):
    with pytest.raises(InputError, match="the rental simulation plans with it before any sizing"):
        rentals(tmp_path, {}, {"invest": True, "size_existing": 0}, {})
