"""What all fleets share: their units, where their movements come from, and the costs and revenues of driving."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import pandas as pd

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Drives, DutyShare, Rents, Serves, SharesDuties
from revoletion.blocks.base import DesignItem, Idle, Role
from revoletion.blocks.fleets.movements.parameters import MovementParameters
from revoletion.blocks.fleets.movements.shared_file import SharedFile, Sharer
from revoletion.blocks.fleets.movements.sources import Movements, load_movements
from revoletion.blocks.fleets.movements.split import duty_share
from revoletion.blocks.fleets.surprises import SurpriseParameters, load_surprises
from revoletion.blocks.loader import Loader
from revoletion.common.limits import MAX_UNITS
from revoletion.common.messages import Phrase, phrase
from revoletion.common.warnings import warn
from revoletion.economics.assets import FREE, Offer, Price
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Account, Asset, Key, Ledger
from revoletion.economics.parameters import EarningParameters
from revoletion.inputs.disruptions import DELAY, UNITS_OUT
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import ANY_NUMBER, FLAG, NON_NEGATIVE, Number
from revoletion.mobility.duties.rotation import ChargingPolicy
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.simulation import Rentals
from revoletion.mobility.timetable import Tally, Timetable
from revoletion.model.design import SPARES, UNITS
from revoletion.model.devices import Depot, Devices
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.rows import kilo
from revoletion.model.service import Service
from revoletion.physics.vehicle import Charger, Vehicle


def bought_in_year_0(part: str, what: str) -> Any:
    return declare(FLAG, None, "", f"`capex_existing` for {what}, if it differs", also=(f"capex_preexisting_{part}",))


class FleetParameters(SurpriseParameters, MovementParameters, sizing.LifeParameters, EarningParameters):
    spare_units: int = declare(
        Number(0, MAX_UNITS, whole=True), 0, "", "Units that are bought on top of `num`. Only a replay uses them"
    )
    capex_existing: bool = sizing.capex_existing()
    capex_glider: float = declare(
        NON_NEGATIVE,
        0.0,
        "currency",
        "The price of one vehicle, without its battery if `capex_spec` prices that",
        also=("capex_fix_glider",),
    )
    capex_glider_preexisting: bool | None = bought_in_year_0("glider", "the units without their batteries")
    mntex_glider: float = declare(
        NON_NEGATIVE, 0.0, "currency/year", "The yearly maintenance cost of one vehicle", also=("mntex_fix_glider",)
    )
    ls_glider: float | None = declare(Number(0.1), None, "years", "Lifespan of a unit without its battery; None: `ls`")
    crev_spec_time: float = declare(ANY_NUMBER, 0.0, "currency/h", "Revenue for time away from base")

    def is_bought(self, part: str) -> bool:
        """Whether the gliders, the chargers or the batteries (`storage`) that exist are paid for in year 0."""
        own = getattr(self, f"capex_{part}_preexisting")
        return self.capex_existing if own is None else own

    def address(self, name: str, key: str) -> Phrase:
        """Where the user sets a key of the fleet with this name."""
        return phrase("`%s.%s`", name, key)


class DistanceParameters(Parameters):
    opex_spec_dist: float = declare(
        ANY_NUMBER,
        0.0,
        "currency/km",
        "The cost per km driven, such as tyres and wear. For combustion vehicles it includes the fuel",
    )
    crev_spec_dist: float = declare(ANY_NUMBER, 0.0, "currency/km", "The revenue per km driven")


class DrivingParameters(DistanceParameters):
    opex_spec_unserved: float | None = declare(
        NON_NEGATIVE,
        None,
        "currency/km",
        "The cost of each km that is asked for but not driven. None: such a fleet may not be ranked",
    )


def with_own_grant(loader: Loader[FleetParameters], charger: Offer) -> Offer:
    """The cap for each charger becomes a share, which holds however chargers are counted."""
    share, most = (loader.params.readable(f"grant_{key}_charger", None) for key in ("share", "max"))
    if most is not None:
        price = charger.in_year(charger.capex, loader.scope.stage.start if loader.scope.stage else 0)
        share = min(1 if share is None else share, most / price if price else 1)
    return replace(charger, grant_share=share)


def one_piece(loader: Loader[FleetParameters], name: str, *, is_needed: bool) -> Asset:
    """One glider or charger, which lasts as long as its own key says, or else `ls`."""
    params = loader.params
    price, lifespan = Price.of(params, f"capex_{name}"), getattr(params, f"ls_{name}")
    if price.value and is_needed and lifespan is None:
        sizing.warn_without_lifespan(loader)
    mntex = Price.of(params, "mntex_glider") if name == "glider" else FREE
    offer = Offer(price, price, mntex, lifespan=lifespan or params.ls, ccr=params.ccr)
    offer = with_own_grant(loader, offer) if name == "charger" else offer
    paid = params.is_bought(name)
    return Asset((loader.name, name), 1, offer, capex_existing=paid, age=params.age_installed, is_size=False)


class UnitFleet(Rents, Serves, Drives, SharesDuties):
    """Units of one kind, as a block of their own or as a sub-fleet."""

    role = Role.FLEET
    size_unit = "Wh"
    params: FleetParameters
    kind: ClassVar[Literal["vehicle", "battery", "combustion"]]

    def __init__(
        self, loader: Loader[FleetParameters], vehicle: Vehicle | None = None, policy: ChargingPolicy | None = None
    ) -> None:
        super().__init__(loader)
        params = self.params
        self.movements = load_movements(loader, self._file(loader), vehicle, policy or ChargingPolicy())
        self.demand, self.log = self.movements.demand, self.movements.log
        self._duty_share = duty_share(loader, self.movements.roster)
        self.rentals: Rentals | None = None
        self.parts = tuple(loader.claim(unit) for unit in self.log.units)
        self.log = replace(self.log, units=self.parts)
        if params.data_source == "events" and getattr(params, "ext_dc_on_rentals", False):
            self.log = replace(self.log, atdc=~self.log.atbase)
        self.spares = tuple(loader.claim(f"{self.name}{len(self.parts) + k}") for k in range(params.spare_units))
        self.surprises = load_surprises(loader)
        self.disrupted_by = (UNITS_OUT, DELAY)
        self._tally: Tally | None = None  # of a replay
        glider = one_piece(loader, "glider", is_needed=bool(self.parts))
        counts = (self.typed.count, self.movements.found, len(self.parts))
        self._own_count: int = next(count for count in counts if count is not None)  # without a design
        self.assets = self._for_each_unit(glider)

    def _file(self, loader: Loader[Any]) -> SharedFile:
        return SharedFile(loader, self.kind, {self.name: Sharer(self.name, self.params.count)}, self.name)

    def _for_each_unit(self, asset: Asset) -> list[Asset]:
        """And then for each spare one. Those, and units that a design has beyond the scenario's own, are new."""
        each = (replace(asset, key=(unit, asset.key[1])) for unit in (*self.parts, *self.spares))
        # In a later stage all that was not there before is bought, and a unit that was there may become a spare.
        is_later = self.scope.stage and self.scope.stage.start
        return [own if row < self._own_count or is_later else own.as_addition() for row, own in enumerate(each)]

    def idle_keys(self) -> list[Idle]:
        params, burns_fuel = self.params, self.kind == "combustion"
        return [
            ("ls_glider", not params.capex_glider, "`capex_glider` is 0"),
            ("detour speed_deadhead", not params.deadhead, "deadhead is False"),
            (
                "layover_min layover_stops",
                burns_fuel and params.data_source == "gtfs",
                "combustion vehicles do not charge",
            ),
        ]

    def design_items(self, found: Mapping[Key, float] | None) -> dict[Key, DesignItem]:
        is_missing = found is None and self.params.count is None
        units = DesignItem(None if is_missing else len(self.parts) + len(self.spares), True)
        return {(self.name, UNITS): units} | self._designed_spares(UNITS)

    def _designed_spares(self, count: str) -> dict[Key, DesignItem]:
        """Those that the scenario itself asks for need no row."""
        row = self.scope.designed(self.name, SPARES[count])
        return {(self.name, SPARES[count]): DesignItem(row.quantity if row else 0, False)}

    def devices(self, dispatch: Dispatch) -> Devices:
        return Devices((self._depot(dispatch),))

    def _depot(self, dispatch: Dispatch) -> Depot:
        none = (0.0,) * len(self.parts)
        return Depot(self.name, self.parts, none, none, Vehicle(0, Charger()))

    def timetable(self) -> Timetable:
        if self.demand:
            return Timetable("rental")
        axis, roster = self.scope.axis, self.movements.roster
        if roster:
            return Timetable.of_duties(
                self.log, axis, roster.duties, roster.assignment.units, roster.unserved, roster.why_not
            )
        kind = "session" if self.params.data_source == "sessions" else "trip"
        return Timetable(kind, self.log, source=self.params.filename, dist_unserved=self.movements.dist_unserved)

    @property
    def open_counts(self) -> set[str]:
        return {UNITS} if self.typed.count is None and self.params.data_source != "sessions" else set()

    @property
    def fails_requests(self) -> bool:
        return bool(self.rentals and self.rentals.failures)

    def with_more_spares(self, units: int, chargers: int) -> Self:
        fleet, first = copy.copy(self), len(self.parts) + len(self.spares)
        fleet.spares = (*self.spares, *(f"{self.name}{first + k}" for k in range(units)))
        if chargers:
            spare = self.params.readable("spare_chargers", 0) + chargers
            fleet.params = self.params.model_copy(update={"spare_chargers": spare})
        return fleet

    def with_spares_in_use(self) -> Self:
        fleet = copy.copy(self)
        fleet.parts, fleet.spares = (*self.parts, *self.spares), ()
        return fleet

    def as_driven(self, log: FleetLog, tally: Tally) -> Self:
        fleet = copy.copy(self)
        fleet.log, fleet.rentals, fleet._tally = log, None, tally
        fleet.movements = Movements(log, dist_unserved=tally.dist_unserved)
        return fleet

    def duty_share(self) -> DutyShare | None:
        return self._duty_share

    def rental_fleet(self) -> RentalFleet | None:
        return self._rental_fleet(self.demand) if self.demand else None

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        return RentalFleet(self.name, self.kind, len(self.parts), demand)

    def with_rentals(self, rentals: Rentals) -> Self:
        if rentals.e_road > 1 and self._price("opex_spec_road") is None:
            warn(
                "free_road_charging",
                "%s: trips need %s kWh more than the batteries hold. That counts as charged on the road, at no cost; "
                "set opex_spec_road, or long_trips to fail",
                self.name,
                kilo(rentals.e_road),
            )
        fleet = copy.copy(self)
        fleet.rentals, fleet.log = rentals, replace(rentals.log, units=self.parts)
        return fleet

    def rental_log(self) -> tuple[FleetLog, Rentals] | None:
        return (self.log, self.rentals) if self.rentals else None

    def _use(self) -> list[tuple[str, float, float]]:
        """Each unit's hours away and km in the run."""
        return [(unit, *self.log.use(row, self.scope.steps, self.scope.axis.dt)) for row, unit in enumerate(self.parts)]

    @property
    def _dist_unserved(self) -> float:
        return self.rentals.dist_failed if self.rentals else self.movements.dist_unserved

    @property
    def _e_road(self) -> float:
        return own.e_road if (own := self.rentals or self._tally) else 0.0

    def _price(self, key: str) -> Price | None:
        """None if it is left out, or no key of this kind of fleet."""
        is_set = key in self.params.declarations() and getattr(self.params, key) is not None
        return Price.of(self.params, key) if is_set else None

    def declare(self, ledger: Ledger) -> None:
        def book(owner: str, account: Account, key: str, quantity: float) -> None:
            ledger.book(owner, account, self._price(key) or FREE, quantity)

        for row, (unit, hours, distance) in enumerate(self._use()):
            given = self.log.consumption[row, self.scope.run].sum() * self.scope.axis.dt
            distance += 0 if self.log.towed is None else self.log.towed[row, self.scope.run].sum()
            book(unit, Account.REVENUE, "crev_spec_time", hours)
            book(unit, Account.REVENUE, "crev_spec_energy", given)
            book(unit, Account.REVENUE, "crev_spec_dist", distance)
            book(unit, Account.OPEX, "opex_spec_dist", distance)
            book(unit, Account.CO2, "co2_spec_dist", distance)
        book(self.name, Account.OPEX, "opex_spec_unserved", self._dist_unserved)
        book(self.name, Account.OPEX, "opex_spec_road", self._e_road)

    def services(self, dispatch: Dispatch) -> list[Service]:
        yearly, name = self.scope.finance.runs_per_year, self.name
        earns = any((self._price(f"crev_spec_{per}") or FREE).value > 0 for per in ("time", "energy", "dist"))
        key = f"{name}.{'crev_spec_time' if self.kind == 'battery' else 'opex_spec_unserved'}"
        driven, missed = sum(distance for *_, distance in self._use()) * yearly, self._dist_unserved * yearly
        services = [Service("distance", driven + missed, missed, earns or bool(self._price("opex_spec_unserved")), key)]
        if self.kind == "vehicle":
            road = self._e_road * yearly
            used = float(self.log.consumption[:, self.scope.run].sum()) * dispatch.axis.dt * yearly
            priced = self._price("opex_spec_road") is not None
            services.append(Service("driving energy", used + road, road, priced, f"{name}.opex_spec_road"))
        if self.kind == "battery" and self.rentals:
            asked, failed = self.rentals.requests * yearly, self.rentals.failures * yearly
            services.append(Service("battery rentals", asked, failed, earns, key))
        if self._tally and self.params.data_source == "sessions":
            services.append(Service("sessions", self._tally.asked, self._tally.missed, False, "").times(yearly))
        elif self._tally and self.kind == "battery":
            services.append(Service("battery rentals", self._tally.asked, self._tally.missed, earns, key).times(yearly))
        elif self._tally and not driven + missed:
            services.append(Service("trips", self._tally.asked, self._tally.missed, earns, "").times(yearly))
        return [service for service in services if service.asked]

    def tables(self, dispatch: Dispatch, state: Any) -> dict[str, pd.DataFrame]:
        return self.movements.tables(self.parts, dispatch)

    def figures(self, dispatch: Dispatch, state: Any) -> Figures:
        yearly = self.scope.finance.runs_per_year
        units = {
            unit: {"use_rate": hours / dispatch.axis.hours, "dist_sim": distance, "dist_yrl": distance * yearly}
            for unit, hours, distance in self._use()
        }
        own = {
            "use_rate": ratio(sum(unit["use_rate"] for unit in units.values()), len(units)),
            "fail_rate": (self.rentals or self.movements).fail_rate,
            "dist_sim": sum(unit["dist_sim"] for unit in units.values()),
            "dist_yrl": sum(unit["dist_yrl"] for unit in units.values()),
            "dist_yrl_unserved": self._dist_unserved * yearly,
            "e_yrl_road": self._e_road * yearly,
            **self.movements.figures(),
            "num_units": len(self.parts) + len(self.spares),
        }
        return {self.name: own | ({"e_sim_road": self.rentals.e_road} if self.rentals else {})} | units
