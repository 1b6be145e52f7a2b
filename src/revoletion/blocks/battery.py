"""What stationary and mobile batteries share: the SOC window, self-discharge and aging."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from revoletion.blocks.abilities import Life
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Idle
from revoletion.blocks.loader import Loader
from revoletion.blocks.sizing import SizeParameters
from revoletion.common.messages import Wording, phrase
from revoletion.common.time_axis import HOURS_PER_YEAR
from revoletion.common.warnings import caveat, warn
from revoletion.economics.ledger import Asset, Profile, during
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import CELSIUS, FLAG, LOSS, NON_NEGATIVE, SHARE, Choice, Either, Number, Text
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Term, kilo
from revoletion.physics import aging
from revoletion.physics.battery import Battery, soc_in_window
from revoletion.physics.storage import StorageLaw, hourly_loss_rate

OPT = "opt"  # a value that the program finds
ROOM_TEMPERATURE = 25.0  # °C
_LONGEST_LIFE = 1000  # years, for a battery that does not age


class BatteryParameters(SizeParameters):
    soc_init: float | str = declare(
        Either(SHARE, Choice(OPT)),
        OPT,
        "",
        "The state of charge at the start. Best left at `opt`, which is the level that the run ends with",
    )
    soc_max: float = declare(SHARE, 1.0, "", "The highest state of charge that is allowed")
    sdr: float = declare(LOSS, 0.0, "1/30 days", "The share of its charge that it loses by itself in 30 days")
    soh_init: float = declare(
        Number(0, 1, above_low=True),
        1.0,
        "",
        "The share of its capacity that is left at the start. The rest counts as lost with time",
    )
    q_loss_cal_init: float = declare(LOSS, 0.0, "", "The capacity already lost with time, in place of `soh_init`")
    q_loss_cyc_init: float = declare(LOSS, 0.0, "", "The capacity already lost with use, in place of `soh_init`")
    aging: bool = declare(FLAG, False, "", "Work out how the battery loses capacity with time and use")
    chemistry: str | None = declare(Choice("lfp", "nmc"), None, "", "With `aging`: the kind of cell")
    temp_battery: float | str | None = declare(
        Either(CELSIUS, Text("the name of a PVSource or of a time series file")),
        None,
        "°C",
        f"With aging: temperature; None: `scenario.temp_air`, or else {ROOM_TEMPERATURE:g}",
    )
    aging_factor: float | None = declare(
        NON_NEGATIVE, None, "", "With `aging`: a factor on the loss of capacity; None: 0.43 for NMC, 1 for LFP"
    )
    soh_eol: float = declare(LOSS, 0.8, "", "With `aging`: the share of its capacity at which the battery is worn out")
    ls_from_aging: bool = declare(
        FLAG, False, "", "With `aging`: replace the battery when it is worn out, and not after `ls`"
    )


@dataclass(frozen=True)
class BatteryState:
    """A battery's state between horizons."""

    soc: float | None  # None: the optimiser picks the start
    health: aging.Health
    as_new: aging.Health | None = None  # of new cells in place of worn ones, using their wider window alike


