"""The `scenario` block: the time, place, strategy and economic terms that all other blocks share."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import pandas as pd

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where
from revoletion.common.time_axis import HOURS_PER_YEAR, TimeAxis
from revoletion.economics.ledger import Finance, Key
from revoletion.economics.parameters import FinanceParameters
from revoletion.inputs.design_file import DesignRow
from revoletion.inputs.parameters import kinds
from revoletion.inputs.parameters.declarations import REQUIRED, complaint, declare, plain
from revoletion.inputs.parameters.kinds import FLAG, NON_NEGATIVE, SHARE, Choice, Duration, Number, Text
from revoletion.inputs.place import Place, locate
from revoletion.model.design import Design
from revoletion.model.report_parameters import ReportParameters
from revoletion.model.stage_parameters import Stage, StageParameters

SITE = "scenario"  # the owner of flows and figures that belong to no block
PLACE = Where(SITE)
_RELEASES = {"1.2": ("0.9", "1.0", "1.1", "1.2"), "1.6": ("1.6", "1.6.0", "1.6.1"), "1.7": ("1.7", "1.7.0", "1.7.1")}
DIALECTS = Choice(
    *_RELEASES,
    other_spellings={
        spelling: dialect
        for dialect, releases in _RELEASES.items()
        for release in releases
        for spelling in (release, release.replace(".", ","))
    },
)


def dumped(bus: str) -> Key:
    return SITE, f"dump_{bus}"


class ScenarioParameters(ReportParameters, StageParameters, FinanceParameters):
    starttime: datetime = declare(
        kinds.LocalTime(), REQUIRED, "", "The local date and time at which the simulation starts"
    )
    timestep: timedelta = declare(
        Duration(), REQUIRED, "", "The length of a time step. Shorter steps show peaks better, and take longer to solve"
    )
    sim_duration: timedelta | None = declare(
        Duration("days"),
        None,
        "days",
        "The time that is simulated and then scaled to a year. Either it or `sim_endtime` is needed",
    )
    sim_endtime: datetime | None = declare(
        kinds.LocalTime(), None, "", "Local time at which the run stops, rounded down to a step"
    )
    strategy: str = declare(
        Choice("go", "rh"),
        "go",
        "",
        "The way to plan: `go` optimises the whole time at once, and can choose sizes. `rh` plans piece by piece",
    )
    len_ph: timedelta | None = declare(Duration("hours"), None, "h", "Under `rh`: how far the optimiser looks ahead")
    len_ch: timedelta | None = declare(Duration("hours"), None, "h", "Under `rh`: the time after which it plans anew")
    truncate_ph: bool = declare(
        FLAG, True, "", "Under `rh`: do not look past the run's end. False needs data for that time"
    )
    currency: str = declare(Text("any text"), "EUR", "", "The currency of all amounts. Nothing is converted")
    latitude: float = declare(
        Number(-90, 90), REQUIRED, "° N", "The site's latitude, which gives its time zone, holidays and weather"
    )
    longitude: float = declare(
        Number(-180, 180), REQUIRED, "° E", "The site's longitude, which gives its time zone, holidays and weather"
    )
    timezone: str | None = declare(
        Text("a zone such as Europe/Berlin"), None, "", "The site's time zone; None: that of its position"
    )
    country: str | None = declare(
        Text("an ISO code such as DE"), None, "", "The country whose public holidays apply; None: that of the time zone"
    )
    state: str | None = declare(
        Text("a code such as BY"), None, "", "The region whose public holidays apply; None: national holidays only"
    )
    consider_holidays: bool = declare(FLAG, True, "", "False treats public holidays as ordinary days")
    blocks: dict[str, str] = declare(
        kinds.Mapping(Text("a name"), Text("a class"), "{'grid': 'GridConnection', 'dem': 'FixedDemand'}"),
        REQUIRED,
        "",
        "The parts of the site, each with a name and a class. Rows with the key `class` can take its place",
    )
    design: str | None = declare(
        kinds.FILE,
        None,
        "",
        "A design file, such as one that a run has written. Exactly that is built, and nothing is sized",
    )
    invest_max: float | None = declare(
        NON_NEGATIVE, None, "currency", "The budget for everything that is bought at the start, given sizes included"
    )
    co2_max: float | None = declare(NON_NEGATIVE, None, "kg/year", "The most CO2 that operation may emit (`go` only)")
    renewable_share_min: float | None = declare(
        SHARE, None, "", "The lowest `renewable_share` that the result may have (`go` only)"
    )
    outage_hours_required: float | None = declare(
        Number(0, 168), None, "h", "How long the site must carry its critical load without the power grid (`go` only)"
    )
    outage_share: float = declare(
        SHARE, 1.0, "", "The share of all steps from which the site must last for `outage_hours_required`"
    )
    dump: tuple[str, ...] = declare(kinds.Carriers(), (), "", "Carriers whose surplus may be thrown away")
    cost_eps: float = declare(
        NON_NEGATIVE,
        1e-8,
        "currency/Wh",
        "A tiny price that decides between equally cheap schedules. It is in no reported cost",
    )
    filename_mapper: str | None = declare(
        kinds.FILE, None, "", "For fleets with use cases: the file that gives each day's kind and number of requests"
    )
    temp_air: float | str | None = declare(
        kinds.Either(kinds.CELSIUS, Text("the name of a PVSource or of a time series file")),
        None,
        "°C",
        "Air temperature, for `consumption_by_temp` and for batteries without `temp_battery`",
    )
    seed: int = declare(
        Number(0, 2**32 - 1, whole=True),
        0,
        "",
        "Fixes the random requests, and a replay's surprises. Another seed draws others",
    )
    replays: int = declare(
        Number(0, limits.MAX_REPLAYS, whole=True),
        0,
        "",
        "How often the finished design is played through the simulated time without knowing the future",
    )
    controller: str = declare(
        Choice("forecast", "rules"),
        "forecast",
        "",
        "In a replay: `forecast` plans ahead with forecasts made from the past; `rules` needs no optimiser",
    )
    service_min: float | None = declare(
        SHARE, None, "", "The design is strengthened until its replays complete this share of all duties and trips"
    )
    cases: str | None = declare(
        Text("a file name, or a list such as scenario.seed=1..5"),
        None,
        "",
        "A file of things that may happen, such as other years of weather. One design is found for all of them",
    )
    disturbances: bool = declare(
        FLAG, True, "", "In a replay: False leaves out the delays, spreads and failures that a fleet has by default"
    )
    disruptions: str | None = declare(
        kinds.FILE, None, "", "In a replay: a table of things that go wrong at given times, such as a power cut"
    )
    dialect: str | None = declare(
        DIALECTS, None, "", "The release of REVOL-E-TION whose defaults apply; None: as the keys are spelt"
    )

    @property
    def is_replayed(self) -> bool:
        return self.replays > 0 or self.service_min is not None


@dataclass(frozen=True)
class HorizonSteps:
    """Steps `first..stop` are solved, and `first..keep` of them kept."""

    first: int
    keep: int
    stop: int


@dataclass(frozen=True)
class Scope:
    params: ScenarioParameters
    place: Place
    axis: TimeAxis  # with the look-ahead of the last horizons, if they are not cut
    steps: int  # of the run itself
    stage: Stage | None = None
    design: Design | None = None

    def designed(self, owner: str, item: str) -> DesignRow | None:
        """What the design, if there is one, builds in this stage."""
        return self.design.row(owner, item, self.stage.year if self.stage else None) if self.design else None

    @property
    def rolling(self) -> bool:
        return self.params.strategy == "rh"

    @property
    def run(self) -> slice:
        return slice(0, self.steps)

    @property
    def finance(self) -> Finance:
        finance = self.params.finance(HOURS_PER_YEAR / (self.steps * self.axis.dt))
        return replace(finance, operating=range(self.stage.start, self.stage.stop)) if self.stage else finance

    def horizons(self, steps: int | None = None) -> list[HorizonSteps]:
        """Those of the run, or of its first `steps`."""
        steps = steps or self.steps
        seen, kept = _horizon_steps(self.params, steps)
        return [
            HorizonSteps(first, min(first + kept, steps), min(first + seen, self.axis.steps))
            for first in range(0, steps, kept)
        ]


def make_scope(params: ScenarioParameters) -> Scope:
    """It is made in spite of conflicts, so that the blocks can be searched for mistakes too."""
    try:
        place = locate(params.latitude, params.longitude, params.timezone, params.country, params.state)
    except InputError as error:
        raise InputError(*(replace(message, where=PLACE) for message in error.messages)) from error
    place = replace(place, keeps_holidays=params.consider_holidays)
    start = _local(params.starttime, place)
    key = "sim_duration" if params.sim_duration else "sim_endtime"
    if params.sim_duration:
        steps = max(params.sim_duration // params.timestep, 1)
    elif not params.sim_endtime:
        raise InputError  # the cause is among the conflicts, or among the faulty cells
    elif (steps := (_local(params.sim_endtime, place) - start) // params.timestep) < 1:
        cause = f"accepted: a time at least one step of {plain(params.timestep)} after starttime"
        raise InputError(complaint(PLACE, key, params.cells[key], cause))
    else:
        params = params.model_copy(update={"sim_duration": steps * params.timestep})
    seen, kept = _horizon_steps(params, steps)
    needed = steps if params.truncate_ph else (steps - 1) // kept * kept + max(seen, kept)
    if needed > limits.MAX_STEPS:
        cause = f"that makes {needed:,} steps of {plain(params.timestep)}; the limit is {limits.MAX_STEPS:,}"
        raise InputError(complaint(PLACE, key, params.cells[key], cause))
    return Scope(params, place, TimeAxis(start, pd.Timedelta(params.timestep), needed), steps)


def _local(time: datetime, place: Place) -> pd.Timestamp:
    """In the repeated hour of autumn the first is meant; a time skipped in spring becomes the first after it."""
    return pd.Timestamp(time).tz_localize(place.timezone, ambiguous=True, nonexistent="shift_forward")


def _horizon_steps(params: ScenarioParameters, steps: int) -> tuple[int, int]:
    if params.strategy == "rh" and params.len_ph and params.len_ch:
        return params.len_ph // params.timestep, max(params.len_ch // params.timestep, 1)
    return steps, steps


def find_conflicts(params: ScenarioParameters) -> dict[str, Message]:
    """Messages, by key, about values that do not fit together."""
    rolling = params.strategy == "rh"
    conflicts = []
    if params.sim_duration and params.sim_endtime:
        conflicts.append(("sim_endtime", "sim_duration is given too; accepted: one of the two, and None for the other"))
    elif not params.cells.keys() & {"sim_duration", "sim_endtime"}:
        accepted = params.declarations()["sim_duration"].accepts
        conflicts.append(("sim_duration", f"a value is needed, or sim_endtime; accepted: {accepted}"))
    for key in ("sim_duration", "len_ph", "len_ch") if rolling else ("sim_duration",):
        if getattr(params, key) is None:
            conflicts += (
                [(key, "strategy rh needs it; accepted: a number of hours above 0")] if key != "sim_duration" else []
            )
        elif getattr(params, key) % params.timestep:
            conflicts.append((key, f"accepted: a whole number of steps of {plain(params.timestep)}"))
    if rolling and params.len_ph and params.len_ch and params.len_ch > params.len_ph:
        conflicts.append(("len_ch", f"more is kept than is solved; accepted: at most len_ph, {plain(params.len_ph)}"))
    for key in ("co2_max", "renewable_share_min") if rolling else ():
        if getattr(params, key) is not None:
            conflicts.append((key, WHOLE_RUN_ONLY))
    if rolling and params.outage_hours_required:
        cause = "strategy rh sizes nothing, and plans no reserve for outages; accepted: None, or strategy go"
        conflicts.append(("outage_hours_required", cause))
    if params.selection and params.outage_hours_required:
        cause = "it holds from every step of the run, and scenario.selection sees only some; accepted: None for one"
        conflicts.append(("outage_hours_required", f"{cause} of them"))
    return {key: complaint(PLACE, key, params.cells.get(key), cause) for key, cause in conflicts}


WHOLE_RUN_ONLY = "it concerns the whole run, which no horizon of strategy rh sees; accepted: None, or strategy go"
