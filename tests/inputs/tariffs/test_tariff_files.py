"""Tariff files as people download or type them."""

import json

import numpy as np
import pytest
from pytest import approx
from tariff_cases import billed, charge, read, record, schedules, sheet
from warned import recording_warnings

from revoletion import InputError
from revoletion.inputs.tariffs.times import parse_days, parse_hours, parse_months

ENERGY = {"energyratestructure": [[{"rate": 0.1}]]}
JANUARY = np.ones(744)


def test_each_version_of_a_record_gives_the_same_bill(tmp_path):
    hours = [[0] * 12 + [1] * 12] * 12
    old = {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2}]], "fixedmonthlycharge": 5}
    old |= {"energyweekdayschedule": hours, "energyweekendschedule": hours}
    bulk = {"energyRateStrux": [{"energyRateTiers": [{"rate": rate}]} for rate in ("0.1", "0.2")], "_id": {"$oid": "b"}}
    bulk |= {"energyWeekdaySched": hours, "energyWeekendSched": hours, "fixedChargeFirstMeter": 5, "minCharge": None}
    for path in (record(tmp_path, **old), record(tmp_path, items=[old]), record(tmp_path, **bulk)):
        assert billed(path, JANUARY)["all"] == approx([744 * 0.15 + 5])
    path.write_text(json.dumps([old]), encoding="utf-16")
    assert billed(path, JANUARY)["all"] == approx([744 * 0.15 + 5])


