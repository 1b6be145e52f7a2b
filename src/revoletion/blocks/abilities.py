"""What only some blocks can do. A block inherits the abilities that it has, and the run asks `having` for those."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

from revoletion.blocks.backup import Backup, Generator
from revoletion.blocks.base import Block
from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.blocks.fleets.surprises import Surprises
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Ledger, Profile
from revoletion.inputs.disruptions import CHARGERS_OUT, CONSUMPTION, DELAY, UNITS_OUT
from revoletion.inputs.fleets.log import FleetLog
from revoletion.mobility.charging.rules import RuledFleet, Schedule
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.simulation import Rentals
from revoletion.mobility.timetable import Tally, Timetable
from revoletion.model.devices import Devices
from revoletion.model.dispatch import Dispatch
from revoletion.model.joint import JointNetwork, Period
from revoletion.model.service import Service

A = TypeVar("A", bound=Block)


def having(blocks: Iterable[Block], ability: type[A]) -> list[A]:
    return [block for block in blocks if isinstance(block, ability)]


class Life(NamedTuple):
    """In years."""

    new: float  # of new equipment
    left: float  # of the part that exists


class Stores(Block):
    @abstractmethod
    def backup(self, dispatch: Dispatch) -> Backup | None:
        """The stores that can bridge an outage."""

    def with_free_start(self) -> Self | None:
        """If the block starts at a given level under `go`: a copy that starts where the optimiser likes."""
        return None

    def stores_for_longer(self, hours: float) -> bool:
        """Whether it may pay the block to hold energy for much longer than this, as a seasonal store does."""
        return False


class HasBatteries(Stores):
    @property
    @abstractmethod
    def warms_up(self) -> bool:
        """Whether the block's start is found by playing the first week once before the run."""

    @abstractmethod
    def after_warm_up(self, state: Any) -> Any:
        """The state at the run's start, given that at the warm-up's end.

        Under `go` nothing is solved for a warm-up, so `state` is the first one, with the rules' schedule for the week.
        """

    @abstractmethod
    def health(self, state: Any) -> Mapping[str, float]:
        """The SOH of each battery by its owner, to record for each step of a horizon."""

    @abstractmethod
    def lifespans(self, state: Any) -> Mapping[Key, Life]:
        """Lifespans of assets that the run has shown, to use for the economics."""


class Rents(Block):
    """It may take part in the rental simulation."""

    @abstractmethod
    def rental_fleet(self) -> RentalFleet | None:
        """Its units, as the simulation sees them."""

    @abstractmethod
    def with_rentals(self, rentals: Rentals) -> Self:
        """A copy that moves as the simulation has found."""

    @abstractmethod
    def rental_log(self) -> tuple[FleetLog, Rentals] | None:
        """What the simulation has found, to save."""


class Serves(Block):
    @abstractmethod
    def services(self, dispatch: Dispatch) -> Sequence[Service]:
        """What was asked of the block, and how much of it was missed."""


class DutyShare(NamedTuple):
    """A fleet's part of the duties in a file."""

    units: int
    undriven: int  # duties that it neither drives nor leaves to a later fleet
    dist_undriven: float  # km
    is_open: bool  # whether its number of units is to be chosen by cost


class SharesDuties(Block):
    @abstractmethod
    def duty_share(self) -> DutyShare | None:
        """None if it has no duties to share."""


