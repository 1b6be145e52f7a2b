"""Time series from users' files, in the product's units and on a scenario's time axis."""

import re

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.measures import Quantity, Unit, header_unit
from revoletion.inputs.series.resample import onto_axis
from revoletion.inputs.series.timeline import Span, TimedFile
from revoletion.inputs.tables.cells import quoted

__all__ = ["Quantity", "read_series", "series_columns", "warn_if_implausible"]

logger = get_logger(__name__)

# The manual's headers, which are taken without `#` from a file that has further columns.
_USUAL_HEADERS = {Quantity.POWER: "power", Quantity.PRICE: "cost", Quantity.POWER_SPEC: "power_spec"}

# The range of a believable size, and the likely slip below and above it.
_PLAUSIBLE = {
    Quantity.POWER: (200.0, 5e9, "is it in kW?", "is the unit right?"),
    Quantity.PRICE: (1e-6, 0.01, "was it divided by 1,000 twice?", "is it per kWh or MWh? 0.30 per kWh is 0.0003"),
    Quantity.POWER_SPEC: (0.0, 2.0, "", "is it in W per kWp, or the power of a whole plant?"),
    Quantity.CO2: (1e-6, 0.005, "was it divided by 1,000 twice?", "is it per kWh? 400 g/kWh is 0.0004"),
    Quantity.TEMPERATURE: (0.0, 100.0, "", "is it in kelvin?"),
    Quantity.SPEED: (0.0, 75.0, "", "is it in km/h?"),
}
_UNIT_LABEL = re.compile(r"(?:units?|(?:ma(?:ß|ss))?einheit)\b", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"(?:status|flag|quality|qualität|id|index|nr|no)\.?", re.IGNORECASE)
_METER_READING = re.compile(r"z(?:ä|ae)hlerstand|reading|cumul|kumul", re.IGNORECASE)


def read_series(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, quantity: Quantity, column: str | None = None
) -> Array:
    """One read-only value a step. `reference` is a file name that may end in `#text` to pick a column by its header.

    Without that, `column` is the header to prefer in a file with several.
    """
    file, wanted = _open(folder, reference, subfolder)
    j = _pick_column(file, _value_columns(folder, file), wanted, column or _USUAL_HEADERS.get(quantity), bool(column))
    if not wanted and not column:
        j = _column_with_unit(file, j, quantity)
    return folder.cached(("series", file.table.path, j, axis, quantity), lambda: _read(file, j, axis, quantity))


def series_columns(folder: InputFolder, reference: str, subfolder: str) -> list[str]:
    """The headers of the columns that hold numbers."""
    file, _ = _open(folder, reference, subfolder)
    return [file.columns.headers[j] for j in _value_columns(folder, file)]


def warn_if_implausible(values: float | Array, quantity: Quantity, place: str) -> None:
    """Warn about values, in the product's units, that look as if they were meant in another."""
    sizes = np.abs(np.atleast_1d(values))
    sizes = sizes[sizes > 0]
    if quantity not in _PLAUSIBLE or not len(sizes):
        return
    low, high, if_low, if_high = _PLAUSIBLE[quantity]
    # Prices have true spikes, so their median is judged; everything else by its peak.
    size = float(np.median(sizes) if quantity is Quantity.PRICE else sizes.max())
    if not low <= size <= high:
        verdict, hint = ("low", if_low) if size < low else ("high", if_high)
        logger.warning("%s: %g is very %s for %s; %s", place, size, verdict, quantity.value, hint)


def _open(folder: InputFolder, reference: str, subfolder: str) -> tuple[TimedFile, str]:
    """The file and the text after `#`. File names and headers may hold that sign too."""
    cuts = [len(reference), *(match.start() for match in re.finditer("#", reference))]
    found = (cut for cut in cuts if folder.locate(reference[:cut].strip(), subfolder))
    cut = next(found, min(cuts)) if len(cuts) > 1 else cuts[0]
    return TimedFile.load(folder, reference[:cut].strip(), subfolder), reference[cut + 1 :].strip()


def _value_columns(folder: InputFolder, file: TimedFile) -> list[int]:
    def find() -> list[int]:
        headers = file.columns.headers
        others = [
            j for j, text in enumerate(headers) if not (j in file.columns.columns or _BOOKKEEPING.fullmatch(text))
        ]
        if len(others) > 1:
            named = [j for j in others if headers[j]]
            others = [j for j in named or others if _has_numbers(file, j)] or [
                j for j in others if _has_numbers(file, j)
            ]
        return others

    return folder.cached(("value columns", file.table.path), find)


def _has_numbers(file: TimedFile, j: int) -> bool:
    texts = file.table.distinct(j, file.columns.first_row)[1]
    return any(re.fullmatch(r"[-+−–€$£ ]*[.,]?\d[\d.,'’ ]*(?:[eE][-+]?\d+)? ?[%€$£]?", text) for text in texts)