def test_one_of_several_records_is_picked_by_its_label(tmp_path):
    path = record(
        tmp_path, items=[{"label": "a1", "name": "Small", **ENERGY}, {"label": "b2", "fixedmonthlycharge": 7}]
    )
    with pytest.raises(InputError, match=r"holds 2 tariffs; pick one with tariff.json#LABEL: a1 \(Small\); b2"):
        read(path)
    assert [c.price for label in ("#b2", "#small") for c in read(path, label).charges] == approx([7, 1e-4])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"coincidentratestructure": [[{"rate": 3}]]}, "field coincidentratestructure"),
        ({"standbycharge": 3}, "field standbycharge: it may bear on the bill"),
        ({"energyratestructure": [[{"rate": 1, "max": 5, "unit": "kWh/hp"}, {"rate": 2}]]}, "tiers by kWh/hp"),
        ({"energyratestructure": [[{"max": 5, "unit": "kWh/kW"}, {"max": 900}, {"rate": 2}]]}, "by kWh and by kWh/kW"),
        ({"energyratestructure": [[{"max": 5}, {"max": 3}, {"rate": 2}]]}, "max of tier 2 is below"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "tier 1 has no max"),
        ({"energyratestructure": [[{"rate": "ask"}]]}, "'ask' is not a number"),
        ({"energyratestructure": [0.1]}, "a list of periods"),
        ({"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "field energyweekdayschedule: it is missing"),
        (schedules("energy", [1] * 24), "names period 1, but there are only those from 0 to 0"),
        (schedules("energy", [0] * 23), "a list of 24 entries"),
        ({"flatdemandstructure": [[{"rate": 1}]], "flatdemandunit": "hp"}, "field flatdemandunit: demand in hp"),
        ({"lookbackpercent": 60, "lookbackrange": 11}, "field lookbackpercent: it has 60"),
        ({"mincharge": 5, "minchargeunits": "$/week"}, "field minchargeunits"),
        ({"items": []}, "holds no tariff"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
        ({"energyratestructure": []}, "states no price"),
    ],
)
def test_what_a_record_cannot_be_billed_for_is_refused_by_name(tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        read(record(tmp_path, **ENERGY | fields))


def test_what_cannot_apply_gets_a_warning(tmp_path):
    with recording_warnings() as warnings:
        read(record(tmp_path, **ENERGY, demandreactivepowercharge=0.5, description="Minimum charge of $100."))
    assert [warning.split(": ")[0] for warning in warnings] == [
        "tariff.json, field demandreactivepowercharge",
        "tariff.json, field description",
    ]


def test_a_cut_off_download_names_its_line(tmp_path):
    (path := tmp_path / "tariff.json").write_text('{"items":\n[{"name": ')
    with pytest.raises(InputError, match="line 2: not valid JSON"):
        read(path)


def test_a_price_sheet_from_a_german_spreadsheet(tmp_path):
    text = "Netz\nCharge;Price;Unit;Days;Hours;Note\nHT;8,5;ct/kWh;Mo-Fr;6 bis 22 Uhr;\nNT;40;€/MWh;;other;x\n"
    (path := tmp_path / "netz.csv").write_text(text + "Zähler;1.200,00;€/Jahr;;;\n", encoding="cp1252")
    assert billed(path, JANUARY)["all"] == approx([23 * 16 * 0.085 + (744 - 23 * 16) * 0.04 + 100])


def test_columns_may_be_named_in_words(tmp_path):
    assert read(sheet(tmp_path, charge("demand, 1, kW/month") | {"At least": "0.2 MW"})).charges[0].at_least == 2e5


@pytest.mark.parametrize(
    ("parse", "text", "marked"),
    [
        (parse_months, "Nov-Feb, July", [0, 1, 6, 10, 11]),
        (parse_months, "6 – 9", [5, 6, 7, 8]),
        (parse_days, "Fri to Mon", [0, 4, 5, 6]),
        (parse_days, "weekends & holidays", [5, 6, 7]),
        (parse_hours, "23:30-00:30", [0, 1, 94, 95]),
        (parse_hours, "12 pm - 1 pm; 23-24", [48, 49, 50, 51, 92, 93, 94, 95]),
        (parse_hours, "0-24", list(range(96))),
    ],
)
def test_times(parse, text, marked):
    assert np.flatnonzero(parse(text)).tolist() == marked


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (charge("demand, 10, EUR/kW"), "line 2: unit = 'EUR/kW': accepted: a unit such as"),
        (charge("demand, -1, kW/month"), "price = '-1'"),
        (charge("energy, ask, kWh"), "price = 'ask'"),
        (charge("feed-in, 0.08, kWh"), "say in the column kind whether it is feed-in or energy"),
        (charge("Minimum bill, 50, month"), "whether it is minimum or fixed"),
        (charge("energy, 1, kWh", kind="demand"), "accepted with the unit kWh: energy or feed-in"),
        (charge("energy, 1, kWh", months="06-Sep"), "months = '06-Sep'"),
        (charge("energy, 1, kWh", months="Ju"), "accepted: months such as"),
        (charge("energy, 1, kWh", hours="8:10-9"), "accepted: quarters of an hour"),
        (charge("energy, 1, kWh", hours="8"), "accepted: quarters of an hour"),
        (charge("energy, 1, kWh", ratchet=0.8), "of the kind energy cannot have it"),
        (charge("energy, 1, kWh", above=500, up_to=300), "must be more than its start"),
        (charge("energy, 1, kWh", above="5 kWh/day", up_to=300), "the same unit"),
        (charge("demand, 1, kW/month", ratchet=80), "such as 0.8 or 80 %"),
        (charge("demand, 1, kW/month", full_load_hours=2500), "accepted: below 2500, or from 2500"),
        (charge("energy, 1, kWh", hour="8-9"), "no such column 'hour'; did you mean hours"),
    ],
)
def test_a_mistake_in_a_price_sheet_names_its_cell(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(sheet(tmp_path, row))


def test_a_tier_that_no_row_continues_gets_a_warning(tmp_path):
    with recording_warnings() as warnings:
        read(sheet(tmp_path, charge("first, 0.1, kWh", up_to=1000), "rest, 0.2, kWh"))
    assert len(warnings) == 1
    assert "the next tier needs this value in the column above" in warnings[0]
