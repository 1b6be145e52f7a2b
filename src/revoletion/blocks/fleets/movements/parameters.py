"""The keys that say where a fleet's movements come from, and which of them each source reads."""

import re
from datetime import datetime

from revoletion.blocks.loader import Loader
from revoletion.common import limits
from revoletion.inputs.fleets import dates
from revoletion.inputs.fleets.consumption import Consumption
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import (
    CELSIUS,
    FILE,
    FLAG,
    NON_NEGATIVE,
    Choice,
    Either,
    Kind,
    LocalTime,
    Mapping,
    Number,
    Text,
)

SIMULATED = ("usecases", "demand")
ASSIGNED = ("duties", "gtfs")
FEWEST, CHEAPEST = "opt", "cheapest"
OTHER_SPELLINGS = {"des": "usecases", "logfile": "log"}

_READ_BY = {
    **dict.fromkeys(("consumption", "consumption_by_temp"), ("trips", *ASSIGNED)),
    **dict.fromkeys(("turnaround", "closed"), ASSIGNED),
    "filename_mapper": ("usecases",),
    **dict.fromkeys(("routes", "gtfs_week", "deadhead", "detour", "speed_deadhead"), ("gtfs",)),
    **dict.fromkeys(("layover_min", "layover_stops"), ("gtfs",)),
}
_PLAUSIBLE_WH_PER_KM = (3, 10_000)


class _Names(Kind):
    accepts = "names or ids, such as 12, 14 or ['Main St, North', 'Airport']"

    def parse(self, text: str, decimal: str | None) -> tuple[str, ...]:
        body = text[1:-1] if text[0] + text[-1] in ("[]", "()", "{}") else text
        parts = re.findall(r"""\s*(?:['‘](.*?)['’]|["“„](.*?)["”“]|([^,;]+?))\s*(?:[,;]|$)""", body)
        if not (names := tuple(filter(None, ("".join(part).strip() for part in parts)))):
            raise ValueError(text)
        return names


NAMES = _Names()


class _Date(LocalTime):
    accepts = "a date such as 2024-03-18"

    def parse(self, text: str, decimal: str | None) -> datetime:
        return super().parse(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text), decimal)  # as feeds write it


SOURCES = Choice("log", "trips", *ASSIGNED, "sessions", *SIMULATED, "events", other_spellings=OTHER_SPELLINGS)


class FileParameters(Parameters):
    """The file, and how it is read. A `Fleet` has these for all its sub-fleets."""

    data_source: str = declare(
        SOURCES,
        REQUIRED,
        "",
        "What `filename` holds: a log, trips, duties, a timetable, charging sessions, or the use cases, requests or "
        "events of rentals",
    )
    filename: str = declare(FILE, REQUIRED, "", "The file that says what the fleet does")
    filename_mapper: str | None = declare(
        FILE,
        None,
        "",
        "With use cases: the file that gives each day's kind and number of requests; None: the scenario's",
    )
    consumption: float | None = declare(
        NON_NEGATIVE, None, "Wh/km", "The energy per distance, for trips and duties whose file gives no energy"
    )
    consumption_by_temp: dict[float, float] | None = declare(
        Mapping(CELSIUS, Number(0, 10, above_low=True), "{-10: 1.6, 20: 1, 35: 1.25}"),
        None,
        "",
        "Factor on the energy of trips and duties, by the mean of `scenario.temp_air` in °C",
    )
    turnaround: float = declare(NON_NEGATIVE, 0.0, "min", "Least time at base between two duties")
    closed: str | None = declare(
        Text(f"{dates.ACCEPTED}, or a file of them"),
        None,
        "",
        "The days on which no duty begins, such as school holidays",
    )
    routes: tuple[str, ...] | None = declare(_Names(), None, "", "GTFS: the routes to drive; None: all bus routes")
    gtfs_week: datetime | None = declare(_Date(), None, "", "GTFS: a date whose week is repeated over the run")
    deadhead: bool = declare(FLAG, True, "", "GTFS: add the empty runs from and to the depot, and between trips")
    detour: float = declare(Number(1, 10), 1.3, "", "GTFS: length of an empty run over the straight line")
    speed_deadhead: float = declare(Number(1), 25.0, "km/h", "GTFS: speed of an empty run")
    layover_min: float = declare(NON_NEGATIVE, 10.0, "min", "GTFS: shortest layover in which `pwr_ext_dc` charges")
    layover_stops: tuple[str, ...] | None = declare(
        _Names(), None, "", "GTFS: the stops with a charger of `pwr_ext_dc`; None: every terminus"
    )


class MovementParameters(FileParameters):
    num: int | str = declare(
        Either(Number(0, limits.MAX_UNITS, whole=True), Choice(FEWEST, CHEAPEST)),
        FEWEST,
        "",
        "The number of vehicles or batteries; `opt`: as many as the trips, duties or sessions need; `cheapest`: as "
        "many as pay, where a later fleet can take the other duties. A log and rentals need a number",
    )

    @property
    def count(self) -> int | None:
        """`num`, unless the movements decide it."""
        return None if isinstance(self.num, str) else self.num


def warn_of_unused_keys(loader: Loader[MovementParameters]) -> None:
    params = loader.params
    for key, sources in _READ_BY.items():
        if params.data_source not in sources and getattr(params, key) != params.declarations()[key].default:
            loader.warn(key, f"it has no effect, as it is for data_source {' or '.join(sources)}")


def load_consumption(loader: Loader[MovementParameters]) -> Consumption:
    params = loader.params
    if params.consumption and not _PLAUSIBLE_WH_PER_KM[0] <= params.consumption <= _PLAUSIBLE_WH_PER_KM[1]:
        loader.caveat("consumption", f"that is {params.consumption:g} Wh/km; add the unit, as in 1.2 kWh/km")
    if not params.consumption_by_temp:
        return Consumption(params.consumption)
    temperature = loader.air_temperature()
    if temperature is None:
        loader.refuse("consumption_by_temp", "it needs scenario.temp_air: a number, a file or the name of a PV block")
        return Consumption(params.consumption)
    return Consumption(params.consumption, tuple(sorted(params.consumption_by_temp.items())), temperature)
