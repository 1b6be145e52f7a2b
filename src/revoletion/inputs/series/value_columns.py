"""Which column of a file holds the values."""

import re
from collections.abc import Callable

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import Quantity, UnitOfAnotherQuantity, currency_in, header_unit, unit_if_any
from revoletion.inputs.series.plausibility import typical_size
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.tables.cells import columns_named, folded, quoted

# The manual's headers, which are taken without `#` from a file that has further columns.
USUAL_HEADERS = {Quantity.POWER: "power", Quantity.PRICE: "cost", Quantity.POWER_SPEC: "power_spec"}
NAMED_BY = {Quantity.PRICE: words.PRICE, Quantity.TEMPERATURE: words.TEMPERATURE, Quantity.SPEED: words.WIND_SPEED}

_NUMBER = re.compile(r"[-+−–€$£ ]*[.,]?\d[\d.,'’ ]*(?:[eE][-+]?\d+)? ?[%€$£]?")
_NEVER_VALUES = re.compile(r"(?:status|flag|quality|qualität|id|index|nr|no)\.?", re.IGNORECASE)
_MOST_CHOICES = 4


def value_columns(file: TimedFile) -> list[int]:
    """The columns that may hold measurements."""
    headers = file.columns.headers
    others = [j for j in range(len(headers)) if j not in file.columns.columns and not _is_bookkeeping(file, j)]
    if not any(_has_numbers(file, j) for j in others):
        # A word such as "meter" or "state" may head the values themselves.
        rest = [j for j in range(len(headers)) if j not in file.columns.columns and _has_numbers(file, j)]
        if len(rest) == 1 and not (_NEVER_VALUES.fullmatch(headers[rest[0]]) or _is_one_long_number(file, rest[0])):
            return rest
    if len(others) > 1:
        with_numbers = [j for j in others if _has_numbers(file, j)]
        return [j for j in with_numbers if headers[j]] or with_numbers
    return others


def pick_columns(file: TimedFile, quantity: Quantity, preferred: str | None) -> list[int]:
    """One column, or several to be added up. `preferred` is a header to take if the user has named none."""
    candidates = value_columns(file)
    if wanted := file.options.column:
        whole = _named(file, wanted, candidates)
        parts = [part.strip() for part in wanted.split("+")] if not whole else []
        picks = [_named(file, part, candidates) for part in parts] if all(parts) and parts else [whole]
        if not all(picks):
            listed = ", ".join(quoted(file.columns.headers[j]) for j in candidates[:40])
            raise InputError.at(
                file.table.path,
                f"no header contains {quoted(wanted)}; the columns are {listed}"
                + "".join(
                    f"; for the first, {file.options.advice(f'column={_handle(file, j)}')}" for j in candidates[:1]
                ),
            )
        if len(picks) == 1 and _are_tariff_periods(file, picks[0]):
            return picks[0]
        return [_only(file, _most_complete(file, pick)) for pick in picks]
    headers = [text if j in candidates else "" for j, text in enumerate(file.columns.headers)]
    usual = preferred or USUAL_HEADERS.get(quantity)
    if usual and (named := columns_named(usual, headers, partly=bool(preferred))):
        return [_only(file, _likeliest(file, named, quantity))]
    likeliest = _likeliest(file, candidates, quantity)
    if quantity is Quantity.POWER and _are_tariff_periods(file, likeliest):
        return likeliest
    j = _only(file, likeliest)
    if rivals := _rivals(file, j, candidates, quantity):
        caveat(
            "column_guessed",
            "%s is read as %s, but %s could be meant too; to choose, %s",
            *(file.column_name(j), quantity.noun, _listed(file, rivals), _choices(file, [j, *rivals])),
            where=file.table.path,
        )
    return [j if preferred or len(candidates) > 1 else _column_with_unit(file, j, quantity)]


def _rivals(file: TimedFile, j: int, candidates: list[int], quantity: Quantity) -> list[int]:
    """The columns that were set aside for column j on no more than a guess."""
    headers = file.columns.headers
    others = [k for k in candidates if folded(headers[k]) != folded(headers[j])]
    if not _says_what_it_is(headers[j], quantity):  # it was only left over
        return others
    others = [k for k in others if not _misfits(headers[k], quantity)]
    if quantity is Quantity.POWER:
        return [k for k in others if words.TARIFF.search(words.of(headers[k])) and not _names_money(headers[k])]
    if quantity is Quantity.PRICE and others:  # the prices of other areas, under their bare names
        own, *sizes = (typical_size(file.table.numbers(k, file.columns.first_row), quantity) for k in (j, *others))
        return [k for k, size in zip(others, sizes, strict=True) if own / 3 < size < own * 3]
    return []


def _says_what_it_is(header: str, quantity: Quantity) -> bool:
    unit, name = unit_if_any(header, quantity), words.of(header)
    signs = {
        Quantity.POWER: (words.IMPORT, words.ENERGY, words.ELECTRICITY),
        Quantity.POWER_SPEC: (words.SOLAR,),
        Quantity.PRICE: (words.PRICE, words.TRADE),
    }.get(quantity, [NAMED_BY[quantity]] if quantity in NAMED_BY else [])
    has_unit = bool(unit.name) and not (unit.is_percent and quantity is Quantity.POWER_SPEC)
    return has_unit or any(sign.search(name) for sign in (*signs, words.VALUE))


