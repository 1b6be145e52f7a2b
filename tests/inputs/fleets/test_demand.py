import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rental_cases import JOB, MAPPER_HEADER, SCENARIO, TRIP, axis_of, load, rental_fleet, usecase_demand, usecase_text

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.demand import load_demand
from revoletion.inputs.folder import InputFolder
from revoletion.mobility.rentals.sampling import requests_on_axis
from revoletion.mobility.rentals.simulation import simulate_rentals

DAY = axis_of(1)
HEADER = "time_req,distance,energy_req,hours_active,hours_idle,patience\n"
OLD_HEADER = ",timeframe,usecase,time_req,distance,speed_avg,dtime_idle,dtime_active,energy_req,dtime_patience\n"


@pytest.fixture
def read(tmp_path):
    def read(text, axis=DAY, kind="vehicle"):
        (tmp_path / "requests.csv").write_text(text)
        demand = load(tmp_path, axis, kind=kind, source="demand", filename="requests", mapper=None)
        return requests_on_axis(demand, "bev", axis, 0)

    return read


@pytest.mark.parametrize("table", ["demand", "processes"])
@pytest.mark.parametrize("mean", [6, 0])
def test_saved_tables_give_the_same_rentals_across_the_autumn_clock_change(tmp_path, table, mean):
    axis = axis_of(3, "2024-10-26", "15min")
    night = {"dep1_time_mean": 2.5, "dist_std": 30}
    trips = usecase_demand(tmp_path, axis, {"taxi": TRIP | night | {"patience_rex": 2}}, mean)
    jobs = usecase_demand(tmp_path, axis, {"mill": JOB}, mean, kind="battery")
    fleets = [
        rental_fleet("bev", "vehicle", 2, trips, size=8e3, pwr_chg=4e3, rex_cs="brs"),
        rental_fleet("brs", "battery", 5, jobs, size=2e3, pwr_chg=1e3),
        rental_fleet("icev", "combustion", 1, usecase_demand(tmp_path, axis, {"taxi": TRIP}, mean, kind="combustion")),
    ]
    first = simulate_rentals(fleets, axis, 0, axis.steps)
    assert set(first["brs"].processes["rex_for"]) == ({"", "bev"} if mean else set())
    for name, rentals in first.items():
        getattr(rentals, table).to_csv(tmp_path / f"{name}.csv", index=False)
    replayed = [
        replace(fleet, demand=load(tmp_path, axis, kind=fleet.kind, source="demand", filename=fleet.name))
        for fleet in fleets
    ]
    for name, again in simulate_rentals(replayed, axis, 99, axis.steps).items():
        assert again.processes.to_csv() == first[name].processes.to_csv()
        assert np.array_equal(again.log.consumption, first[name].log.consumption)


def test_a_demand_file_of_release_1(read):
    rows = (
        "0,A,van,2024-05-06 13:40:00+02:00,50,25,1 days 01:30:00,0 days 02:00:00,9000.5,0 days 00:15:00\n"
        "1,A,taxi,2024-05-06 05:00:00+00:00,10,25,0 days 00:00:04.500000000,0 days 00:24:00,2000,0 days 01:00:00\n"
        "2,A,taxi,2024-05-07 00:00:00+02:00,10,25,0 days 00:00:00,0 days 00:24:00,2000,0 days 01:00:00\n"
    )
    requests = read(OLD_HEADER + rows)
    assert requests["usecase"].tolist() == ["taxi", "van"]
    assert requests["time_req"].tolist() == [DAY.time(7), DAY.time(13)]
    amounts = requests[["distance", "energy_req", "hours_active", "hours_idle", "patience", "patience_rex"]]
    assert amounts.to_numpy() == pytest.approx(
        np.array([[10, 2000, 0.4, 0.00125, 1, 1], [50, 9000.5, 2, 25.5, 0.25, 0.25]])
    )