class BatteryStore:
    """The batteries of a block, from horizon to horizon."""

    def __init__(self, loader: Loader[BatteryParameters], eff_roundtrip: float, soc_min: float = 0) -> None:
        self.params = loader.params
        params = self.params

        self.scope = loader.scope

        self._temperature = _temperature(loader) if params.aging else ROOM_TEMPERATURE
        stated = params.q_loss_cal_init + params.q_loss_cyc_init
        if stated and params.soh_init < 1 and not math.isclose(params.soh_init, 1 - stated):
            loader.refuse("soh_init", f"the two q_loss keys make it {1 - stated:g}; give either it or them")
        self.new = aging.Health.new(params.q_loss_cal_init if stated else 1 - params.soh_init, params.q_loss_cyc_init)
        law = StorageLaw(hourly_loss_rate(params.sdr), math.sqrt(eff_roundtrip), math.sqrt(eff_roundtrip))
        nominal = self.scope.params.follows_newer_release
        self.physics = Battery(law, self.new.soh, self._worst_soh(), soc_min, params.soc_max, nominal)
        if stated >= 1:
            loader.refuse("q_loss_cal_init", "with q_loss_cyc_init it leaves no capacity; accepted: a sum below 1")
        elif max(soc_in_window(0, self.new.soh), soc_min) > self.window(self.new)[1]:
            loader.refuse("soc_max" if params.soc_max < 1 else "soc_min", "with the SOH, this leaves no SOC window")
        if params.aging and not params.chemistry:
            loader.refuse("chemistry", "aging needs it; accepted: lfp or nmc")
        if params.ls_from_aging and not params.aging:
            loader.refuse("ls_from_aging", "it needs aging; accepted: False, or aging True")
        elif params.ls_from_aging and self.new.soh <= params.soh_eol:
            loader.refuse("soh_eol", f"ls_from_aging needs it below the SOH at the start, {self.new.soh:g}")

    def idle_keys(self) -> list[Idle]:
        keys = "chemistry aging_factor soh_eol" + (
            "" if self.params.temp_battery == ROOM_TEMPERATURE else " temp_battery"
        )
        return [(keys, not self.params.aging, "aging is False")]

    def window(self, health: aging.Health) -> tuple[float, float]:
        low, high = self.physics.window(health.soh)
        return float(low), float(high)

    def _within_window(self, soc: float, health: aging.Health) -> BatteryState:
        low, high = self.window(health)
        return BatteryState(min(max(soc, low), high), health)

    def start(self, soc: float | None = None) -> BatteryState:
        """The battery at the run's start: at `soc` if that is given, else as `soc_init` says."""
        if soc is None and isinstance(self.params.soc_init, str):
            return BatteryState(None, self.new)
        return self._within_window(float(self.params.soc_init) if soc is None else soc, self.new)

    @property
    def finds_start(self) -> bool:
        return self.params.soc_init == OPT

    def with_free_start(self) -> Self:
        battery = copy.copy(self)
        battery.params = self.params.model_copy(update={"soc_init": OPT})
        return battery

    def advance(self, state: BatteryState, size: Asset, kept: Dispatch) -> BatteryState:
        if kept.size(size) == 0:
            return state
        soc, temperature = kept.soc(size), during(self._temperature, kept.span)
        after = self._within_window(float(soc[-1]), self._age(state.health, soc, temperature))
        if not (self.params.ls_from_aging and self.new.soh < 1):
            return after
        as_new = state.as_new or aging.Health.new()
        stretched = np.interp(soc, self.window(state.health), self.window(as_new))
        return replace(after, as_new=self._age(as_new, stretched, temperature))

    def _age(self, health: aging.Health, soc: np.ndarray, temperature: Profile) -> aging.Health:
        params = self.params
        if not (params.aging and params.chemistry):
            return health
        return aging.age(health, soc, temperature, self.scope.axis.dt, params.chemistry, params.aging_factor)

    def _worst_soh(self) -> float:
        """Kept full, and fully cycled twice a day besides."""
        if not (self.scope.rolling and self.params.aging):
            return self.new.soh
        hours = np.arange(self.scope.axis.steps + 1) * self.scope.axis.dt
        kept_full = self._age(self.new, np.ones(len(hours)), self._temperature)
        cycled = self._age(self.new, np.abs(hours / 6 % 2 - 1), self._temperature)
        return max(1 - kept_full.q_cal - cycled.q_cyc, 0.0)

    def build(
        self,
        net: Network,
        size: Asset,
        law: StorageLaw,
        state: BatteryState,
        lowest_soc: Profile = 1.0,
        **arguments: Any,
    ) -> None:
        """`lowest_soc` lowers the bottom of the window, at each point of the horizon."""
        low, high = self.window(state.health)
        net.storage(
            size,
            law,
            initial_storage_level=state.soc,
            min_storage_level=np.minimum(low, lowest_soc) if np.any(lowest_soc < low) else low,
            max_storage_level=high,
            **arguments,
        )

    def backup(self, sizes: Sequence[Asset], soc_min: float, dispatch: Dispatch, **access: Any) -> Backup:
        """Batteries of these sizes in an outage. `access` has the fields of `Backup` on how they are connected."""
        size = np.array([[dispatch.size(asset)] for asset in sizes])
        soh = np.array([dispatch[asset.key[0], "soh"] for asset in sizes])
        soh = soh[:, :1] if (soh == soh[:, :1]).all() else soh
        bottom = soc_in_window(0, soh) * size
        return Backup(
            level=np.array([dispatch[asset.key[0], "level"][:-1] for asset in sizes]),
            bottom=bottom,
            top=self.physics.window(soh)[1] * size,
            reserve=np.maximum(bottom, soc_min * size),
            **access,
        )

    def years_left(self, state: BatteryState) -> float:
        years = self.scope.steps * self.scope.axis.dt / HOURS_PER_YEAR
        return aging.years_until(self.params.soh_eol, self.new, state.health, years, self.params.chemistry or "")

    def lifespan(self, state: BatteryState) -> Life:
        """Until `soh_eol`. Replacements are new cells, however worn the first ones were."""
        years, chemistry = self.scope.steps * self.scope.axis.dt / HOURS_PER_YEAR, self.params.chemistry or ""
        new = aging.years_until(self.params.soh_eol, aging.Health.new(), state.as_new or state.health, years, chemistry)
        return Life(min(max(new, 0.1), _LONGEST_LIFE), min(self.years_left(state), _LONGEST_LIFE))

    def warn(self, name: str, sizes: Sequence[Asset], dispatch: Dispatch) -> None:
        """Of a start outside the window, and of wear that added cells do not have."""
        total = sum(dispatch.size(size) for size in sizes)
        # A dialect that wants `soc_init` also promises to move it into the window.
        given = self.params.cells.get("soc_init")  # charging sessions settle it without a cell
        if given and not isinstance(self.params.soc_init, str) and not given.obligatory:
            warn_of_moved_start(name, self.params.soc_init, self.window(self.new), total)
        added = total - sum(size.existing for size in sizes)
        if self.new.soh < 1 and added > 1:
            caveat(
                "added_cells_worn",
                "%s: the state of health of %g also applies to the %s kWh that are added, which makes them larger than "
                "new cells need to be; list two batteries, the worn one that exists and a new one to size",
                name,
                self.new.soh,
                kilo(added),
            )

    def figures(self, state: BatteryState) -> dict[str, float]:
        health = state.health
        figures = {"soh_end": health.soh, "q_loss_cal_end": health.q_cal, "q_loss_cyc_end": health.q_cyc}
        return figures | ({"ls_aging": self.years_left(state)} if self.params.aging else {})


