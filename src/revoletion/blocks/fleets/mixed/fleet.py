"""The `Fleet` itself: the caps that its sub-fleets share, and their totals. All energy and all costs are theirs."""

import copy
from collections.abc import Collection
from functools import partial
from typing import Self

import numpy as np

from revoletion.blocks.abilities import Rents, Replayable
from revoletion.blocks.base import Idle, Member, Role
from revoletion.blocks.fleets.mixed.family import Family
from revoletion.blocks.fleets.mixed.listing import members_of
from revoletion.blocks.fleets.mixed.parameters import MixedFleetParameters
from revoletion.blocks.fleets.parameters import OPTIMISED, UNCOORDINATED
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Message
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Ledger
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.mobility.rentals.simulation import Rentals
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures, over_subfleets
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Term, first_of, kilo


class Fleet(Rents, Replayable):
    """Sub-fleets of electric and combustion vehicles, or of mobile batteries, that serve one stream of requests.

    They share one link to the site. Each has rows of its own, with `type_unit` and the keys of its kind of fleet.
    """

    parameters = MixedFleetParameters
    role = Role.GROUP
    params: MixedFleetParameters

    def __init__(self, loader: Loader[MixedFleetParameters]) -> None:
        super().__init__(loader)
        family = Family.of(loader, self.name)
        self._members = tuple(member.name for member in family.members)
        self._electric = tuple(member.name for member in family.electric)
        modes = {member.name: member.params.mode_scheduling for member in family.electric}
        self._uncoordinated = [name for name, mode in modes.items() if mode == UNCOORDINATED]
        self._fail_rate = next((b.movements.fail_rate for b in loader.loaded if b.name in self._members), None)
        self._rentals: Rentals | None = None
        rules = {mode: name for name, mode in modes.items() if mode not in (OPTIMISED, UNCOORDINATED)}
        if len(rules) > 1:
            found = " and ".join(f"{name} has {mode}" for mode, name in rules.items())
            loader.refuse("subfleets", f"{found}; accepted: one of these rules in a fleet, beside uc and oc")

    @classmethod
    def members(cls, name: str, column: Column, taken: Collection[str]) -> tuple[list[Member], list[Message]]:
        return members_of(name, column, taken)

    def idle_keys(self) -> list[Idle]:
        params = self.params
        return [
            ("filename_mapper", params.data_source != "usecases", "data_source is not usecases"),
            ("power_lim_static", None not in (params.pwr_lim_s2f, params.pwr_lim_f2s), "both pwr_lim keys are set"),
        ]

    def declare(self, ledger: Ledger) -> None:
        """Each sub-fleet pays the fees on its own share of the link."""

    def build(self, net: Network, state: None) -> None:
        """The sub-fleets build it all."""

    def constrain(self, net: Network) -> None:
        """A lone sub-fleet has the caps as bounds already, unless it charges uncoordinated."""
        for direction, way in (("s2f", "in"), ("f2s", "out")):
            terms = [Term((name, way)) for name in self._electric if (name, way) in net.variables]
            is_needed = len(terms) > 1 or (way == "in" and self._uncoordinated)
            if is_needed and (limit := self.params.limit(direction)) is not None:
                key = self.params.limit_key(direction)
                shortfall = Shortfall((self.name, f"{way} cap"), Need.LEVEL, partial(self._explain, net, key))
                net.require(f"{self.name} pwr_lim_{direction}", terms, upper=limit, shortfall=shortfall)

    def _explain(self, net: Network, key: str, excess: Array) -> str:
        names = " and ".join(self._uncoordinated)
        return (
            f"{self.name} needs up to {kilo(excess.max())} kW more than its {key} allows, first at "
            f"{net.axis.label(first_of(excess))} ({kilo(excess.sum() * net.dt)} kWh in all); raise {self.name}.{key}"
            + (f", or let a rule or the optimiser schedule {names}, which charges uncoordinated" if names else "")
        )

    def rental_fleet(self) -> None:
        """The sub-fleets have the units."""

    def with_rentals(self, rentals: Rentals) -> Self:
        fleet = copy.copy(self)
        fleet._rentals, fleet._fail_rate = rentals, rentals.fail_rate
        return fleet

    def rental_log(self) -> tuple[FleetLog, Rentals] | None:
        return (self._rentals.log, self._rentals) if self._rentals else None

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        none = np.zeros(dispatch.axis.steps)
        return {(self.name, way): sum((dispatch[name, way] for name in self._electric), none) for way in ("in", "out")}

    def figures(self, dispatch: Dispatch, state: None) -> Figures:
        taken, given = (flow.max() for flow in self.flows(dispatch).values())
        return {self.name: {"fail_rate": self._fail_rate, "pwr_chg_max_observed": taken, "pwr_dis_max_observed": given}}

    def summary(self, figures: Figures) -> Figures:
        members = [figures[name] for name in self._members if name in figures]
        return {self.name: over_subfleets(figures[self.name], members)} if members else {}
