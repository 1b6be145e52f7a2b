"""The trips that one bus drives on a service day."""

from collections.abc import Iterator
from itertools import pairwise

from revoletion.inputs.fleets.gtfs.geometry import great_circle
from revoletion.inputs.fleets.gtfs.timetable import Timetable, Trip

SAME_PLACE = 0.4  # km
LONGEST_WAIT = 3600  # s between two trips that are chained

Block = tuple[str, list[Trip]]  # its name, and its trips by departure


def blocks_of(timetable: Timetable, services: frozenset[str]) -> list[Block]:
    """A block's trips may belong to any of the services that run on the day."""
    trips = [trip for trip in timetable.trips if trip.service in services]
    groups: dict[str, list[Trip]] = {}
    loose: list[Trip] = []
    for name, trip in zip(_block_names(trips, timetable.follows), trips, strict=True):
        (groups.setdefault(name, []) if name else loose).append(trip)
    blocks = []
    for name, own in groups.items():
        agencies = sorted({trip.agency for trip in own})
        if _overlap(own) and any(trip.repeats for trip in own):
            loose += own
        elif _overlap(own) and len(agencies) > 1:  # a merged feed, in which two agencies use one id
            blocks += [(f"{agency} {name}", [trip for trip in own if trip.agency == agency]) for agency in agencies]
        else:
            blocks.append((name, own))
    return blocks + list(_chains(sorted(loose), timetable))


def _block_names(trips: list[Trip], follows: dict[str, list[str]]) -> list[str]:
    """transfers.txt ties trips to one vehicle whatever their `block_id` says."""
    leading = {name for trip in trips for name in follows.get(trip.name, ())}
    names: dict[str, str] = {}
    for trip in trips:
        if not trip.repeats:
            tied = next((names[earlier] for earlier in follows.get(trip.name, ()) if earlier in names), "")
            names[trip.name] = tied or trip.block or (f"trip {trip.name}" if trip.name in leading else "")
    return [names.get(trip.name, trip.block) for trip in trips]


def _overlap(trips: list[Trip]) -> bool:
    return any(later.start < earlier.end for earlier, later in pairwise(trips))


def _chains(trips: list[Trip], timetable: Timetable) -> Iterator[Block]:
    """Each trip goes to the bus of its route that has waited longest at its first stop, or else to another bus."""
    points = timetable.stops.points
    chains: list[list[Trip]] = []
    on_route: dict[str, list[list[Trip]]] = {}
    near: dict[tuple[int, int], bool] = {}

    def waits_for(last: Trip, trip: Trip) -> bool:
        stops = last.last_stop, trip.first_stop
        if stops not in near:
            near[stops] = bool(great_circle(points[stops[0]], points[stops[1]]) <= SAME_PLACE)
        return near[stops] and last.end <= trip.start

    for trip in trips:
        buses = [chain for chain in on_route.get(trip.route, ()) if trip.start - chain[-1].end <= LONGEST_WAIT]
        chain = min((bus for bus in buses if waits_for(bus[-1], trip)), key=lambda bus: bus[-1].end, default=[])
        if not chain:
            chains.append(chain)
            buses.append(chain)
        chain.append(trip)
        on_route[trip.route] = buses
    for chain in chains:
        first = chain[0]
        time = " at {:02}:{:02}".format(*divmod(first.start // 60, 60)) if first.repeats else ""
        yield f"trip {first.name}{time}", chain