class ChargesUnits(HasBatteries):
    @abstractmethod
    def driving(self) -> Array:
        """The W that its units consume on the road in each step, by which typical periods are picked."""

    @abstractmethod
    def ruled_fleet(self, state: Any) -> RuledFleet | None:
        """The block as the charging rules see it at a horizon's start, if a rule charges it."""

    @abstractmethod
    def with_schedule(self, state: Any, schedule: Schedule) -> Any:
        """The state with what the charging rules have decided for the horizon."""

    @abstractmethod
    def plugs(self, state: Any, ledger: Ledger) -> Plugs:
        """When its units are at their chargers, and what a rule has them draw."""

    @abstractmethod
    def with_settled_taper(self, dispatch: Dispatch) -> Self | None:
        """If a solve could only estimate the time that tapering takes on shared chargers: a copy that counts it."""

    @abstractmethod
    def chargers_around(self, dispatch: Dispatch) -> range:
        """If its chargers were sized to a fraction: the whole counts to try."""

    @abstractmethod
    def chargers_upward(self) -> range:
        """If its chargers were counted without a look at the site: that count, and the higher ones that may help."""

    @property
    @abstractmethod
    def planned_chargers(self) -> int | None:
        """Without the spare ones. None while they are being sized."""

    @abstractmethod
    def with_chargers(self, count: int) -> Self:
        """A copy with one of those counts."""

    @abstractmethod
    def balanced_in_sum(self) -> Self | None:
        """If each of its units must end as it began, by default: a copy in which only their sum must."""


class Billed(Block):
    @abstractmethod
    def prices(self, dispatch: Dispatch) -> Mapping[Key, Profile]:
        """What a Wh costs (`buy`) and earns (`sell`) on each of its markets, to draw."""

    @abstractmethod
    def tariff_series(self) -> Sequence[Array]:
        """What its tariff changes from step to step, by which typical periods are picked."""

    @abstractmethod
    def alternatives(self) -> Sequence[Self]:
        """Copies that each assume one outcome of a choice, to be solved one by one. The first forbids nothing."""

    @abstractmethod
    def is_as_assumed(self, dispatch: Dispatch) -> bool:
        """Whether a solution bears out what this alternative assumed."""

    @abstractmethod
    def unbillable_in_periods(self) -> str | None:
        """What on its bill needs the whole run, so that typical periods cannot stand for it."""

    @abstractmethod
    def bill_periods(self, joint: JointNetwork, ledger: Ledger, periods: Mapping[str, Period]) -> None:
        """Add what is billed across the typical periods with these labels."""


class Replayable(Block):
    """It can be run step by step, without the optimiser."""

    disrupted_by: tuple[str, ...] = ()  # what a table of disruptions may say of it

    def devices(self, dispatch: Dispatch) -> Devices:
        """With the sizes and the first levels of a plan. Its `links` are entered for it."""
        return Devices()

    def scaled(self, factors: Array) -> Self:
        """A copy that reports as if its measured series had been multiplied by these."""
        return self


class Drives(Replayable):
    """Its units go away, and may come back late."""

    surprises: Surprises
    spares: tuple[str, ...]  # units

    @property
    def is_disturbed(self) -> bool:
        """Whether one replay differs from the next."""
        own = self.surprises
        chances = {
            DELAY: own.delay_p95 > own.delay_median,
            CONSUMPTION: own.consumption_spread > 0,
            CHARGERS_OUT: 0 < own.charger_availability < 1,
            UNITS_OUT: 0 < own.unit_availability < 1,
        }
        return any(chances[what] for what in self.disrupted_by)

    @abstractmethod
    def timetable(self) -> Timetable:
        """What its units are to do, apart from rentals."""

    @property
    @abstractmethod
    def open_counts(self) -> set[str]:
        """Of a design's `num_units` and `num_chargers`, those that the user has left to the program."""

    @property
    def has_charger_for_each(self) -> bool:
        return False

    @property
    @abstractmethod
    def fails_requests(self) -> bool:
        """In the plan's rental simulation."""

    @abstractmethod
    def with_more_spares(self, units: int, chargers: int) -> Self:
        """A copy to replay. It does not pay for them."""

    @abstractmethod
    def with_spares_in_use(self) -> Self:
        """A copy in which the spare units and chargers are like any other."""

    @abstractmethod
    def as_driven(self, log: FleetLog, tally: Tally) -> Self:
        """A copy that reports the movements of a replay."""


class HasCriticalLoad(Block):
    @abstractmethod
    def critical_load(self, dispatch: Dispatch) -> Mapping[str, Profile]:
        """By bus, the W that must be served in an outage. Without any, outage survival is not evaluated."""


class Generates(Block):
    @abstractmethod
    def generator(self, dispatch: Dispatch) -> Generator | None:
        """How the block makes power from another carrier in an outage."""
