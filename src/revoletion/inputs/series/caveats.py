"""What a file does not say, where the default that then holds looks wrong."""

import re

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOUR, Array
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import Quantity, currency_in, unknown_coin
from revoletion.inputs.series.plausibility import typical_size, why_implausible
from revoletion.inputs.series.series import WEATHER, Series
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.series.units import unit_advice
from revoletion.inputs.series.value_columns import USUAL_HEADERS
from revoletion.inputs.series.zones import standard_zone
from revoletion.inputs.tables.cells import folded, quoted

# Peaks in W below which a load without a unit is more likely in kW or kWh: under the manual's header, and elsewhere.
_SMALL_LOAD, _SMALL_EXPORTED_LOAD = 1000.0, 5000.0
# So many times the next highest value is a spike. Markets have true ones.
_SPIKES = {Quantity.POWER: 5, Quantity.POWER_SPEC: 5, Quantity.SPEED: 5, Quantity.CO2: 5, Quantity.PRICE: 10}
_FEWEST_FOR_A_SPIKE = 20  # values other than 0
_RATIO = re.compile(
    r"(?:wandler(?:faktor|konstante|verhaltnis)|multipli(?:er|kator)|(?:ct|transformer) (?:ratio|factor)"
    r"|meter constant)\W{1,4}(\d{1,6}(?:[.,]\d+)?)(?![\d/:])"
)
_WINTER_NAME = re.compile(r"\b(?:CET|MEZ|EET|EST|CST|PST)\b")
_WINDOWS_ZONE = re.compile(r"\((?:UTC|GMT)[-+]\d\d:\d\d\) [A-Z][a-z]")  # (UTC+01:00) Amsterdam, Berlin
_SUMMER_NAME = re.compile(r"\b(?:CEST|MESZ|EEST|EDT|CDT|PDT)\b|[a-z]/[A-Z]")


def report_caveats(series: Series, values: Array) -> None:
    """`values` are those that the run uses."""
    unit = _about_unit(series, values)
    causes = [unit, _about_factor(series, values), _about_readings(series), _about_stamps(series)]
    causes.append(_about_zone(series, is_foreign=bool(unit)))
    for cause in filter(None, causes):
        (warn if cause is unit and series.options.unit else caveat)("doubtful_series", "%s", cause, where=series.place)
    if spike := _about_spike(series, values):
        caveat("lone_spike", "%s", spike, where=series.place)
    whole = series.whole
    if series.cumulative and len(whole.starts):
        lengths = whole.ends - whole.starts
        if lengths.max() > max(2 * np.median(lengths), HOUR.value):
            start, end = (local_label(times[lengths.argmax()], series.site_zone) for times in whole[:2])
            warn("gap_spread", "no reading from %s to %s; that energy is spread evenly", start, end, where=series.place)


def _about_unit(series: Series, values: Array) -> str | None:
    quantity, file, j = series.quantity, series.file, series.column
    if quantity is Quantity.POWER and not series.unit.name:
        is_usual = folded(file.columns.headers[j]) in (USUAL_HEADERS[quantity], "")
        peak = typical_size(np.append(values, series.whole.values), quantity)
        if series.cumulative:
            return f"the readings have no unit and are read in Wh; {unit_advice(file, j, quantity, 'kWh', 'Wh')}"
        if 0 < peak < (_SMALL_LOAD if is_usual else _SMALL_EXPORTED_LOAD):
            return (
                f"the file names no unit, so it is read in W, and a peak of {peak:g} W is very low for a load. "
                f"If W is right, state unit=W; otherwise {unit_advice(file, j, quantity)}"
            )
        is_energy = words.ENERGY.search(words.of(file.columns.headers[j]))
        if peak and is_energy and np.median(series.whole.ends - series.whole.starts) != HOUR.value:
            return (
                "the file names no unit, so it is read as a power in W, though its header may mean the energy of each "
                f"interval; {unit_advice(file, j, quantity, 'Wh', 'kWh', 'W')}"
            )
    if quantity is Quantity.POWER and series.unit.name and typical_size(values, quantity) < _SMALL_LOAD:
        return None  # a small load in a stated unit is just small
    cause = why_implausible(values, quantity)
    if not cause or series.options.unit:
        return cause
    size, header = typical_size(values, quantity), file.columns.headers[j]
    likely = {
        Quantity.PRICE: ("/kWh",) if size < 3 else ("/MWh",) if currency_in(header) else ("/MWh", "ct/kWh"),
        Quantity.TEMPERATURE: ("K",) if values.min() > 200 else ("0.1degC",) if size > 130 else ("degF", "0.1degC"),
        Quantity.SPEED: ("km/h",),
    }
    return f"{cause}{'' if cause.endswith('?') else '.'} To state the unit, " + unit_advice(
        file, j, quantity, *likely.get(quantity, ())
    )