def _pick_column(file: TimedFile, candidates: list[int], wanted: str, preferred: str | None, loosely: bool) -> int:
    headers = {j: _folded(header) for j, header in enumerate(file.columns.headers) if j not in file.columns.columns}

    def named(text: str, among: list[int], partly: bool) -> list[int]:
        """Headers that are the text, else the text and a unit, else those that contain it."""
        text = _folded(text)
        exact = [j for j in among if headers[j] == text]
        with_unit = [j for j in among if re.split(r" ?[(\[]", headers[j])[0] == text]
        return exact or with_unit or [j for j in among if partly and text in headers[j]]

    if wanted:
        matches = named(wanted, list(headers), partly=True)
        matches = [j for j in matches if j in candidates] or matches
    else:
        matches = (named(preferred, candidates, loosely) if preferred else []) or candidates
    if len(matches) == 1:
        return matches[0]
    path = file.table.path
    if not candidates:
        raise file.table.error(file.columns.first_row, "there is no column of numbers beside the time")
    listed = ", ".join(quoted(file.columns.headers[j]) for j in (matches or candidates)[:40])
    if not matches:
        raise InputError(f"{path}: no header contains {quoted(wanted)}; the columns are {listed}")
    if len({headers[j] for j in matches}) == 1:
        raise InputError(f"{path}: {len(matches)} columns of numbers have the same header or none; give each its own")
    raise InputError(
        f"{path}: several columns could be meant: {listed}; "
        f"pick one by a part of its header, as in {path.name}#{file.columns.headers[matches[0]]}"
    )


def _column_with_unit(file: TimedFile, j: int, quantity: Quantity) -> int:
    """Column j, unless it was left over only because the column with the right unit holds no number at all."""
    headers, usual = file.columns.headers, _USUAL_HEADERS.get(quantity)
    fitting = [k for k, text in enumerate(headers) if _folded(text) == usual or _unit_name(text, quantity)]
    return j if j in fitting else next((k for k in fitting if k not in file.columns.columns), j)


def _unit_name(text: str, quantity: Quantity) -> str:
    try:
        return header_unit(text, quantity).name
    except ValueError:
        return ""


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _read(file: TimedFile, j: int, axis: TimeAxis, quantity: Quantity) -> Array:
    name, headers = file.column_name(j), file.columns.headers
    timeline = file.timeline(axis.zone, detect_end_stamps=True)
    span = timeline.span(axis)
    if headers[j]:
        file.table.refuse_split_numbers(span.rows, headers)
    values = span.numbers(j, name, bridge_lone_blanks=quantity is Quantity.PRICE)
    unit = _unit(file, j, span, quantity)
    if unit.per_interval:
        _check_not_cumulative(file, j)
    values = span.in_product_units(values, j, unit)
    if quantity is Quantity.SHARE:
        span.refuse((values < 0) | (values > 1), lambda _: f"{name}: a share must lie between 0 and 1, or 0 and 100 %")

    place = f"{file.table.path}, {name}"
    reading = f"in {unit.name}{' per step' * unit.per_interval}" if unit.name else f"as {quantity.value}"
    logger.info("%s: read %s; %s", place, reading, timeline.describe())
    if not (unit.name and quantity is Quantity.POWER):  # a small load in a stated unit is just small
        warn_if_implausible(values, quantity, place)
    series = onto_axis(span.starts, span.ends, values, axis)
    series.flags.writeable = False
    return series


def _unit(file: TimedFile, j: int, span: Span, quantity: Quantity) -> Unit:
    """The unit in the column's header, else in a column of units, else in a title row."""
    table, columns = file.table, file.columns
    sources = [(columns.header_rows[-1], columns.headers[j])] if columns.header_rows else []
    unit_columns = [k for k, header in enumerate(columns.headers) if _UNIT_LABEL.match(header) and k != j]
    if unit_columns:
        k = min(unit_columns, key=lambda k: (k < j, abs(k - j)))
        names = table.column(k)[span.rows]
        span.refuse(
            names != names[0], lambda _: f"the unit is not {quoted(names[0])} as above; use one unit throughout"
        )
        sources.append((int(span.rows[0]), names[0]))
    titles = {i: " ".join(filter(None, table.row(i))) for i in reversed(range(columns.header_rows.start))}
    for i, title in titles.items():
        if stated := re.search(rf"(?:{_UNIT_LABEL.pattern}\W*|\bin |[(\[](?=\D))(\S+)", title, re.IGNORECASE):
            sources.append((i, stated[1]))

    for i, text in sources:
        try:
            unit = header_unit(text, quantity)
        except ValueError as error:
            raise table.error(i, str(error)) from None
        if unit.name:
            return unit
    for i, title in titles.items():
        if name := _unit_name(title, quantity):
            logger.warning(
                "%s: names %s, but the header does not, so the values are read as %s; "
                "if that is wrong, put the unit in the header",
                table.place(i),
                name,
                quantity.value,
            )
    return Unit()


def _check_not_cumulative(file: TimedFile, j: int) -> None:
    energies = file.table.numbers(j, file.columns.first_row)
    rises = np.diff(energies[~np.isnan(energies)])
    if len(rises) >= 12 and (rises >= 0).all() and rises.any():
        place = f"{file.table.path}, {file.column_name(j)}"
        cause = "the values only ever rise, as meter readings do; the energy of each interval is needed"
        if _METER_READING.search(file.columns.headers[j]):
            raise InputError(f"{place}: {cause}")
        if (rises > 0).mean() > 0.5:
            logger.warning("%s: %s", place, cause)
