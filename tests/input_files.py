"""Shorthands for tests that write an input file and read it onto a time axis."""

import pandas as pd

from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.folder import InputFolder

BERLIN = "Europe/Berlin"


def axis(start="2023-06-01", step="1h", steps=3, zone=BERLIN):
    return TimeAxis(pd.Timestamp(start, tz=zone), pd.Timedelta(step), steps)


def folder_with(root, content, name="data.csv"):
    (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return InputFolder(root)
