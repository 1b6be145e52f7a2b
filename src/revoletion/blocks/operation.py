"""Operating limits of machines: availability, yearly output, part load and minimum times."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from revoletion.blocks.loader import Loader
from revoletion.blocks.sizing import SizeParameters, how_to_enlarge, is_at_limit, require_maximum
from revoletion.common.messages import Wording
from revoletion.common.time_axis import HOURS_PER_YEAR, Mask
from revoletion.economics.ledger import Asset, Key, Profile, during
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, SHARE, number_or_series
from revoletion.inputs.series.reader import Quantity
from revoletion.model.devices import Machine
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Switching, Term, kilo
from revoletion.model.scope import WHOLE_RUN_ONLY

SIZE_IN_USE = "size in use"


class OperationParameters(SizeParameters):
    opex_spec: float | str = declare(
        number_or_series(),
        0.0,
        "currency/Wh",
        "The running cost per energy of the (first) output. For a generator, this includes its fuel",
    )
    availability: float | str = declare(number_or_series(SHARE), 1.0, "", "The share of its size that can be used")
    e_yrl_min: float | None = declare(NON_NEGATIVE, None, "Wh/year", "Least yearly output (`go` only)")
    e_yrl_max: float | None = declare(NON_NEGATIVE, None, "Wh/year", "Most yearly output (`go` only)")
    part_load_min: float = declare(SHARE, 0.0, "", "The lowest share of its size at which it can run")
    uptime_min: float = declare(
        NON_NEGATIVE, 0.0, "h", "With `part_load_min`: the least time that it runs once started"
    )
    downtime_min: float = declare(
        NON_NEGATIVE, 0.0, "h", "With `part_load_min`: the least time that it rests once stopped"
    )


@dataclass(frozen=True)
class Running:
    """A run starts with the machine off, and free to start."""

    on: bool = False
    steps: float = math.inf  # since it was last switched


class Operation:
    """The limits on a machine's output flow, of which there is `rated` per unit of size at full load."""

    def __init__(
        self,
        loader: Loader[OperationParameters],
        size: Asset,
        rated: float = 1,
        peak: float = 1,
        exclusive: bool = False,
    ) -> None:
        self.params = loader.params
        params = self.params
        self.size = size
        self.flow: Key = (loader.name, "out")
        self.status: Key = (loader.name, "status")
        self.opex = loader.price("opex_spec")
        self.maximum = rated * peak * loader.profile("availability", Quantity.SHARE, SHARE)
        self._minimum = rated * params.part_load_min
        self._switches = exclusive or params.part_load_min > 0
        if self._switches:
            require_maximum(loader, size, "part_load_min" if params.part_load_min else "exclusive_with")
        for key in ("uptime_min", "downtime_min"):
            if getattr(params, key) and not params.part_load_min:
                loader.refuse(key, "a machine that can run at 0 W never has to stop; set part_load_min above 0 too")
        for key in ("e_yrl_min", "e_yrl_max"):
            if getattr(params, key) is not None and loader.scope.rolling:
                loader.refuse(key, WHOLE_RUN_ONLY)
        if params.e_yrl_max is not None and (params.e_yrl_min or 0) > params.e_yrl_max:
            loader.refuse("e_yrl_min", f"accepted: at most e_yrl_max, {params.e_yrl_max:g}")

    def output(self, net: Network, state: Running) -> Any:
        """The solph flow."""
        switching, maximum = None, net.during(self.maximum)
        if self._switches:
            up, down = (
                math.ceil(hours / net.dt - 1e-9) for hours in (self.params.uptime_min, self.params.downtime_min)
            )
            locked = int(max((up if state.on else down) - state.steps, 0))
            if state.on and np.any(forced_off := maximum < self._minimum):  # an earlier horizon did not see it coming
                locked = min(locked, int(np.argmax(forced_off)))
            switching = Switching(self.status, state.on, locked, min(up, net.steps), min(down, net.steps))
        if self.size.key[0] != self.flow[0]:  # another block's size, which `share_size` holds it to
            upper = maximum * self.size.largest if switching else None
            return net.flow(self.flow, upper=upper, switching=switching)
        return net.sized_flow(self.flow, self.size, maximum=maximum, minimum=self._minimum, switching=switching)

    def constrain(self, net: Network) -> None:
        if not self.size.usable:
            net.omit(self.flow, self.status)
        yearly = [Term(self.flow, net.dt * net.ledger.finance.runs_per_year)]
        if self.params.e_yrl_min:
            shortfall = self._missed("e_yrl_min", self.params.e_yrl_min, -1)
            net.require(" ".join(shortfall.key), yearly, lower=self.params.e_yrl_min, summed=True, shortfall=shortfall)
        if self.params.e_yrl_max is not None:
            shortfall = self._missed("e_yrl_max", self.params.e_yrl_max, +1)
            net.require(" ".join(shortfall.key), yearly, upper=self.params.e_yrl_max, summed=True, shortfall=shortfall)

    def machine(self, bus: str, dispatch: Dispatch) -> tuple[Machine, Profile]:
        """With the most W that it can give."""
        params, size, name = self.params, dispatch.size(self.size), self.flow[0]
        yearly = math.inf if params.e_yrl_max is None else params.e_yrl_max
        machine = Machine(
            name,
            self.flow,
            bus,
            frame=self.size.key[0],
            least=size * self._minimum,
            uptime=params.uptime_min,
            downtime=params.downtime_min,
            allowance=yearly * dispatch.axis.hours / HOURS_PER_YEAR,
        )
        return machine, size * self.maximum

    def share_size(self, net: Network) -> None:
        """Name the part of the size that the output takes up in each step."""
        net.add_variable(used := (self.flow[0], SIZE_IN_USE))
        net.require(" ".join(used), [Term(self.flow), Term(used, -net.during(self.maximum))], upper=0)

    def _missed(self, key: str, limit: float, sign: int) -> Shortfall:
        name, extreme, change = self.flow[0], "least" if sign > 0 else "most", "raise" if sign > 0 else "lower"
        return Shortfall(
            (name, key),
            Need.CAP,
            lambda miss: (
                f"{name}.{key} of {kilo(limit)} kWh cannot be met: the {extreme} that {name} can give is "
                f"{kilo(limit + sign * miss[0])} kWh a year; {change} {name}.{key}"
            ),
        )

    def remedy(self, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        available = during(self.maximum, dispatch.span)
        if np.any(short_steps & (available == 0)):
            return None
        if is_at_limit(dispatch[self.flow], dispatch.size(self.size) * available, short_steps):
            return how_to_enlarge(self.size)
        return self.surplus_remedy() or (f"drop exclusive_with of {self.flow[0]}" if self._switches else None)

    def surplus_remedy(self) -> str | None:
        keys = [key for key in ("part_load_min", "uptime_min", "downtime_min") if getattr(self.params, key)]
        return f"lower {self.flow[0]}.{' or '.join(keys)}" if keys else None

    def advance(self, state: Running, kept: Dispatch) -> Running:
        if not self._switches:
            return state
        on = kept[self.status] > 0.5
        switched = np.flatnonzero(on != np.append(state.on, on[:-1]))
        return Running(bool(on[-1]), len(on) - switched[-1] if len(switched) else state.steps + len(on))
