"""Tariff files for tests, and bills without a solver. Loads are in kW."""

import json
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.common.time_axis import TimeAxis
from revoletion.economics.bill import bill
from revoletion.economics.billing import Billing
from revoletion.economics.periods import Meter
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.tariffs import load_tariff

BAVARIA = Place(48.1, 11.6, "Europe/Berlin", "DE", "BY")
MONTH_STARTS = 24 * np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])  # hours of 2018


def sheet(folder, *rows):
    """Each row is a dict of cells, or `name, price, unit` as text."""
    rows = [row if isinstance(row, dict) else charge(row) for row in rows]
    path = Path(tempfile.mkdtemp(dir=folder)) / "tariff.csv"
    pd.DataFrame(rows, dtype=object).to_csv(path, index=False)
    return path


def charge(text, **cells):
    return dict(zip(("charge", "price", "unit"), text.split(", "), strict=True)) | cells


def record(folder, **fields):
    path = Path(tempfile.mkdtemp(dir=folder)) / "tariff.json"
    path.write_text(json.dumps(fields))
    return path


def schedules(kind, hours, weekend=None):
    return {f"{kind}weekdayschedule": [hours] * 12, f"{kind}weekendschedule": [weekend or hours] * 12}


def read(path, label=""):
    return load_tariff(InputFolder(path.parent), path.name + label, "GridConnection")


def billed(path, load, start="2018-01-01", step="1h", zone="UTC"):
    """By kind of charge and month. A load below 0 is fed in."""
    load, tariff = 1000 * np.asarray(load, float), read(path)
    axis = TimeAxis(pd.Timestamp(start, tz=zone), pd.Timedelta(step), len(load))
    billing = Billing(tariff, axis, axis.steps, Meter.every(tariff.interval, axis), BAVARIA)
    amounts = defaultdict(lambda: np.zeros(len(billing.shares)))
    for item in bill(billing, np.maximum(load, 0), np.maximum(-load, 0)):
        amounts[item.kind] += item.amounts
        amounts["all"] += item.amounts
    return amounts


def peaking(peaks):
    """The hours of 2018: nothing but one peak a month."""
    load = np.zeros(8760)
    load[MONTH_STARTS] = peaks
    return load
