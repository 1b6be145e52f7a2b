"""Handing out units to bookings, first come first served, in one simpy environment.

The clock counts steps. Fractions of a step put its events in order, so that a unit which comes back in the very
step in which a request's patience ends still serves it.
"""

import math
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence

import numpy as np
import simpy

from revoletion.common.time_axis import TimeAxis
from revoletion.mobility.rentals.bookings import NO_REX, NO_UNIT, Booking, Claim
from revoletion.mobility.rentals.choice import Offer
from revoletion.mobility.rentals.fleet import RentalFleet, whole_steps

RELEASE = 0.0
ASK = 0.25
CHOOSE = 0.375
GIVE_UP_ON_PACKS = 0.5  # may free a vehicle
LOOK_AGAIN = 0.625
GIVE_UP_ON_VEHICLE = 0.75

Units = tuple[int, ...]
Process = Generator[simpy.Event, Units, None]


def _at(env: simpy.Environment, time: float) -> simpy.Event:
    return env.timeout(max(time - env.now, 0))


class Pool:
    """The free units of a fleet, longest free first, and the queue for them. Nobody overtakes in the queue."""

    def __init__(self, env: simpy.Environment, fleet: RentalFleet, dt: float) -> None:
        self._env = env
        self._give_up = GIVE_UP_ON_PACKS if fleet.kind == "battery" else GIVE_UP_ON_VEHICLE
        self._free = deque(range(fleet.num))
        self._queue: deque[tuple[int, simpy.Event]] = deque()
        self._first_charge = int(whole_steps(np.array(fleet.first_charge_hours(dt)), dt))
        self._holds_before = fleet.kind != "battery"
        self._free_since = [-math.inf] * fleet.num
        self.awaiting_packs = 0  # vehicles that are claimed, but stay at base if they find none

    def take(self, claim: Claim, held_before: int = 0) -> Generator[simpy.Event, Units, Units]:
        """All the claimed units at once, or none when patience has run out. They leave `held_before` steps later."""
        deadline = math.floor(self._env.now) + claim.patience + self._give_up
        if (ready := claim.ready - held_before + ASK) > self._env.now and claim.ready:
            yield _at(self._env, min(ready, deadline))
            if ready > deadline:
                return ()
        answer = self._env.event()
        self._queue.append((claim.count, answer))
        self._serve()
        if not answer.triggered:
            _at(self._env, deadline).callbacks.append(lambda _: self._refuse(answer))
        return (yield answer)

    @property
    def has_free(self) -> bool:
        return bool(self._free) and not self._queue

    def is_ready(self, claim: Claim) -> bool:
        """Whether units that nobody has claimed could leave now. A vehicle must have had its recharge time."""
        if not self.has_free or claim.count > len(self._free) or claim.ready > self._env.now:
            return False
        return not self._holds_before or self.charged_at(self._free[0], claim) <= self._env.now

    def charged_at(self, vehicle: int, claim: Claim) -> int:
        return int(max(self._free_since[vehicle] + claim.recharge, claim.ready))

    def take_ready(self, claim: Claim) -> Units:
        return tuple(self._free.popleft() for _ in range(claim.count))

    def release_charged(self, booking: Booking, claim: Claim, departure: int) -> None:
        """Packs are free once they are full: those that left before their first charge was over also finish that."""
        unfinished = max(self._first_charge - departure, 0)
        self.release_at(departure + booking.duration + claim.recharge + unfinished, claim.units)

    def release(self, units: Iterable[int]) -> None:
        for unit in units:
            self._free.append(unit)
            self._free_since[unit] = math.floor(self._env.now)
        self._serve()

    def release_unused(self, vehicle: Units) -> None:
        """It has been at base all along, and that time counts for its next rental."""
        self._free.extendleft(vehicle)
        self._serve()

    def release_at(self, step: int, units: Iterable[int]) -> None:
        _at(self._env, step + RELEASE).callbacks.append(lambda _: self.release(units))

    def _refuse(self, answer: simpy.Event) -> None:
        if not answer.triggered:
            answer.succeed(())
            self._serve()

    def _serve(self) -> None:
        while self._queue:
            count, answer = self._queue[0]
            if not answer.triggered:  # refused ones stay until they reach the head: removing them is not linear
                if count > len(self._free):
                    return
                answer.succeed(tuple(self._free.popleft() for _ in range(count)))
            self._queue.popleft()


