"""Sub-fleets: the three kinds of fleet, with their requests, caps and fees taken from the `Fleet` that lists them.

site --in--> sub-fleet --peer_out--.
site <-out-- sub-fleet <--peer_in--+-- each other electric sub-fleet

That is the same as one lossless bus with one link to the site, and it shows whose energy has passed the link.
"""

import math
from dataclasses import replace
from typing import Any

from revoletion.blocks.backup import Backup, SharedLink
from revoletion.blocks.base import Idle
from revoletion.blocks.battery import OPT
from revoletion.blocks.fleets.combustion import ICEVSystem
from revoletion.blocks.fleets.electric import ElectricFleet, FleetState
from revoletion.blocks.fleets.fleet import UnitFleet
from revoletion.blocks.fleets.mixed import parameters as keys
from revoletion.blocks.fleets.mixed.family import FOLDER, Family
from revoletion.blocks.fleets.movements.shared_file import SharedFile
from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.blocks.fleets.packs import BatteryCommoditySystem
from revoletion.blocks.fleets.parameters import OPTIMISED, PLUGGED
from revoletion.blocks.fleets.vehicles import VehicleCommoditySystem
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Ledger
from revoletion.mobility.charging.rules import RuledFleet
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.model.devices import Depot
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.network import Network
from revoletion.model.rows import Term

INHERITED = ("fleet", "system", "data_source", "filename", "power_lim_static")

_PEER_TIE_BREAK = 0.5  # less than that of the way through the site


class SubFleet(UnitFleet):
    folder = FOLDER

    def __init__(self, loader: Loader[Any]) -> None:
        family = Family.of(loader, loader.params.fleet)
        self.fleet, self._listed_as = family.name, family.listed_name(loader.name)
        self._has_siblings = len(family.members) > 1
        typed = {key: cell for key, cell in loader.params.cells.items() if key not in INHERITED}
        super().__init__(replace(loader, params=loader.params.model_copy(update={"cells": typed})))

    def _file(self, loader: Loader[Any]) -> SharedFile:
        return Family.of(loader, self.fleet).file_of(self.name)

    def rental_fleet(self) -> RentalFleet | None:
        own = super().rental_fleet()
        return own and replace(own, part_of=self.fleet, listed_as=self._listed_as)

    def rental_log(self) -> None:
        """The fleet saves that of all its units."""

    def figures(self, dispatch: Dispatch, state: Any) -> Figures:
        figures = super().figures(dispatch, state)
        if self._has_siblings:  # a request that fails does so in the fleet as a whole
            figures[self.name]["fail_rate"] = None
        return figures


class ElectricSubFleet(SubFleet, ElectricFleet):
    params: keys.ElectricSubFleetParameters

    def __init__(self, loader: Loader[keys.ElectricSubFleetParameters]) -> None:
        params, family = loader.params, Family.of(loader, loader.params.fleet)
        settled: dict[str, Any] = {"lvl_cap": params.capability(family.params)}
        if params.soc_min_binds_driving:
            settled["soc_reserve"] = params.soc_min
        self._reserve_binds_rules = params.soc_min_binds_driving
        super().__init__(replace(loader, params=params.model_copy(update=settled)))
        self._prices |= {
            "sys_chg": family.loader.price("opex_spec_s2f"),
            "sys_dis": family.loader.price("opex_spec_f2s"),
        }
        self._limit_in, self._limit_out = family.params.limit("s2f"), family.params.limit("f2s")

        electric = family.electric
        peers = [each for each in electric if each.name != self.name and self.parts]
        self._gives = bool(peers) and self.params.lvl_cap != "ud"
        self._takes = any(each.params.capability(family.params) != "ud" for each in peers)
        self._exchange = (electric[0].name if electric else self.name, "fleet bus")
        plans_alone = params.mode_scheduling != OPTIMISED or params.charger_sharing == PLUGGED
        if peers and self._limit is not None and params.chargers == OPT and plans_alone:
            cause = f"the count would depend on the other sub-fleets behind the limit of {family.name}"
            loader.refuse("chargers", f"{cause}; accepted: a number, or switched chargers with mode_scheduling oc")

    def idle_keys(self) -> list[Idle]:
        return [
            ("pwr_dis eff_dis_ac eff_dis_dc", self.is_ruled, "only mode_scheduling oc discharges"),
            *super().idle_keys(),
        ]

    def ruled_fleet(self, state: FleetState) -> RuledFleet | None:
        ruled = super().ruled_fleet(state)
        return ruled and replace(ruled, behind=self.fleet)

    def plugs(self, state: FleetState, ledger: Ledger) -> Plugs:
        own, most_in = super().plugs(state, ledger), math.inf if self._limit_in is None else self._limit_in
        return replace(own, link=own.link._replace(name=self.fleet, most_in=most_in))

    def build(self, net: Network, state: FleetState) -> None:
        super().build(net, state)
        if not (self._gives or self._takes):
            return
        own, exchange = net.junction((self.name, "bus")), net.junction(self._exchange)
        if self._takes:
            net.link(
                exchange, own, net.flow((self.name, "peer_in"), upper=len(self.parts) * self.vehicle.charger.power)
            )
        if self._gives:
            net.link(own, exchange, net.flow((self.name, "peer_out"), eps=_PEER_TIE_BREAK))
            given = [Term(self.outflow), Term((self.name, "peer_out"))]
            own_units = [Term((unit, "out"), -1) for unit in self.parts]
            net.require(f"{self.name} gives only what its units give", given + own_units, upper=0)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        ways = [way for way, is_there in (("peer_in", self._takes), ("peer_out", self._gives)) if is_there]
        return super().flows(dispatch) | {(self.name, way): dispatch[self.name, way] for way in ways}

    def _depot(self, dispatch: Dispatch) -> Depot:
        most_in = math.inf if self._limit_in is None else self._limit_in
        return replace(super()._depot(dispatch), family=self.fleet, most_in=most_in)

    def backup(self, dispatch: Dispatch) -> Backup | None:
        most_in, most_out = (math.inf if limit is None else limit for limit in (self._limit_in, self._limit_out))
        backup, weight = super().backup(dispatch), len(self.parts) * self.params.pwr_dis
        return backup and replace(backup, behind=SharedLink(self.fleet, most_in, most_out, weight))


class VehicleSubFleet(ElectricSubFleet, VehicleCommoditySystem):
    parameters = keys.VehicleSubFleetParameters
    params: keys.VehicleSubFleetParameters


class PackSubFleet(ElectricSubFleet, BatteryCommoditySystem):
    parameters = keys.PackSubFleetParameters
    params: keys.PackSubFleetParameters


class CombustionSubFleet(SubFleet, ICEVSystem):
    parameters = keys.CombustionSubFleetParameters
    params: keys.CombustionSubFleetParameters


BY_TYPE: dict[str, type[SubFleet]] = {"ev": VehicleSubFleet, "mb": PackSubFleet, "icev": CombustionSubFleet}
