"""How a PV array is built and where it faces, as the keys of its block say."""

from dataclasses import dataclass, fields

from revoletion.common.warnings import caveat
from revoletion.inputs.place import Place

STEEPEST_USUAL_TILT = 35.0  # °

# Scenario files that spell out every key have these values where they mean nothing in particular.
_ORDINARY = {"trackingtype": 0, "database": "PVGIS-SARAH3", "type_cell": "crystSi", "mountingplace": "free"}


@dataclass(frozen=True)
class PVArray:
    """None where the block does not say."""

    azimuth: float | None = None  # °, north 0, east 90
    tilt: float | None = None  # °, flat 0
    trackingtype: int | None = None  # as PVGIS numbers them
    horizon_shading: bool | None = None
    horizon_custom: tuple[float, ...] | None = None  # °, at equal distances clockwise from north
    database: str | None = None
    type_cell: str | None = None
    mountingplace: str | None = None

    @property
    def horizon(self) -> tuple[float, ...] | None:
        """The user's own horizon, unless shading is switched off."""
        return None if self.horizon_shading is False else self.horizon_custom

    @property
    def has_geometry(self) -> bool:
        return self.azimuth is not None or self.tilt is not None or bool(self.trackingtype or self.horizon)

    def orientation(self, place: Place) -> tuple[float, float]:
        """Tilt and azimuth. Left open, the array faces the equator, tilted by the latitude up to 35°."""
        tilt = min(abs(place.latitude), STEEPEST_USUAL_TILT) if self.tilt is None else self.tilt
        return tilt, (180.0 if place.latitude >= 0 else 0.0) if self.azimuth is None else self.azimuth

    def warn_of_unused(self, used: tuple[str, ...], source: str, reason: str) -> None:
        """A key that is set must not pass as if it had worked."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        del values["horizon_shading"]  # it only allows shading where a horizon is known
        unused = [key for key, value in values.items() if key not in used and value not in (None, _ORDINARY.get(key))]
        if unused:
            verb = "has" if len(unused) == 1 else "have"
            caveat(
                "no_effect", "%s, so the PV block's %s %s no effect", reason, " and ".join(unused), verb, where=source
            )


UNSTATED = PVArray()
MODULE_KEYS = ("type_cell", "mountingplace")
GEOMETRY_KEYS = ("azimuth", "tilt", "trackingtype", "horizon_custom")
