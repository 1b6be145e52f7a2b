"""Lengths on the earth and along a feed's shapes, in km. A point is a latitude and a longitude, in its last axis."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.fleets.gtfs.feed import Feed, FeedFile
from revoletion.inputs.units import SCALES

_EARTH_RADIUS = 6371.0088
# No field says which of these `shape_dist_traveled` has.
_UNITS = np.array([float(SCALES[unit].size) for unit in ("m", "ft", "km", "mi")])
_AS_NEAR = 0.03  # a shape that passes a stop twice is about as near to it each time


def great_circle(one: Array, other: Array) -> Array:
    (lat1, lon1), (lat2, lon2) = (np.radians(point).T for point in (one, other))
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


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
    unit: float  # km per unit of `shape_dist_traveled`; NaN if the shape has none

    def between(self, first: Array, last: Array) -> float:
        """From where the shape first passes one stop to where it last passes another: it may reach beyond both."""
        start, end = self._passes(first)[0], self._passes(last)[-1]
        return float(end - start if end > start else self.along[-1])

    def _passes(self, stop: Array) -> Array:
        flat = np.radians(self.points - stop) * _EARTH_RADIUS * (1, np.cos(np.radians(stop[0])))
        steps = np.diff(flat, axis=0)
        shares = np.clip(-(flat[:-1] * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12), 0, 1)
        gaps = np.hypot(*(flat[:-1] + shares[:, None] * steps).T)
        return (self.along[:-1] + shares * np.diff(self.along))[gaps <= gaps.min() + _AS_NEAR]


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
            span = stated[stop - 1] - stated[first]
            unit = _UNITS[np.abs(np.log(along[-1] / span / _UNITS)).argmin()] if span > 0 else np.nan
            shapes[name] = Shape(own, along, float(unit))
    return shapes
