"""The keys on what can go wrong in a fleet, and on what it keeps in reserve for that. Only a replay meets it."""

from typing import NamedTuple

from revoletion.blocks.loader import Loader
from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import SHARE, Number

_MINUTES = Number(0, 100_000)


class SurpriseParameters(Parameters):
    delay_median: float = declare(_MINUTES, 2.0, "min", "In a replay: half of all returns are later than this")
    delay_p95: float = declare(_MINUTES, 15.0, "min", "In a replay: one return in twenty is later than this")
    consumption_spread: float = declare(
        SHARE, 0.073, "", "In a replay: the standard deviation of a duty's energy, as a share of the expected one"
    )
    charger_availability: float = declare(SHARE, 0.97, "", "In a replay: the share of the time that a charger works")
    unit_availability: float = declare(SHARE, 1.0, "", "In a replay: the share of the time that a unit can be used")
    repair_time: float = declare(
        Number(0.1, 10_000), 24.0, "h", "In a replay: how long a failed charger or unit is out"
    )
    lateness_max: float = declare(
        _MINUTES, 15.0, "min", "In a replay: how long a duty or a trip may wait for a unit before it is missed"
    )


class Surprises(NamedTuple):
    """As they apply. Times are in minutes, but `repair_time` is in hours."""

    delay_median: float
    delay_p95: float
    consumption_spread: float
    charger_availability: float
    unit_availability: float
    repair_time: float
    lateness_max: float


def load_surprises(loader: Loader[SurpriseParameters]) -> Surprises:
    """Of the two delays, one that is left out gives way to the one that is given."""
    params, given = loader.params, loader.params.cells
    values = {key: getattr(params, key) for key in Surprises._fields}
    if not loader.scope.params.disturbances:
        calm = {"delay_p95": 0.0, "consumption_spread": 0.0, "charger_availability": 1.0}
        values |= {key: value for key, value in calm.items() if key not in given}
    if "delay_median" not in given:
        values["delay_median"] = min(values["delay_median"], values["delay_p95"])
    elif "delay_p95" not in given:
        values["delay_p95"] = max(values["delay_median"], values["delay_p95"])
    elif params.delay_p95 < params.delay_median:
        loader.refuse("delay_p95", f"accepted: at least delay_median, {params.delay_median:g} min")
    elif params.delay_p95 and not params.delay_median:
        loader.refuse("delay_median", "delays are lognormal, so half of them cannot be 0; accepted: above 0")
    return Surprises(**values)
