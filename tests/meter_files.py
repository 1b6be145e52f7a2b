"""One load, to be written in many shapes: 10 kW, and 40 kW from 06:00 to 09:00 on the local clock."""

import re
from itertools import pairwise

import pandas as pd
from input_files import BERLIN, axis, folder_with
from warned import recording_warnings

from revoletion.common.warnings import Caveat
from revoletion.inputs.series.reader import Quantity, read_series

START = "2023-01-16"
WATTS = ([10e3] * 24 + [40e3] * 12 + [10e3] * 60) * 2  # two days of quarter hours


def kw(time):
    return 40 if 6 <= time.hour < 9 else 10


def steps(step="15min", start=START, days=2, zone=BERLIN):
    """The start and the end of each interval, and its kW."""
    first = pd.Timestamp(start, tz=zone)
    edges = pd.date_range(first, first + pd.DateOffset(days=days), freq=step)
    return [(begin, end, kw(begin)) for begin, end in pairwise(edges)]


def lines(header, row, step="15min", **span):
    return "\n".join([header, *(row(*interval) for interval in steps(step, **span))])


def read(tmp_path, content, options="", quantity=Quantity.POWER, on=None):
    """The values, and the caveats that come with them."""
    with recording_warnings() as warnings:
        on = on or axis(START, "15min", 192)
        values = read_series(folder_with(tmp_path, content), f"data{options}", "", on, quantity)
    return values.tolist(), [text for text in warnings if isinstance(text, Caveat)]


def offered(message):
    """The first text that a message ends with offering."""
    return re.search(r"add to the file's name: (.*)$", str(message))[1].split(" or ")[0]
