"""Lengths along a feed's shapes, in km. A point is a latitude and a longitude, in its last axis."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.fleets.gtfs.feed import Feed, FeedFile
from revoletion.inputs.place import EARTH_RADIUS, great_circle

SAME_PLACE = 0.4
SHORTEST_SHARE = 0.8  # of the line through a trip's stops, which may stand beside the road
_AS_NEAR = 0.03  # a shape that passes a stop twice is about as near to it each time


def points_of(file: FeedFile, prefix: str, *, required: bool) -> Array:
    columns = {f"{prefix}_lat": 90, f"{prefix}_lon": 180}
    points = np.column_stack([file.numbers(column, required=required) for column in columns])
    for values, (column, most) in zip(points.T, columns.items(), strict=True):
        file.refuse(np.abs(values) > most, column, f"is not between -{most} and {most}")
    return points


@dataclass(frozen=True)
class Shape:
    points: Array
    along: Array  # km from the first point
    stated: Array | None  # `shape_dist_traveled`, in whatever unit

    def length(self, stops: Array, stated: Array, straight: float) -> float:
        """Of a trip, given its first and last stop, their `shape_dist_traveled`, and the line through all its stops."""
        least = SHORTEST_SHARE * straight
        if great_circle(*stops) <= SAME_PLACE:  # a loop, whose shape may begin a little after its stop
            least = max(least, SAME_PLACE)
        if self.stated is not None and stated[1] > stated[0]:
            ends = np.interp(stated, self.stated, self.along)
            points = np.column_stack([np.interp(ends, self.along, own) for own in self.points.T])
            if (great_circle(points, stops) <= SAME_PLACE).all() and ends[1] - ends[0] >= least:
                return float(ends[1] - ends[0])
        # From where the shape first passes one stop to where it last passes the other: it may reach beyond both.
        for near in (_AS_NEAR, SAME_PLACE):
            if (km := self._passes(stops[1], near)[-1] - self._passes(stops[0], near)[0]) >= least:
                return float(km)
        return float(self.along[-1])

    def _passes(self, stop: Array, near: float) -> Array:
        flat = np.radians(self.points - stop) * EARTH_RADIUS * (1, np.cos(np.radians(stop[0])))
        steps = np.diff(flat, axis=0)
        shares = np.clip(-(flat[:-1] * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12), 0, 1)
        gaps = np.hypot(*(flat[:-1] + shares[:, None] * steps).T)
        return (self.along[:-1] + shares * np.diff(self.along))[gaps <= gaps.min() + near]


def read_shapes(feed: Feed, wanted: list[str]) -> dict[str, Shape]:
    columns = ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
    file = feed.read("shapes.txt", columns, ("shape_dist_traveled",))
    file = file.take(np.flatnonzero(file.positions("shape_id", wanted) >= 0))
    owners = file.positions("shape_id", wanted)
    order = np.lexsort((file.numbers("shape_pt_sequence", required=True), owners))
    points, stated = points_of(file, "shape_pt", required=True)[order], file.numbers("shape_dist_traveled")[order]
    bounds = np.searchsorted(owners[order], np.arange(len(wanted) + 1))
    shapes = {}
    for name, first, stop in zip(wanted, bounds, bounds[1:], strict=False):
        own = points[first:stop]
        along = np.append(0.0, np.cumsum(great_circle(own[:-1], own[1:])))
        if along[-1] > 0:
            rises = (np.diff(stated[first:stop]) >= 0).all()
            shapes[name] = Shape(own, along, stated[first:stop] if rises else None)
    return shapes
