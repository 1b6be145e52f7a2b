import subprocess
import sys
from datetime import date

import pytest

from revoletion.common.errors import InputError
from revoletion.inputs.place import Place, locate

MUNICH = 48.14, 11.58


@pytest.mark.parametrize(
    ("position", "zone", "country"),
    [
        (MUNICH, "Europe/Berlin", "DE"),
        ((48.21, 16.37), "Europe/Vienna", "AT"),
        ((59.91, 10.75), "Europe/Oslo", "NO"),
        ((-33.87, 151.21), "Australia/Sydney", "AU"),
        ((30, -45), "Etc/GMT+3", None),
    ],
)
def test_zone_and_country_follow_from_the_coordinates(position, zone, country):
    assert locate(*position) == Place(*position, zone, country, None)


def test_what_is_given_wins_in_any_letter_case():
    assert locate(*MUNICH, "europe/vienna") == Place(*MUNICH, "Europe/Vienna", "AT", None)
    assert locate(*MUNICH, "utc") == Place(*MUNICH, "UTC", "DE", None)
    assert locate(*MUNICH, country="ch", state="zh") == Place(*MUNICH, "Europe/Berlin", "CH", "ZH")
    assert locate(*MUNICH, country="Austria").country == "AT"


@pytest.mark.parametrize("state", ["BY", "de-by", "Bayern"])
def test_a_state_adds_its_holidays(state):
    national = locate(*MUNICH).holiday_dates([2023])
    assert len(national) == 9
    assert date(2023, 10, 3) in national
    assert {date(2023, 1, 6), date(2023, 11, 1)} <= locate(*MUNICH, state=state).holiday_dates([2023]) - national


def test_a_swedish_sunday_is_no_holiday():
    stockholm = locate(59.3, 18.1).holiday_dates([2023])
    assert date(2023, 6, 6) in stockholm
    assert date(2023, 9, 10) not in stockholm


def test_the_open_sea_has_no_holidays(caplog):
    assert locate(30, -45).holiday_dates([1999]) == frozenset()
    assert "set country" in caplog.text


@pytest.mark.parametrize(
    ("position", "given", "message"),
    [
        (MUNICH, {"timezone": "Europe/Berln"}, "did you mean Europe/Berlin"),
        (MUNICH, {"country": "Germny"}, "did you mean DE"),
        (MUNICH, {"state": "XX"}, "in DE, one of BB, BE"),
        ((30, -45), {"state": "BY"}, "needs a country"),
        ((148, 11), {}, "no place"),
    ],
)
def test_unknown_places_are_refused(position, given, message):
    with pytest.raises(InputError, match=message):
        locate(*position, **given)


def test_a_given_zone_needs_no_heavy_library():
    code = (
        "import sys; from revoletion.inputs.place import locate; locate(48, 11, 'Europe/Berlin', 'DE');"
        "print({'holidays', 'timezonefinder'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
