"""Replays through the command: the flag, the files, the verdict, and the workers."""

from pathlib import Path

import pandas as pd
import pytest
from command import result_file, result_folder, summary

SCENARIOS = """block,key,(all),diesel,electric
scenario,starttime,2024-05-06,,
scenario,timestep,1h,,
scenario,sim_duration,7 days,,
scenario,prj_duration,1,,
scenario,wacc,0,,
scenario,latitude,48.1,,
scenario,longitude,11.6,,
scenario,disturbances,False,,
scenario,disruptions,late.csv,,
grid,class,GridConnection,,
grid,size_g2s_existing,50 kW,,
grid,opex_spec_g2s,0.2 /kWh,,
van,class,,CombustionFleet,ElectricFleet
van,data_source,duties,,
van,filename,duties.csv,,
van,opex_spec_dist,,0.6,0
van,opex_spec_unserved,1.6,,
van,size_existing,,,100 kWh
van,pwr_chg,,,10 kW
van,soc_init,,,1
van,balanced,,,True
"""


@pytest.fixture
def run(revoletion):
    Path("duties.csv").write_text("duty,departure,arrival,distance,energy (kWh)\n=tour,06:00,18:00,100,100\n")
    Path("late.csv").write_text("block,what,from,to,value\nvan,delay,2024-05-06 18:00,2024-05-06 19:00,3 h\n")

    def run(*arguments, rows="van,balanced,,,\n"):
        Path("site.csv").write_text(SCENARIOS.replace("van,balanced,,,True\n", rows))
        return revoletion("site.csv", *arguments)

    return run


def test_the_verdict_goes_by_the_replays(run):
    """A week costs 420 with diesel. Planned, 600 kWh are bought; replayed, one duty is missed for 160."""
    text = " ".join(run("--replay", "1").out.split())
    table = pd.read_csv(result_file("comparison.csv"), index_col=0)
    gains = table.loc["electric", ["npv_gain_planned", "npv_gain"]] * 7 / 365
    assert gains.tolist() == pytest.approx([420 - 120, 420 - 120 - 160])
    assert "electric keeps 47 % of its planned gain of 15,600 EUR" in text
    assert "52 duties a year are missed, which is 14 %, always because the unit came back late" in text
    lines = result_file("electric_incidents.csv").read_text("utf-8-sig").splitlines()
    assert lines[0] == "replay,time,block,unit,duty,what,cause"
    assert lines[1:] == ["1,2024-05-07 06:00:00+02:00,van,van0,'=tour,missed,the unit came back late"]
    assert len(pd.read_csv(result_file("electric_replay.csv"))) == 168
    page = result_file("report.html").read_text("utf-8")
    assert all(title in page for title in ("Planned and replayed cost", "Level on return", "The worst day of electric"))


def test_an_unpriced_miss_bars_a_scenario(run):
    run("--replay", "1", "--vary", "van.opex_spec_unserved=None")
    table = pd.read_csv(result_file("comparison.csv"), index_col=0)
    assert "14.3 % of the km are not driven, at no cost" in table["not_ranked_because"].iloc[1]


def test_without_replays_the_verdict_says_how_to_get_them(run):
    assert "--replay 20" in run().out


def test_plans_are_compared_unless_all_are_replayed(run):
    assert "goes by the plans, as diesel had no replay" in " ".join(run(rows="scenario,replays,,,1\n").out.split())


def test_a_rerun_keeps_the_flag(run, revoletion):
    run("--replay", "1")
    (result_folder() / "state" / "2.json").unlink()
    assert revoletion("--rerun", "latest").status == 0
    assert float(summary()["scenario.replay_missed_sim"]["electric"]) == 1
    assert "--replay differs" in revoletion("--rerun", "latest", "--replay", "2").err


def test_workers_share_the_replays_of_one_scenario(run):
    Path("parallel.csv").write_text("key,value\nparallel,True\nsave_plots,False\n")
    Path("serial.csv").write_text("key,value\nparallel,False\nsave_plots,False\n")
    for settings in ("parallel", "serial"):
        arguments = (f"{settings}.csv", "--only", "electric", "--replay", "5", "--output", settings)
        assert run(*arguments, rows="van,consumption_spread,,,0.1\n").status == 0
    shared, alone = (summary(output) for output in ("parallel", "serial"))
    keys = [key for key in alone if ".replay_" in key]
    assert [shared[key] for key in keys] == [alone[key] for key in keys]
    assert alone["scenario.replay_totex_dis_p10"] != alone["scenario.replay_totex_dis_p90"]
