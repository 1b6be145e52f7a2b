"""Exports of sessions and trips with faulty rows, or with headers and units that nobody has seen."""

import json

import pytest
from fleet_files import read_trips
from input_files import axis, folder_with
from pytest import approx

from revoletion.common.errors import InputError
from revoletion.inputs.any_file import understand
from revoletion.inputs.fleets.sessions import read_sessions
from revoletion.inputs.fleets.trip_headers import SESSIONS
from revoletion.inputs.fleets.trip_table import TripTable

DAY = axis("2024-02-14", steps=24)
STAYS = [(f"2024-02-14 {hour}:00", f"2024-02-14 {hour + 3}:00") for hour in (10, 11, 12)]
GOOD = "plug-in,plug-out,energy (kWh)\n" + "".join(f"{a},{b},7\n" for a, b in STAYS)
LATER = "2024-11-04 08:00,2024-11-04 09:00,1\n"
FAULTS = ["{} 09:00,1970-01-01 00:00,0", "{} 09:00,soon,3", "1970-01-01 00:00,{} 09:00,3", "{0} 09:00,{0} 08:00,3"]


@pytest.fixture
def kwh(tmp_path):
    def kwh(text):
        file = TripTable.load(folder_with(tmp_path, text), "data", "", SESSIONS)
        return read_sessions(file, DAY).energies.sum() / 1000

    return kwh


@pytest.mark.parametrize("row", [*FAULTS, "31.31.2024,?,3"])
def test_a_bad_row_outside_the_run_is_a_warning(kwh, caplog, tmp_path, row):
    assert kwh(GOOD + LATER + row.format("2024-11-05")) == 21
    assert "line 6" in caplog.text
    assert understand(folder_with(tmp_path, GOOD + LATER + row.format("2024-11-05")), "data").sum == 22


@pytest.mark.parametrize("row", [*FAULTS, "31.31.2024,?,3", "{0} 09:00,{0} 10:00,3,5"])
def test_a_bad_row_inside_the_run_is_an_error(kwh, row):
    with pytest.raises(InputError, match="line 5"):
        kwh(GOOD + row.format("2024-02-14"))


def test_a_split_number_or_a_missing_vehicle_outside_the_run_does_no_harm(tmp_path):
    rows = ["a,2024-02-14 08:00,2024-02-14 09:00,30,5000", ",2024-02-18 08:00,2024-02-18 09:00,30,5,5"]
    folder = folder_with(tmp_path, "\n".join(["vehicle,departure,arrival,distance,energy", *rows]))
    assert read_trips(folder, "data", "", DAY, "van", None, 5e4, 1).tour_dist.sum(axis=1).tolist() == [30]


@pytest.mark.parametrize("mark", ["NA", "n/a", "NULL", "-"])
def test_a_missing_plug_out_may_be_written(kwh, caplog, mark):
    assert kwh(f"{GOOD}2024-02-14 13:00,{mark},4\n") == 21
    assert "without a plug-out are left out, 1 in all" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Total kWh,Owner\n" + "".join(f"{a},{b},7,Town; North; Parks; Lot; Bay\n" for a, b in STAYS),
        "Borne;Date début;Date fin;Quantité livrée (Wh)\n" + "".join(f"B1;{a};{b};7000\n" for a, b in STAYS),
        "plug-in,plug-out,energy (J)\n" + "".join(f"{a},{b},2.52e7\n" for a, b in STAYS),
        json.dumps([{"connectionTime": a, "disconnectTime": b, "kWhDelivered": 7, "user": [1]} for a, b in STAYS]),
        json.dumps({"next": None, "items": [{"start": a, "end": b, "kWh": 7} for a, b in STAYS]}),
    ],
)
def test_a_run_and_the_inspection_agree_on_exports(kwh, tmp_path, text):
    assert kwh(text) == approx(21)
    understood = understand(folder_with(tmp_path, text), "data")
    assert (understood.kind, understood.sum) == ("3 charging sessions, for data_source sessions", approx(21))


def test_headers_that_are_not_understood_are_listed(kwh):
    with pytest.raises(InputError, match="the headers found are 'Alku', 'Loppu', 'Määrä'"):
        kwh("Lataukset\nAlku,Loppu,Määrä\n2024-02-14 10:00,2024-02-14 12:00,7\n")


def test_an_energy_in_joules_is_offered(tmp_path, caplog):
    folder = folder_with(tmp_path, "start,end,distance,energy\n2024-02-14 08:00,2024-02-14 10:00,50000,2.7e8\n")
    understand(folder, "data#unit=m")
    assert caplog.text.strip().endswith(";unit=m,Wh or ;unit=m,J")
    assert dict(understand(folder, "data#unit=m;unit=m,J").details)["energy"].startswith("75.00 kWh")