def _names_money(header: str) -> bool:
    return bool(currency_in(header) or words.PRICE.search(words.TARIFF.sub("", words.of(header))))


def _is_price_beside_load(header: str) -> bool:
    is_register = unit_if_any(header, Quantity.POWER).name or re.search("ele[ck]tri|strom", words.of(header))
    return bool(words.PRICE.search(words.of(header))) and (_names_money(header) or not is_register)


def _is_bookkeeping(file: TimedFile, j: int) -> bool:
    """A number that names a meter or a state, by its header or by being one long number throughout."""
    header = file.columns.headers[j]
    if any(unit_if_any(header, quantity).name for quantity in (Quantity.POWER, Quantity.PRICE, Quantity.TEMPERATURE)):
        return bool(re.match(r"status|quali|flag", header, re.IGNORECASE))
    name = words.of(header).strip(" .#")
    if words.BOOKKEEPING.search(name) and not re.search(rf"{words.PRICE.pattern}|power|load|leistung", name):
        numbers = np.unique(file.table.numbers(j, file.columns.first_row, file.columns.first_row + 200))
        return not ((numbers % 1 > 0).sum() > 3)  # IDs and states are whole numbers, or stay the same
    return _is_one_long_number(file, j)


def _is_one_long_number(file: TimedFile, j: int) -> bool:
    first = file.columns.first_row
    texts = set(file.table.column(j, first, first + 200)) - {""}
    return 0 < len(texts) <= 3 and all(re.fullmatch(r"0\d{4,}|\d{8,}(?<!000)|\d[.,]\d+E\+1\d", text) for text in texts)


def _has_numbers(file: TimedFile, j: int) -> bool:
    first = file.columns.first_row
    texts = file.table.column(j, first, first + 200)
    if not any(map(_NUMBER.fullmatch, texts)):
        texts = np.array(file.table.distinct(j, first)[1], dtype=object)
    return any(_NUMBER.fullmatch(text) and not re.fullmatch(r"\d\.\d\d?\.\d", text) for text in texts)


def _named(file: TimedFile, wanted: str, candidates: list[int]) -> list[int]:
    headers = ["" if j in file.columns.columns else text for j, text in enumerate(file.columns.headers)]
    matches = [j for j in columns_named(wanted, headers) if j not in file.columns.columns]
    if wanted.isdigit() and not any(wanted in headers[j] for j in matches):  # a header's own number comes first
        own = [j for j in candidates if re.search(rf"(?<![\d.]){wanted}(?![\d.])", headers[j])]
        matches = own if len(own) == 1 else matches
    return [j for j in matches if j in candidates] or matches


def _likeliest(file: TimedFile, columns: list[int], quantity: Quantity) -> list[int]:
    """Without the columns that say that they are something else."""
    headers = file.columns.headers

    def says(pattern: re.Pattern[str]) -> Callable[[int], bool]:
        return lambda j: bool(pattern.search(words.of(headers[j])))

    def without(unwanted: Callable[[int], bool]) -> list[int]:
        return [j for j in columns if not unwanted(j)] or columns

    if len(columns) < 2:
        return columns
    columns = without(lambda j: _misfits(headers[j], quantity))
    if quantity in NAMED_BY:
        # A column such as "sell" beside "price" is a price too.
        signs = [says(NAMED_BY[quantity]), *([says(words.TRADE)] if quantity is Quantity.PRICE else [])]
        columns = without(lambda j: not (any(sign(j) for sign in signs) or unit_if_any(headers[j], quantity).name))
        columns = without(says(words.NOT_AIR_TEMPERATURE)) if quantity is Quantity.TEMPERATURE else columns
    elif quantity is Quantity.POWER:
        columns = without(says(words.REACTIVE))
        columns = without(lambda j: _is_price_beside_load(headers[j]))
        # "Current power (W)" is no current, but "Max (kW)" is a maximum.
        columns = without(lambda j: says(words.OTHER_MEASURE)(j) and not unit_if_any(headers[j], quantity).name)
        columns = without(says(words.EXTREME))
        exports = list(filter(says(words.EXPORT), columns))
        columns = without(exports.__contains__)
        if any(map(says(words.IMPORT), columns)):
            columns = without(says(words.NET))
            columns = without(lambda j: says(words.METER_READING)(j) and not says(words.IMPORT)(j))
        columns = without(lambda j: "stand" in headers[j].casefold() and says(words.METER_READING)(j))
        columns = _power_of_its_energy(file, columns)
        for j in exports:
            values = file.table.numbers(j, file.columns.first_row)
            if j not in columns and len(np.unique(values[values > 0])) > 1:
                warn("column_left_out", "%s is left out of the load", file.column_name(j), where=file.table.path)
    return _most_complete(file, columns)


