"""The one table of units. Values in a scenario and headers in a file are both read with it."""

from fractions import Fraction
from typing import NamedTuple

MONEY, POWER, ENERGY, TIME, DISTANCE, MASS, PLAIN = "currency", "W", "Wh", "h", "km", "kg", "1"
TEMPERATURE, SPEED = "°C", "m/s"

YEAR_HOURS = Fraction(8760)
PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


class Scale(NamedTuple):
    """A value in this unit, times `size` plus `shift`, is in the unit that its dimension is named after."""

    dimension: str
    size: Fraction
    shift: Fraction = Fraction(0)


# Dimension, size, and spellings in lower case.
_TABLE: list[tuple[str, Fraction | int | str, str]] = [
    *((POWER, size, f"{p}w {p}wp {p}wpeak {p}wel {p}wth") for p, size in PREFIXES.items()),
    *((ENERGY, size, f"{p}wh {p}whel {p}whth") for p, size in PREFIXES.items()),
    *((ENERGY, Fraction(size, 3600), f"{p}j") for p, size in PREFIXES.items()),
    (TIME, "1/3600", "s sec second seconds"),
    (TIME, "1/60", "min mins minute minutes"),
    (TIME, 1, "h hr hrs hour hours"),
    (TIME, 24, "d day days"),
    (TIME, 168, "week weeks"),
    (TIME, YEAR_HOURS / 12, "month months"),
    (TIME, YEAR_HOURS / 4, "quarter quarters"),
    (TIME, YEAR_HOURS, "a y yr yrs year years annum"),
    (DISTANCE, "0.001", "m meter meters metre metres"),
    (DISTANCE, 1, "km kilometer kilometers kilometre kilometres"),
    (DISTANCE, "1.609344", "mi mile miles meilen"),
    (DISTANCE, "0.0003048", "ft foot feet"),
    (DISTANCE, "0.0009144", "yd yds yard yards"),
    (SPEED, 1, "m/s"),
    (SPEED, "5/18", "km/h kmh kph"),
    (SPEED, "0.44704", "mph"),
    (SPEED, "1852/3600", "kn kts knots knoten"),
    (MASS, "0.001", "g"),
    (MASS, 1, "kg"),
    (MASS, "0.45359237", "lb lbs"),
    (MASS, 1000, "t tonne tonnes"),
    (MASS, 10**6, "kt"),
    (PLAIN, 1, "1"),
    (PLAIN, "0.01", "% percent prozent pct"),
    (MONEY, 1, "currency"),
    (MONEY, "0.01", "ct cts c cent cents ¢"),
    ("°", 1, "° deg degree degrees"),
    ("°N", 1, "°n"),
    ("°E", 1, "°e"),
]
_TEMPERATURES = [(1, 0, "°c ℃ degc celsius"), ("5/9", "-160/9", "°f degf fahrenheit"), (1, "-273.15", "k kelvin")]

SCALES = {word: Scale(dimension, Fraction(size)) for dimension, size, words in _TABLE for word in words.split()} | {
    word: Scale(TEMPERATURE, Fraction(str(size)), Fraction(str(shift)))
    for size, shift, words in _TEMPERATURES
    for word in words.split()
}
