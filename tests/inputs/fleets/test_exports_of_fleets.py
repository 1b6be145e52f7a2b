"""Exports of telematics and charge points. Each holds 50 km or 12 kWh, from 08:00 to 09:30 in Berlin."""

import pytest
from input_files import BERLIN, folder_with
from meter_files import offered
from warned import recording_warnings

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.inspection import describe_movements
from revoletion.inputs.tables.options import parse_options

TIMES = "2024-02-14 08:00,2024-02-14 09:30"
IN_UTC = "2024-02-14 07:00,2024-02-14 08:30"


def check(tmp_path, content, options=""):
    found = dict(
        describe_movements(folder_with(tmp_path, content).find("data", ""), parse_options(options), BERLIN).lines()
    )
    assert found["span"].startswith("2024-02-14 08:00 to 2024-02-14 09:30")
    assert found["energy"].startswith("12.00 kWh")
    assert "sessions" in found["kind"] or found["distance"].startswith("50.00 km")


@pytest.mark.parametrize(
    "content",
    [
        f"Start,End,Distance,Energy regenerated (kWh),Total energy (kWh)\n{TIMES},50,2,12",
        f"Start,End,Distance from home (km),Trip distance (km),kWh\n{TIMES},5,50,12",
        f"Start,End,Distance,kWh\n{IN_UTC},31.0686,12\nAll distances in miles. Times in UTC",
        "Start,End location,Duration (min),Distance,kWh\n2024-02-14 08:00,Depot,90,50,12",
        "Charger,Start,Duration,Energy (kWh)\nA,2024-02-14 08:00,1:30:00,12",
        f"Session start,Session end,Energy cost,Charged (kWh),Total energy (kWh)\n{TIMES},3.6,12,12",
        f"Connector,UTCTransactionStart,UTCTransactionStop,kWh\n1,{IN_UTC},12",
        f"Connector,Start,Stop,Meter Start (Wh),Meter Stop (Wh)\n1,{TIMES},100000,112000",
        f"Ladebeginn,Ladeende,Eingesteckt,Ausgesteckt,kWh\n{IN_UTC},{TIMES},12",
        f"Created,Finished,Charging point,Mileage (km),Meter start,Meter stop,Energy (kWh)\n{TIMES},A,9000,1,13,12",
    ],
)
def test_read_as_it_is(tmp_path, content):
    check(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        f'Start,End,Start odometer,End odometer,kWh\n{TIMES},"12,000","12,050",12',
        f"Start,End,Distance,Energy used (kWh),Energy heating (kWh)\n{TIMES},50,12,3",
        "Charger,Start,Duration,Energy (kWh)\nA,2024-02-14 08:00,5400,12",
    ],
)
def test_a_refusal_offers_a_way_out(tmp_path, content):
    with pytest.raises(InputError) as error:
        check(tmp_path, content)
    check(tmp_path, content, offered(error.value)[1:])


def test_a_session_that_has_not_ended_is_left_out(tmp_path):
    with recording_warnings() as warnings:
        check(tmp_path, f"plug-in,plug-out,kWh\n{TIMES},12\n2024-02-14 17:00,,3")
    assert "line 3: sessions without a plug-out are left out, 1 in all" in warnings[0]


def test_rounds_that_leave_and_come_back(tmp_path):
    def describe(header):
        path = folder_with(tmp_path, f"{header}\nRefuse 1,06:30,14:30,42").find("data", "")
        return dict(describe_movements(path, parse_options(""), "UTC").lines())

    found = describe("Round,Leaves yard,Back in yard,Miles")
    assert found["kind"].startswith("1 duty,")
    assert found["zone"].startswith("not stated; the site's local time")
    with pytest.raises(InputError, match="line 1: no column 'departure' and 'arrival'; rename"):
        describe("Round,Out,Home,Miles")