def _temperature(loader: Loader[BatteryParameters]) -> Profile:
    if loader.params.temp_battery is not None:
        return loader.temperature("temp_battery")
    air = loader.air_temperature()
    return ROOM_TEMPERATURE if air is None else air


def warn_of_moved_start(name: str, soc: float, window: tuple[float, float], size: float) -> None:
    moved = min(max(soc, window[0]), window[1]) - soc
    if abs(moved) * size > 1:  # Wh
        warn(
            "start_moved",
            "%s: soc_init %g lies outside the SOC window, so the run starts at %.4g, with %s kWh %s",
            name,
            soc,
            soc + moved,
            kilo(abs(moved) * size),
            "more that nobody pays for" if moved > 0 else "less",
        )


def require_end_level(
    net: Network, size: Asset, soc: float | None, point: int, remedy: Wording, *, or_more: bool = False
) -> None:
    """A storage holds `soc` at a point of the horizon; if None, what it held at the first."""
    name = size.key[0]
    level = (name, "level")
    start = Term(level, -1, at=np.array([0])) if soc is None else Term(size.key, -soc)
    shortfall = Shortfall(
        (name, "end level"),
        Need.LEVEL,
        lambda missing: phrase(
            "%s lacks %s kWh at %s to end as full as it began; %s",
            name,
            kilo(missing[0]),
            net.axis.label(point),
            remedy,
        ),
    )
    terms = [Term(level, at=np.array([point])), start]
    net.require(f"{name} ends as it began", terms, lower=0, upper=math.inf if or_more else 0, shortfall=shortfall)
