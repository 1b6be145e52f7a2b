"""Handing out units to bookings, first come first served, in one simpy environment.

The clock counts steps. Fractions of a step put its events in order, so that a unit which comes back in the very
step in which a request's patience ends still serves it.
"""

import math
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence

import numpy as np
import simpy

from revoletion.mobility.rentals.bookings import NO_REX, NO_UNIT, Booking, Claim
from revoletion.mobility.rentals.fleet import RentalFleet, whole_steps

RELEASE = 0.0
ASK = 0.25
GIVE_UP_ON_PACKS = 0.5  # may free a vehicle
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
        self._free: deque[int] = deque()
        self._queue: deque[tuple[int, simpy.Event]] = deque()
        self._first_charge = int(whole_steps(np.array(fleet.first_charge_hours(dt)), dt))
        self.release(range(fleet.num))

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

    def release_charged(self, booking: Booking, claim: Claim, departure: int) -> None:
        """Packs are free once they are full: those that left before their first charge was over also finish that."""
        unfinished = max(self._first_charge - departure, 0)
        self.release_at(departure + booking.duration + claim.recharge + unfinished, claim.units)

    def release(self, units: Iterable[int]) -> None:
        self._free.extend(units)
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


def serve_bookings(fleets: Sequence[RentalFleet], bookings: Mapping[str, Sequence[Booking]], dt: float) -> None:
    """Fill in each booking's departure and units, or the reason why it failed."""
    arrivals = [
        (booking.step - (0 if fleet.kind == "battery" else booking.own.recharge), booking, fleet)
        for fleet in fleets
        for booking in bookings[fleet.name]
        if not booking.reason
    ]
    arrivals.sort(key=lambda arrival: (arrival[0], arrival[1].step, arrival[2].name))
    # A vehicle that is full at the start has had its recharge time before it.
    env = simpy.Environment(initial_time=min(arrivals[0][0], 0) if arrivals else 0)
    pools = {fleet.name: Pool(env, fleet, dt) for fleet in fleets}

    def arrive() -> Process:
        for step, booking, fleet in arrivals:
            if step + ASK > env.now:
                yield _at(env, step + ASK)
            if fleet.kind == "battery":
                env.process(_rent_packs(env, booking, pools[fleet.name]))
            else:
                env.process(_rent_vehicle(env, booking, pools[fleet.name], pools.get(fleet.rex_cs or "")))

    env.process(arrive())
    env.run()


def _rent_packs(env: simpy.Environment, booking: Booking, pool: Pool) -> Process:
    packs = yield from pool.take(booking.own)
    if not packs:
        booking.reason = NO_UNIT
        return
    booking.departure, booking.own.units = math.floor(env.now), packs
    pool.release_charged(booking, booking.own, booking.departure)


def _rent_vehicle(env: simpy.Environment, booking: Booking, pool: Pool, rex_pool: Pool | None) -> Process:
    vehicle = yield from pool.take(booking.own, booking.own.recharge)
    if not vehicle:
        booking.reason = NO_UNIT
        return
    departure = math.floor(env.now) + booking.own.recharge
    if booking.rex and rex_pool:
        yield _at(env, departure + ASK)
        booking.rex.asked = departure
        booking.rex.units = yield from rex_pool.take(booking.rex)
        if not booking.rex.units:
            booking.reason = NO_REX
            pool.release(vehicle)
            return
        departure = math.floor(env.now)
        rex_pool.release_charged(booking, booking.rex, departure)
    booking.departure, booking.own.units = departure, vehicle
    pool.release_at(departure + booking.duration, vehicle)