def _about_factor(series: Series, values: Array) -> str | None:
    """What the file says beside its unit, and may change the size or the sign of every value."""
    if series.options.unit:
        return None
    advice, columns = series.options.advice, series.file.columns
    if series.quantity is Quantity.PRICE:
        coin = unknown_coin(columns.headers[series.column])
        if coin and not words.PRICE.search(words.of(coin)) and typical_size(values, Quantity.PRICE) > 1e-3:
            return f"{quoted(coin)} is read as a currency, but may be a hundredth; {advice('unit=ct/kWh', 'unit=/kWh')}"
    if series.quantity is not Quantity.POWER:
        return None
    unit = series.unit.name or "W"
    for ratio in filter(None, (_RATIO.search(words.of(text)) for _, text in columns.titles)):
        if float(ratio[1].replace(",", ".")) not in (0, 1):
            choices = advice(f"unit={ratio[1]} {unit}", f"unit={unit}")
            return f"a title gives the factor {ratio[1]}, and the values are read as if they included it; {choices}"
    if series.whole.values.max(initial=0) <= 0 and values.min() < 0:
        choices = advice(f"unit=-1 {unit}", f"unit={unit}")
        return f"no value is above 0, so all is read as fed in; some meters count what is drawn that way; {choices}"
    return None


def _about_readings(series: Series) -> str | None:
    if series.cumulative is not None:
        return None
    return (
        "the values hardly ever fall, like meter readings, but each is read as the amount of its own interval; "
        + series.options.advice("cumulative=True", "cumulative=False")
    )


def _about_spike(series: Series, values: Array) -> str | None:
    """One faulty row would size the connection, or pay for a battery."""
    sizes, factor = np.abs(series.whole.values), _SPIKES.get(series.quantity)
    if not factor or np.count_nonzero(sizes) < _FEWEST_FOR_A_SPIKE:
        return None
    second, highest = np.partition(sizes, -2)[-2:]
    if highest <= factor * second or np.abs(values).max() <= second:  # the latter: it is not in the run
        return None
    when = local_label(series.whole.starts[sizes.argmax()], series.site_zone)
    return f"the single step at {when} is {highest / second:,.0f} times as high as any other; check that row"


def _about_stamps(series: Series) -> str | None:
    if not series.timeline.stamps_in_doubt:
        return None
    taken, other = ("end", "start") if series.timeline.end_stamped else ("start", "end")
    return (
        f"the data begins one step past midnight, and each timestamp is read as the {taken} of its interval, "
        f"though it may be the {other}; {series.options.advice(f'stamps={other}', f'stamps={taken}')}"
    )


def _about_zone(series: Series, is_foreign: bool) -> str | None:
    """`is_foreign` says that the file has already been found not to follow the manual's units."""
    columns, zone = series.file.columns, series.timeline.zone
    if series.options.zone or not series.timeline.is_local or not len(series.whole.starts):
        return None
    if not columns.zone and series.quantity in WEATHER and re.fullmatch(r"\d{10,12}", columns.text(0)):
        return (
            "the file names no time zone, so it is read in the site's local time, but weather stations mostly keep "
            "UTC; " + series.options.advice("zone=UTC", "zone=local")
        )
    is_wholesale = series.quantity is Quantity.PRICE and series.unit.name.casefold().endswith("mwh")
    if is_wholesale and not columns.zone and zone.startswith("Europe/") and standard_zone(zone) != "UTC+01:00":
        return (
            f"the file names no time zone and is read in {zone}, but Europe's exchanges publish in Central European "
            "time; " + series.options.advice("zone=Europe/Berlin", "zone=local")
        )
    days = pd.DatetimeIndex(series.whole.starts[:: max(len(series.whole.starts) // 400, 1)], tz="UTC")
    said = " ".join([columns.header, *(text for _, text in columns.titles)])
    if _WINDOWS_ZONE.search(said) and any(day.dst() for day in days.tz_convert(series.site_zone)):
        advice = series.options.advice("zone=local", f"zone={zone}")
        return f"the file is read in {zone} all year, but the places that it names may have summer time; {advice}"
    if not all(day.dst() for day in days.tz_convert(zone)):
        return None  # in winter there is nothing to mistake, and a clock change shows what the file does
    advice = series.options.advice(f"zone={standard_zone(zone)}", f"zone={zone}")
    if _WINTER_NAME.search(said if columns.zone else columns.header) and not _SUMMER_NAME.search(said):
        return f"the file names a zone's winter time, but is read in its summer time, as the clocks show it; {advice}"
    if not columns.zone and is_foreign and series.quantity is Quantity.PRICE:
        return f"the file names no time zone and is read in {zone} summer time, but some markets keep none; {advice}"
    return None