def serve_bookings(fleets: Sequence[RentalFleet], requests: Sequence[Sequence[Offer]], axis: TimeAxis) -> None:
    """Fill in the departure and units of one offer for each request, or the reason why its first failed."""
    arrivals = [
        (booking.step - (0 if fleet.kind == "battery" else booking.own.recharge), booking, fleet)
        for (fleet, booking), *others in requests
        if not (booking.reason or others)
    ]
    arrivals.sort(key=lambda arrival: (arrival[0], arrival[1].step, arrival[2].name))
    # A vehicle that is full at the start has had its recharge time before it.
    env = simpy.Environment(initial_time=min(arrivals[0][0], 0) if arrivals else 0)
    pools = {fleet.name: Pool(env, fleet, axis.dt) for fleet in fleets}

    def arrive() -> Process:
        for step, booking, fleet in arrivals:
            if step + ASK > env.now:
                yield _at(env, step + ASK)
            if fleet.kind == "battery":
                env.process(_rent_packs(env, booking, pools[fleet.name]))
            else:
                env.process(_rent_vehicle(env, fleet, booking, pools))

    env.process(arrive())
    env.process(_choose(env, [offers for offers in requests if len(offers) > 1], pools, axis.steps))
    env.run()


def _choose(
    env: simpy.Environment, requests: Sequence[Sequence[Offer]], pools: Mapping[str, Pool], steps: int
) -> Process:
    """A request that several sub-fleets could serve claims none: in each step it takes the first that is ready."""
    coming = deque(sorted(requests, key=lambda offers: offers[0][1].step))
    serving = [pools[name] for name in {fleet.name for offers in requests for fleet, _ in offers}]
    waiting: list[Sequence[Offer]] = []
    step = 0
    while waiting or coming:
        step = step + 1 if waiting else coming[0][0][1].step
        yield _at(env, step + CHOOSE)
        while coming and coming[0][0][1].step == step:
            waiting.append(coming.popleft())
        if not any(pool.has_free for pool in serving) and step < steps:
            continue
        still_waiting = []
        for offers in waiting:
            first = offers[0][1]
            # Past the end of the time axis, only as long again is played through.
            if step > min(first.step + first.own.patience, 2 * steps):
                first.reason = NO_UNIT
            elif not any(_leave(fleet, booking, pools, step) for fleet, booking in offers):
                still_waiting.append(offers)
        waiting = still_waiting


def _leave(fleet: RentalFleet, booking: Booking, pools: Mapping[str, Pool], step: int) -> bool:
    """Hand out the units, if they and their range extenders are all ready now."""
    pool, rex_pool = pools[fleet.name], pools.get(fleet.rex_cs or "")
    if not pool.is_ready(booking.own) or (booking.rex and rex_pool and not rex_pool.is_ready(booking.rex)):
        return False
    booking.departure, booking.own.units = step, pool.take_ready(booking.own)
    if fleet.kind == "battery":
        pool.release_charged(booking, booking.own, step)
    else:
        pool.release_at(step + booking.duration, booking.own.units)
    if booking.rex and rex_pool:
        booking.rex.asked, booking.rex.units = step, rex_pool.take_ready(booking.rex)
        rex_pool.release_charged(booking, booking.rex, step)
    return True


def _rent_packs(env: simpy.Environment, booking: Booking, pool: Pool) -> Process:
    packs = yield from pool.take(booking.own)
    if not packs:
        booking.reason = NO_UNIT
        return
    booking.departure, booking.own.units = math.floor(env.now), packs
    pool.release_charged(booking, booking.own, booking.departure)


def _rent_vehicle(env: simpy.Environment, fleet: RentalFleet, booking: Booking, pools: Mapping[str, Pool]) -> Process:
    pool, rex_pool = pools[fleet.name], pools.get(fleet.rex_cs or "")
    vehicle = yield from pool.take(booking.own, booking.own.recharge)
    if not vehicle:
        # It is too late to charge one that returns, but one that waits for packs may be given back charged.
        steps = range(max(booking.step, math.floor(env.now) + 1), booking.step + booking.own.patience + 1)
        for step in steps if pool.awaiting_packs else ():
            yield _at(env, step + LOOK_AGAIN)
            if _leave(fleet, booking, pools, step):
                return
        booking.reason = NO_UNIT
        return
    departure = max(booking.step, math.floor(env.now), pool.charged_at(vehicle[0], booking.own))
    if booking.rex and rex_pool:
        pool.awaiting_packs += 1
        yield _at(env, departure + ASK)
        booking.rex.asked = departure
        booking.rex.units = yield from rex_pool.take(booking.rex)
        pool.awaiting_packs -= 1
        if not booking.rex.units:
            booking.reason = NO_REX
            pool.release_unused(vehicle)
            return
        departure = math.floor(env.now)
        rex_pool.release_charged(booking, booking.rex, departure)
    booking.departure, booking.own.units = departure, vehicle
    pool.release_at(departure + booking.duration, vehicle)
