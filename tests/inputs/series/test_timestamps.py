import pandas as pd
import pytest

from revoletion.common.errors import InputError
from revoletion.inputs.series.timestamps import parse_timestamps


def utc(*texts):
    nanoseconds = parse_timestamps(texts, "Europe/Berlin", lambda i: f"line {i + 1}")
    return pd.to_datetime(nanoseconds).strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2023-06-13 14:00",
        "2023-06-13T14:00:00.000",
        "2023-06-13 13:59:59.999",
        "2023/6/13 14:00",
        "2023-06-13T12:00:00Z",
        "2023-06-13 12:00 UTC",
        "2023-06-13 17:30:00+05:30",
        "2023-06-13 07:00:00 -0500",
        "2023-06-13 14:00:00+02",
        "13.06.2023 14:00",
        "13.6.23 14:00 Uhr",
        "Di, 13.06.2023 14:00",
        "13/06/2023 14:00:00 (CEST)",
        "13-06-2023 14:00",
        "6/13/2023 2:00 PM",
        "13 Jun 2023 14:00",
        "13. Juni 2023 14:00",
        "June 13, 2023 2:00 pm",
        "20230613:1400",
        "202306131400",
        "45090.5833333333",
        "1686657600",
    ],
)
def test_spellings_of_one_instant(text):
    assert utc(text) == ["2023-06-13 12:00"]


def test_midnights():
    assert utc("31.12.2023 24:00", "2024-01-01", "1.1.2024 12:00 AM") == ["2023-12-31 23:00"] * 3


def test_the_repeated_hour_is_taken_in_order():
    texts = [f"29.10.2023 {time}" for time in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    expected = ["2023-10-28 23:30", *(f"2023-10-29 {time}" for time in ("00:00", "00:30", "01:00", "01:30", "02:00"))]
    assert utc(*texts) == expected
    assert utc(*reversed(texts)) == expected[::-1]


def test_the_whole_column_decides_the_order_of_day_and_month():
    assert utc("01/02/2023 12:00", "13/02/2023 12:00")[0] == "2023-02-01 11:00"
    assert utc("01/02/2023 12:00", "02/13/2023 12:00")[0] == "2023-01-02 11:00"
    assert utc("01/02/2023 23:00", "01/03/2023 00:00")[0] == "2023-01-02 22:00"
    assert utc("01/02/2023 23:00", "02/02/2023 00:00")[0] == "2023-02-01 22:00"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2023 12:00", "01/02/2023 13:00"], "line 1.*day or the month first"),
        (["01/01/2023", "01/02/2023", "01/03/2023"], "line 2.*day or the month first"),
        (["13/02/2023", "02/14/2023"], "line 1.*day first.*line 2.*month first"),
        (["2023-03-26 01:00", "2023-03-26 02:00"], "line 2.*does not exist in Europe/Berlin"),
        (["2023-02-29 00:00"], "line 1.*not a date"),
        (["2023-02-01 24:15"], "not a date"),
        (["2023-02-01 13:00 PM"], "not a date"),
        (["2023-02-01 13:00 IST"], "not a date"),
        (["9999-01-01"], "not a date"),
        (["2023-01-01", ""], "line 2.*not a date"),
    ],
)
def test_bad_timestamps(texts, message):
    with pytest.raises(InputError, match=message):
        utc(*texts)
