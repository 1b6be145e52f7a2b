"""Properties of the readers: any spelling gives the same values, and no bytes give anything but an input error."""

import contextlib
import csv
import io
import tempfile
from pathlib import Path

import pytest
from fleet_files import read_log, read_trips
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import axis, folder_with

from revoletion.common.errors import InputError
from revoletion.inputs.series.reader import Quantity, read_series

pick = st.sampled_from


@st.composite
def spelled_series(draw):
    """A file's bytes, with the grid and the powers in W that it was written from."""
    minutes = draw(pick([15, 30, 60]))
    start = draw(pick(["2023-03-25 22:00", "2023-10-28 22:00", "2024-02-28 23:00", "2023-12-31 21:00"]))
    watts = draw(st.lists(st.integers(-(10**8), 10**8).map(lambda n: n * 40), min_size=3, max_size=40))
    steps = axis(start, f"{minutes}min", len(watts))

    date_form = draw(pick(["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]))
    time_form = draw(pick(["%H:%M", "%H:%M:%S", "%I:%M %p"]))
    zones = draw(pick([None, ["Europe/Berlin"], ["UTC", "America/New_York", "Asia/Kolkata"]]))
    layout = draw(pick(["start", "end", "range", "both", "apart"]))

    def timestamp(step):
        time = steps.time(step).tz_convert(zones[step % len(zones)]) if zones else steps.time(step)
        return [time.strftime(date_form), time.strftime("%H:%M%z" if zones else time_form)]

    def time_cells(step):
        first, last = " ".join(timestamp(step)), " ".join(timestamp(step + 1))
        cells = {"start": [first], "end": [last], "range": [f"{first} - {last}"], "both": [first, last]}
        return cells.get(layout, timestamp(step))

    unit, watts_per_unit = draw(pick([("", 1), (" (W)", 1), (" [kW]", 1e3), (" in kWh", 60e3 / minutes)]))
    marks = str.maketrans(",.", draw(pick([",.", ".,", " ,", "'."])))
    number_form = draw(pick(["{:.5f}", "{:,.5f}", "{:.12E}"]))
    rows = [
        [*time_cells(step), number_form.format(power / watts_per_unit).translate(marks)]
        for step, power in enumerate(watts)
    ]
    if zones:  # only offsets tell the two autumn hours apart in any order
        rows = draw(st.permutations(rows))
    elif draw(st.booleans()):
        rows.reverse()

    time_headers = {"end": ["Period end"], "both": ["from", "to"], "apart": ["Date", "Time"]}.get(layout, ["time"])
    header = list(map(draw(pick([str, str.upper, str.lower])), [*time_headers, "Wärme" + unit]))
    rows = [*draw(pick([[], [["Export of 01.02.2024"], []]])), header, *rows]
    rows.insert(draw(st.integers(0, len(rows))), [])
    pad, trailing = draw(pick(["", " "])), draw(pick([[], ["", ""]]))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(pick(",;\t")),
        lineterminator=draw(pick(["\n", "\r\n", "\r"])),
        quoting=draw(pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([pad + cell + pad for cell in row] + trailing for row in rows)
    return text.getvalue().encode(draw(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))), steps, watts


@settings(derandomize=True, deadline=None, max_examples=150)
@given(spelled_series())
def test_a_series_reads_back_in_any_spelling(case):
    content, steps, watts = case
    with tempfile.TemporaryDirectory() as root:
        values = read_series(folder_with(Path(root), content), "data", "", steps, Quantity.POWER)
    assert values.tolist() == pytest.approx(watts, rel=1e-12)


GOOD_FILES = [
    b"time,kW\n2023-06-01 00:00,1\n2023-06-01 01:00,2.5\n2023-06-01 02:00,3\n",
    b"Datum;von;bis;kWh;Einheit\n01.06.2023;00:00;02:00;1,5;kWh\n01.06.2023;02:00;24:00;2;kWh\n",
    b'"MTU (UTC)","W"\n"31/05/2023 22:00 - 01/06/2023 00:00","1"\n"01/06/2023 00:00 - 01/06/2023 02:00","2"\n',
    b"time,a,a\nend,atbase,consumption\n2023-06-01T02:00+02:00,True,0\n2023-06-01T04:00+02:00,False,5\n",
    b"vehicle,departure,arrival,distance,energy\na,2023-06-01 00:30,2023-06-01 01:30,5,900\n",
]
SCRAPS = [bytes([byte]) for byte in b'\n\r,;\t"-:./ 019eZ+%#\0\x1f\xff'] + [
    b"sep=",
    b"PK\x03\x04",
    b"\xff\xfe",
    b"9" * 30,
]


@st.composite
def damaged_files(draw):
    content = draw(pick(GOOD_FILES))
    for _ in range(draw(st.integers(1, 4))):
        at, removed = draw(st.integers(0, len(content))), draw(pick([0, 0, 1, 1, 5, 20, 500]))
        content = content[:at] + draw(pick(SCRAPS) | st.binary(max_size=3)) + content[at + removed :]
    return content


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary() | damaged_files())
def test_arbitrary_bytes_give_finite_values_or_an_input_error(content):
    with tempfile.TemporaryDirectory() as root:
        folder = folder_with(Path(root), content)
        for read in (
            lambda: read_series(folder, "data", "", axis(), Quantity.POWER),
            lambda: read_log(folder, "data", "", axis(), "bev", 1).consumption[0],
            lambda: read_trips(folder, "data", "", axis(), "bev", 1, 5e4, 0.9).consumption[0],
        ):
            with contextlib.suppress(InputError):
                assert [abs(value) < float("inf") for value in read()] == [True] * 3
