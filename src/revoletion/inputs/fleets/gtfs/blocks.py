"""The trips that one bus drives on a service day."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from revoletion.inputs.fleets.gtfs.geometry import SAME_PLACE
from revoletion.inputs.fleets.gtfs.timetable import Timetable, Trip
from revoletion.inputs.place import great_circle

LONGEST_WAIT = 3600  # s between two trips that are chained

Block = tuple[str, list[Trip]]  # its name, and its trips by departure


def trips_of(timetable: Timetable, services: frozenset[str]) -> tuple[list[Trip], list[Trip]]:
    """The trips of a day, and those that only repeat one of them, as where two calendars overlap."""
    seen: dict[tuple, Trip] = {}
    trips, doubles = list[Trip](), list[Trip]()
    for trip in (trip for trip in timetable.trips if trip.service in services):
        first = seen.setdefault((trip.start, trip.end, trip.route, trip.block, trip.first_stop, trip.last_stop), trip)
        # Without a block, one service may well send two buses at once.
        is_double = first is not trip and (trip.block or trip.service != first.service)
        (doubles if is_double else trips).append(trip)
    return trips, doubles


def blocks_of(timetable: Timetable, trips: list[Trip]) -> list[Block]:
    """A block's trips may belong to any of the services that run on the day."""
    groups: dict[str, list[Trip]] = {}
    loose: list[Trip] = []
    for trip in trips:
        (groups.setdefault(trip.block, []) if trip.block else loose).append(trip)
    blocks = []
    for name, own in groups.items():
        agencies = sorted({trip.agency for trip in own})
        if _overlap(own) and any(trip.repeats for trip in own):
            loose += own
        elif _overlap(own) and len(agencies) > 1:  # a merged feed, in which two agencies use one id
            blocks += [(f"{agency} {name}", [trip for trip in own if trip.agency == agency]) for agency in agencies]
        else:
            blocks.append((name, own))
    blocks = _linked([*blocks, *(("", [trip]) for trip in loose)], timetable.follows)
    unnamed = sorted(own for name, own in blocks if not name)
    return [block for block in blocks if block[0]] + list(_chains(unnamed, timetable))


def _linked(blocks: list[Block], follows: dict[str, list[str]]) -> list[Block]:
    """transfers.txt ties trips to one vehicle whatever their `block_id` says. Trips without a block have no name."""
    trips = {trip.name: trip for _, own in blocks for trip in own if not trip.repeats}
    homes = {trip: k for k, (_, own) in enumerate(blocks) for trip in own}
    links = [(trips[one], trip) for trip in trips.values() for one in follows.get(trip.name, ()) if one in trips]
    leading, following = set[Trip](), set[Trip]()
    for earlier, later in sorted(links):
        if earlier.end > later.start or earlier in leading or later in following:
            continue  # a bus cannot be in two places, or split as a train can
        leading.add(earlier)
        following.add(later)
        if (i := homes[earlier]) == (j := homes[later]):
            continue
        (name, one), (other_name, other) = blocks[i], blocks[j]
        joined, left = sorted(one + other), []
        if _overlap(joined):  # the two buses swap what they have yet to drive
            cut, other_cut = one.index(earlier) + 1, other.index(later)
            joined, left = one[:cut] + other[other_cut:], [other[:other_cut], one[cut:]]
            left = [left[0] + left[1]] if not _overlap(left[0] + left[1]) else left
        blocks[i], blocks[j] = (name or other_name, joined), ("", [])
        homes |= dict.fromkeys(joined, i)
        for own in filter(None, left):
            homes |= dict.fromkeys(own, len(blocks))
            blocks.append((own[0].block and f"{own[0].block} from trip {own[0].name}", own))
    return [block for block in blocks if block[1]]


def _overlap(trips: list[Trip]) -> bool:
    return any(later.start < earlier.end for earlier, later in pairwise(trips))


def _chains(runs: list[list[Trip]], timetable: Timetable) -> Iterator[Block]:
    """Each run of trips goes to the bus of its route that has waited longest at its first stop, or to another bus.

    Some feeds have a route for each direction. A bus whose route does not go on may then take one that none leads to.
    """
    points = timetable.stops.points
    firsts: dict[str, set[int]] = {}
    lasts: dict[str, set[int]] = {}
    for trip in timetable.trips if runs else ():
        firsts.setdefault(trip.route, set()).add(trip.first_stop)
        lasts.setdefault(trip.route, set()).add(trip.last_stop)

    @cache
    def is_near(stop: int, other: int) -> bool:
        return bool(great_circle(points[stop], points[other]) <= SAME_PLACE)

    def queue(trip: Trip, stop: int, termini: dict[str, set[int]]) -> tuple[str, str]:
        return trip.agency, trip.route if any(is_near(stop, other) for other in termini[trip.route]) else ""

    chains: list[list[Trip]] = []
    waiting: dict[tuple[str, str], list[list[Trip]]] = {}
    for run in runs:
        trip = run[0]
        buses = waiting.setdefault(queue(trip, trip.first_stop, lasts), [])
        buses[:] = [bus for bus in buses if trip.start - bus[-1].end <= LONGEST_WAIT]
        ready = (bus for bus in buses if bus[-1].end <= trip.start and is_near(bus[-1].last_stop, trip.first_stop))
        if chain := min(ready, key=lambda bus: bus[-1].end, default=[]):
            buses.remove(chain)
        else:
            chains.append(chain)
        chain += run
        waiting.setdefault(queue(run[-1], run[-1].last_stop, firsts), []).append(chain)
    for chain in chains:
        first = chain[0]
        time = " at {:02}:{:02}".format(*divmod(first.start // 60, 60)) if first.repeats else ""
        yield f"trip {first.name}{time}", chain
