"""A machine between carriers: heat pump, boiler, electrolyser, fuel cell, CHP.

buses --in_<carrier>--> converter --out, out_<carrier>--> buses
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Generates, Replayable
from revoletion.blocks.backup import Generator
from revoletion.blocks.base import ELECTRIC, Port, Role, loss_tie_break
from revoletion.blocks.loader import Loader
from revoletion.blocks.operation import SIZE_IN_USE, Operation, OperationParameters, Running
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.common.warnings import logger
from revoletion.economics.ledger import Account, Asset, Key, Ledger, Profile, during
from revoletion.inputs.parameters import kinds
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import (
    CARRIER,
    CELSIUS,
    EFFICIENCY,
    NON_NEGATIVE,
    POSITIVE,
    Text,
    number_or_series,
)
from revoletion.inputs.series.reader import Quantity
from revoletion.model.devices import Devices
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.physics.aging import ZERO_CELSIUS

_LEAST_LIFT = 5.0  # K; Carnot's COP grows without bound as the lift goes to 0
_COP_KEYS = ("cop_quality", "temp_supply", "temp_source")


class ConverterParameters(OperationParameters):
    inputs: dict[str, float] = declare(
        kinds.Mapping(CARRIER, EFFICIENCY, "{'gas': 0.8, 'h2': 0.2}"),
        REQUIRED,
        "",
        "The carriers that it takes, each with its share of the total input",
    )
    outputs: dict[str, float | str] = declare(
        kinds.Mapping(CARRIER, number_or_series(POSITIVE), "{'ac': 0.35, 'heat': 0.5}"),
        REQUIRED,
        "",
        "The carriers that it gives, each with its efficiency as a number or a time series. With `cop_quality`, write"
        " `{'heat': 'cop'}`",
    )
    cop_quality: float | None = declare(
        EFFICIENCY, None, "", "For a heat pump: its coefficient of performance as a share of the ideal (Carnot) one"
    )
    temp_supply: float | str | None = declare(
        number_or_series(CELSIUS), None, "°C", "With `cop_quality`: the temperature that it supplies"
    )
    temp_source: float | str | None = declare(
        kinds.Either(CELSIUS, Text("the name of a PVSource or of a time series file")),
        None,
        "°C",
        "With `cop_quality`: the temperature of the air, ground or water that it draws on",
    )
    beta: float | None = declare(
        NON_NEGATIVE,
        None,
        "",
        "For an extraction CHP plant: the power (first output) that is lost per unit of heat (second output). The "
        "optimiser then chooses the heat",
    )
    pwr_peak_ratio: float = declare(POSITIVE, 1.0, "", "The highest output in a step, divided by the size")
    co2_spec: float | str = declare(number_or_series(NON_NEGATIVE), 0.0, "kg/Wh", "Emissions of the first output")
    co2_captured_spec: float = declare(NON_NEGATIVE, 0.0, "kg/Wh", "CO2 that is captured, per total input")
    mode_of: str | None = declare(
        Text("the name of a Converter"), None, "", "An earlier converter whose size and purchase this mode shares"
    )
    exclusive_with: str | None = declare(
        Text("the name of a Converter"), None, "", "Another converter that cannot run in the same step"
    )


class Converter(Generates, Replayable):
    """A machine between carriers. Its size in W, its opex and its limits refer to the first output."""

    parameters = ConverterParameters
    role = Role.CONVERTER
    params: ConverterParameters

    def __init__(self, loader: Loader[ConverterParameters]) -> None:
        super().__init__(loader)
        params = self.params
        self._machine = self._load_machine(loader) if params.mode_of else None
        self.size: Asset = self._machine.size if self._machine else sizing.load_size(loader)
        self.assets = [] if self._machine else sizing.with_fixed_part(loader, self.size)
        converters = loader.neighbours_with(ConverterParameters)
        self._modes = [b.name for b in converters if (b.params.mode_of or "").casefold() == self.name.casefold()]
        self._co2 = loader.profile("co2_spec", Quantity.CO2, NON_NEGATIVE)
        self._rival = (
            loader.neighbour("exclusive_with", "Converter", ConverterParameters) if params.exclusive_with else None
        )
        named = {(b.params.exclusive_with or "").casefold() for b in loader.neighbours_with(ConverterParameters)}
        exclusive = bool(self._rival) or self.name.casefold() in named
        self._operation = Operation(loader, self.size, peak=params.pwr_peak_ratio, exclusive=exclusive)
        self._main = next(iter(params.outputs), "")
        self._factors = {
            carrier: self._cop(loader)
            if carrier == self._main and self._has_cop(factor)
            else loader.profile("outputs", Quantity.FACTOR, POSITIVE, factor)
            for carrier, factor in params.outputs.items()
        }
        self._taken = {carrier: (self.name, f"in_{carrier}") for carrier in params.inputs}
        self._given = {carrier: (self.name, f"out_{carrier}") for carrier in params.outputs} | {
            self._main: self.outflow
        }
        self.ports = [Port(flow, carrier, supplies=False) for carrier, flow in self._taken.items()]
        self.ports += [Port(flow, carrier, supplies=True) for carrier, flow in self._given.items()]
        self._check(loader)

    def _load_machine(self, loader: Loader[ConverterParameters]) -> Converter | None:
        """The converter that this one is a further mode of."""
        named = loader.neighbour("mode_of", "Converter", ConverterParameters)
        machine = next((block for block in loader.loaded if named and block.name == named.name), None)
        if named and (not machine or machine.params.mode_of):
            loader.refuse("mode_of", "accepted: a converter with a size of its own that scenario.blocks lists earlier")
            return None
        own = sizing.SizeParameters.declarations()
        for key in (*own, "part_load_min"):
            is_default = getattr(self.params, key) == ConverterParameters.declarations()[key].default
            if machine and not is_default and key.startswith(("size", "invest", "capex", "mntex", "part_load")):
                loader.refuse(key, f"a mode has the size and the costs of {machine.name}; accepted: None")
        return machine

    def _check(self, loader: Loader[ConverterParameters]) -> None:
        params = self.params
        if not math.isclose(sum(params.inputs.values()), 1, abs_tol=1e-6):
            loader.refuse("inputs", f"the shares add up to {sum(params.inputs.values()):g}; accepted: a sum of 1")
        if not params.outputs:
            loader.refuse("outputs", "accepted: at least one carrier with its factor")
        if both := sorted(params.inputs.keys() & params.outputs.keys()):
            loader.refuse("outputs", f"{both[0]} is an input too; give the net amount on one side")
        if params.beta is not None and (len(params.outputs) != 2 or list(params.outputs)[1] in ELECTRIC):
            loader.refuse("beta", "it needs two outputs, first the power and then the heat")
        elif params.beta is not None:
            power, heat = self._factors.values()
            if np.any(params.beta * heat >= power):  # its size, which limits the power, would not limit the heat
                loader.refuse("beta", f"full heat would leave no power; accepted: below {np.min(power / heat):.3g}")

    def _has_cop(self, factor: float | str) -> bool:
        return str(factor).casefold() == "cop" or any(getattr(self.params, key) is not None for key in _COP_KEYS)

    def _cop(self, loader: Loader[ConverterParameters]) -> Profile:
        missing = [key for key in _COP_KEYS if getattr(self.params, key) is None]
        for key in missing:
            loader.refuse(key, f"a COP from temperatures needs all of {', '.join(_COP_KEYS)}")
        if missing:
            return 1.0
        logger.info("%s: the factor of %s comes from cop_quality and the temperatures", self.name, self._main)
        supply = loader.profile("temp_supply", Quantity.TEMPERATURE, CELSIUS)
        lift = supply - loader.temperature("temp_source")
        if np.any(lift < _LEAST_LIFT):
            loader.warn("temp_source", f"where it is not {_LEAST_LIFT:g} K below temp_supply, that lift is assumed")
        return self.params.cop_quality * (supply + ZERO_CELSIUS) / np.maximum(lift, _LEAST_LIFT)  # type: ignore[operator]

    def declare(self, ledger: Ledger) -> None:
        ledger.rate(self.outflow, Account.OPEX, self._operation.opex)
        ledger.rate(self.outflow, Account.CO2, self._co2)
        for flow in self._taken.values():
            ledger.rate(flow, Account.CO2, -self.params.co2_captured_spec)

    def start(self) -> Running:
        return Running()

    def build(self, net: Network, state: Running) -> None:
        if self.size.usable:
            eps = loss_tie_break(float(np.mean(sum(self._factors.values()))))
            inputs = {net.bus(carrier): net.flow(flow, eps=eps) for carrier, flow in self._taken.items()}
            factors: dict = {net.bus(carrier): share for carrier, share in self.params.inputs.items()}
            outputs = {}
            for carrier, flow in self._given.items():
                target = net.bus(carrier)
                given = self._operation.output(net, state) if carrier == self._main else net.flow(flow)
                if self.params.beta is not None:  # the machine makes both in full, and part of each is withheld
                    inner = net.junction((self.name, f"made_{carrier}"))
                    net.link(inner, target, given)
                    net.sink((self.name, f"withheld_{carrier}"), inner, net.flow((self.name, f"withheld_{carrier}")))
                    target, given = inner, net.flow()
                outputs[target], factors[target] = given, net.during(self._factors[carrier])
            net.converter((self.name, "machine"), inputs, outputs, factors)
        else:
            net.omit(*(port.flow for port in self.ports))
        self._operation.constrain(net)
        if self._machine or self._modes:
            self._operation.share_size(net)

    def constrain(self, net: Network) -> None:
        if self.params.beta is not None and self.size.usable:
            heat = list(self._given.values())[1]
            terms = [Term((self.name, f"withheld_{self._main}")), Term(heat, -self.params.beta)]
            net.require(f"{self.name} power lost to heat", terms, lower=0, upper=0)
        if self._modes:
            used = [key for mode in (self.name, *self._modes) if (key := (mode, SIZE_IN_USE)) in net.variables]
            net.require(f"{self.name} shared by its modes", [*map(Term, used), Term(self.size.key, -1)], upper=0)
        if self._rival:
            statuses = [Term(self._operation.status), Term((self._rival.name, "status"))]
            net.require(f"{self.name} or {self._rival.name}", statuses, upper=1)

    def advance(self, state: Running, kept: Dispatch) -> Running:
        return self._operation.advance(state, kept)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        total = np.sum([dispatch[flow] for flow in self._taken.values()], axis=0)
        main = {(self.name, f"out_{self._main}"): dispatch[self.outflow]}
        return {self.inflow: total} | super().flows(dispatch) | main

    def generator(self, dispatch: Dispatch) -> Generator | None:
        bus = next((carrier for carrier in self._factors if carrier in ELECTRIC), None)
        if (
            bus is None
            or set(self.params.inputs) & set(ELECTRIC)
            or (self._machine and self._machine.generator(dispatch))
        ):
            return None
        factor, main = (during(self._factors[carrier], dispatch.span) for carrier in (bus, self._main))
        most = dispatch.size(self.size) * during(self._operation.maximum, dispatch.span) * factor / main
        return Generator(bus, most, {carrier: share / factor for carrier, share in self.params.inputs.items()})

    def devices(self, dispatch: Dispatch) -> Devices:
        """An extraction plant is two modes: with all its heat, and with none."""
        plain, most = self._operation.machine(self.bus(self._main), dispatch)
        inputs = tuple((flow, self.bus(carrier)) for carrier, flow in self._taken.items())
        plain = replace(plain, inputs=inputs, rival=self._rival.name if self._rival else "")
        others = {carrier: flow for carrier, flow in self._given.items() if carrier != self._main}
        full = replace(plain, byproducts=tuple((flow, self.bus(carrier)) for carrier, flow in others.items()))
        modes = {full: self._factors[self._main]}  # with their first output per input
        if self.params.beta is not None:
            power, heat = self._factors.values()
            modes = {full: power - self.params.beta * heat, replace(plain, name=f"{self.name} without heat"): power}
        measured: dict[Key, Profile] = {}
        for mode, main in modes.items():
            measured[mode.name, "out"] = most
            measured |= {(mode.name, self._taken[own][1]): share / main for own, share in self.params.inputs.items()}
            if mode.byproducts:
                measured |= {(mode.name, flow[1]): self._factors[own] / main for own, flow in others.items()}
        return Devices(tuple(modes), measured)

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        return self._operation.remedy(short_steps, dispatch) if bus in self._given else None

    def surplus_remedy(self, bus: str) -> str | None:
        return self._operation.surplus_remedy() if bus in self._given else None