def test_a_typed_file_in_local_time(read):
    text = HEADER.replace("\n", ",patience_rex\n").replace(",", ";")
    requests = read(text + "06.05.2024 08:00;12,5;2500;0,5;1;2;\n06.05.2024 09:00;1;200;0,5;1;2;0\n")
    assert requests["time_req"].tolist() == [DAY.time(8), DAY.time(9)]
    assert requests[["distance", "patience_rex"]].to_numpy().tolist() == [[12.5, 2], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("energy_req,", ""), "line 1: no column energy_req"),
        (HEADER + "2024-05-06 08:00,1,1,1,1,1\nsoon,1,1,1,1,1", "line 3, time_req: 'soon' is not a date"),
        (HEADER + "2024-05-06 08:00,1,,1,1,1", "line 2, energy_req: the cell is empty"),
        (HEADER + "2024-05-06 08:00,-1,1,1,1,1", "line 2, distance: '-1' is negative"),
        (OLD_HEADER + "0,A,x,2024-05-06 08:00,1,1,1.5,1:00,1,1:00", "line 2, dtime_idle: '1.5' is no duration"),
        (HEADER + "2018-05-06 08:00,1,1,1,1,1", "its requests run from 2018-05-06 08:00 .* scenario from 2024-05-06"),
        (usecase_text(A={"taxi": TRIP}), "no header row found"),
    ],
)
def test_mistakes_in_a_demand_file(read, text, message):
    with pytest.raises(InputError, match=rf"requests\.csv.*{message}"):
        read(text)


def test_trips_are_no_demand_for_batteries(read):
    with pytest.raises(InputError, match="requests for vehicles"):
        read(HEADER + "2024-05-06 08:00,1,1,1,1,1", kind="battery")


def test_a_file_that_ends_long_before_the_run_gives_a_warning(read, caplog):
    read(HEADER + "2024-05-06 08:00,1,1,1,1,1", axis_of(3))
    assert not caplog.text
    read(HEADER + "2024-05-06 08:00,1,1,1,1,1", axis_of(30))
    assert "the rest of the time has no requests" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,5,0", r"usecases\.csv: .* timeframe 'B', which .*mapper\.csv gives fleet 'bev' on 2024-05-06; .* has: A"),
        ("A,6e6,0", r"mapper\.csv: fleet 'bev' would get 6,000,000 requests"),
    ],
)
def test_a_mapper_that_does_not_fit(tmp_path, row, message):
    (tmp_path / "usecases.csv").write_text(usecase_text(A={"taxi": TRIP}))
    (tmp_path / "mapper.csv").write_text(f"{MAPPER_HEADER}bev,all,all,{row}")
    with pytest.raises(InputError, match=message):
        load(tmp_path, DAY)
    with pytest.raises(InputError, match="set scenario,filename_mapper"):
        load(tmp_path, DAY, mapper=None)


def test_timeframes_ignore_case_and_a_day_without_requests_needs_none(tmp_path):
    (tmp_path / "usecases.csv").write_text(usecase_text(Work={"taxi": TRIP}))
    (tmp_path / "mapper.csv").write_text(f"{MAPPER_HEADER}bev,all,mon,WORK,2,0\nbev,all,all,closed,0,0")
    axis = axis_of(2)
    assert requests_on_axis(load(tmp_path, axis), "bev", axis, 0)["timeframe"].tolist() == ["Work", "Work"]


def test_files_are_read_once_and_a_worker_needs_none(tmp_path):
    (tmp_path / "usecases.csv").write_text(usecase_text(A={"taxi": TRIP}))
    (tmp_path / "mapper.py").write_text("def map_timeframes(days, fleet):\n    return 'A', 3, 0\n")
    arguments = {"kind": "vehicle", "data_source": "usecases", "filename": "usecases", "subfolder": "Fleet"}
    arguments |= {"fleet": "bev", "mapper": "mapper", "axis": DAY, "scenario": SCENARIO}
    folder = InputFolder(tmp_path)
    first = load_demand(folder, **arguments)
    for path in tmp_path.iterdir():
        path.write_text("broken(")
    sent = pickle.loads(pickle.dumps(load_demand(folder, **arguments)))
    requests = requests_on_axis(sent, "bev", DAY, 0)
    assert len(requests) == 3
    pd.testing.assert_frame_equal(requests, requests_on_axis(first, "bev", DAY, 0))