def _power_of_its_energy(file: TimedFile, columns: list[int]) -> list[int]:
    """Of a power and an energy that are the same series, the power."""
    units = [unit_if_any(file.columns.headers[j], Quantity.POWER) for j in columns]
    if len(columns) != 2 or not all(unit.name for unit in units) or units[0].per_interval == units[1].per_interval:
        return columns
    one, other = (np.nan_to_num(file.table.numbers(j, file.columns.first_row)) for j in columns)
    if one.sum() > 0 and np.abs(one * other.sum() / one.sum() - other).max() < 0.02 * np.abs(other).max():
        return [columns[units[0].per_interval]]
    return columns


def _most_complete(file: TimedFile, columns: list[int]) -> list[int]:
    """Of columns with one header, the one that has far more numbers than the others: it has the finer step."""
    if len(columns) < 2 or len({folded(file.columns.headers[j]) for j in columns}) > 1:
        return columns
    counts = [np.isfinite(file.table.numbers(j, file.columns.first_row)).sum() for j in columns]
    return [j for j, count in zip(columns, counts, strict=True) if count > 0.6 * max(counts)] or columns


def _are_tariff_periods(file: TimedFile, columns: list[int]) -> bool:
    """Whether the columns count the same energy at different times of day, as Import T1 and Import T2 do."""
    names = [words.of(file.columns.headers[j]) for j in columns]
    rests = {words.TARIFF_PERIOD.sub("@", name) for name in names}
    is_energy = all(words.IMPORT.search(name) or words.METER_READING.search(name) for name in names)
    return is_energy and len(set(names)) == len(names) > 1 and len(rests) == 1


def _misfits(header: str, quantity: Quantity) -> bool:
    try:
        unit = header_unit(header, quantity)
    except ValueError as error:
        return isinstance(error, UnitOfAnotherQuantity)
    return (
        quantity is Quantity.PRICE
        and bool(re.fullmatch(r"[kMG]?Wh", unit.name, re.I))
        and not re.search(rf"{words.PRICE.pattern}|/|\bper\b", words.of(header))
    )


def _only(file: TimedFile, columns: list[int]) -> int:
    if len(columns) == 1:
        return columns[0]
    if not columns:
        others = [j for j in range(file.table.width) if j not in file.columns.columns and _has_numbers(file, j)]
        cause = "there is no column of numbers beside the time"
        if others:
            cause += f", other than IDs and states; if {file.column_name(others[-1])} holds the values, "
            cause += file.options.advice(f"column={_handle(file, others[-1])}")
        elif file.columns.header_rows:
            cause += f"; {file.table.headers_found(file.columns.header_rows[-1])}"
        raise file.table.error(file.columns.first_row, cause)
    cause = f"several columns could be meant: {_listed(file, columns)}; to choose, {_choices(file, columns)}"
    raise InputError.at(file.table.path, cause)


def _listed(file: TimedFile, columns: list[int]) -> str:
    return ", ".join(quoted(file.columns.headers[j]) for j in columns[:40])


def _choices(file: TimedFile, columns: list[int]) -> str:
    choices = [[j] for j in columns[:_MOST_CHOICES]]
    names = [words.of(file.columns.headers[j]) for j in columns]
    if len(set(names)) == 3 and len({words.PHASE.sub("@", name) for name in names}) == 1:
        choices.insert(0, columns)
    elif in_turns := _taking_turns(file, columns[:40]):
        choices.insert(0, in_turns)
    return file.options.advice(*("column=" + "+".join(_handle(file, j) for j in own) for own in choices))


def _taking_turns(file: TimedFile, columns: list[int]) -> list[int]:
    """Columns of which just one counts at any time, as the registers of a meter with several tariffs do."""
    values = np.nan_to_num([file.table.numbers(j, file.columns.first_row) for j in columns])
    counts = np.array([np.diff(own) if (np.diff(own) >= 0).all() and own[0] else own[1:] for own in values]) > 0
    if not counts.size:
        return []
    partial = np.flatnonzero(counts.any(axis=1) & (counts.mean(axis=1) < 0.95))
    take_turns = len(partial) > 1 and (counts[partial].sum(axis=0) == 1).mean() > 0.9
    return [columns[k] for k in partial] if take_turns else []


def _handle(file: TimedFile, j: int) -> str:
    """The shortest text that picks a column: its header up to the unit, the whole header, or its number."""
    header = file.columns.headers[j]
    texts = (re.split(r" ?[(\[]", header)[0], header)
    usable = (text for text in texts if 0 < len(text) <= 60 and not re.search(r'[,;"\n]', text))
    return next((text for text in usable if columns_named(text, file.columns.headers) == [j]), str(j + 1))


def _column_with_unit(file: TimedFile, j: int, quantity: Quantity) -> int:
    """Column j, unless it was left over only because the column with the right unit holds no number at all."""
    headers, usual = file.columns.headers, USUAL_HEADERS.get(quantity)
    fitting = [k for k, text in enumerate(headers) if folded(text) == usual or unit_if_any(text, quantity).name]
    return j if j in fitting else next((k for k in fitting if k not in file.columns.columns), j)
