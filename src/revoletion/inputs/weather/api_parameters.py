"""The parameter files that describe an array to PVGIS or Solcast."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Self, TypeVar

from revoletion.common.errors import InputError
from revoletion.common.messages import NOWHERE, Where, place_of
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell, Parameters, complaint, declare
from revoletion.inputs.parameters.kinds import FLAG, Choice, Kind, Number
from revoletion.inputs.tables.cells import parse_number, quoted
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.weather.pv_array import MODULE_KEYS, PVArray


class Keyword(Choice):
    """A choice in any letter case, whose value is spelt as the service wants it."""

    def __init__(self, *words: str) -> None:
        super().__init__(*words, other_spellings={word.casefold(): word for word in words})


class HorizonSteps(Kind):
    accepts = 'heights from 0 to 90 degrees with decimal points, clockwise from north, such as "[45, 30, 0, 0]"'

    def parse(self, text: str, decimal: str | None) -> tuple[float, ...]:
        if text.startswith("[") != text.endswith("]"):
            raise ValueError(text)
        parts = text.strip("[]()").split(";" if ";" in text else ",")
        heights = tuple(parse_number(part) for part in parts)
        if not all(0 <= height <= 90 for height in heights):
            raise ValueError(text)
        return heights


DATABASES = Keyword(*(f"PVGIS-{name}" for name in ("SARAH3", "ERA5", "SARAH2", "SARAH", "NSRDB", "COSMO", "CMSAF")))
CELL_TYPES = Keyword("crystSi", "CIS", "CdTe", "Unknown")
MOUNTINGS = Choice("free", "building")
TRACKERS = Number(0, 5, whole=True)
SOLCAST_TRACKERS = ("fixed", "horizontal_single_axis")  # by PVGIS's number


class PvgisParameters(Parameters):
    raddatabase: str | None = declare(DATABASES, None, "", "Radiation database; None lets PVGIS pick one for the site")
    pvtechchoice: str = declare(CELL_TYPES, "crystSi", "", "Cell technology")
    mountingplace: str = declare(MOUNTINGS, "free", "", "Free-standing or part of a building")
    optimalangles: bool = declare(FLAG, True, "", "PVGIS chooses tilt and azimuth")
    optimal_surface_tilt: bool = declare(FLAG, True, "", "PVGIS chooses the tilt")
    surface_azimuth: float = declare(Number(0, 360, below_high=True), 0.0, "°", "North 0, east 90, south 180")
    surface_tilt: float = declare(Number(0, 90), 0.0, "°", "From the horizontal")
    trackingtype: int = declare(TRACKERS, 0, "", "0 is fixed; 1 to 5 are PVGIS's trackers")
    usehorizon: bool = declare(FLAG, False, "", "Shading by the horizon")
    userhorizon: tuple[float, ...] | None = declare(HorizonSteps(), None, "°", "In place of PVGIS's own horizon")

    @classmethod
    def parse(cls, cells: Mapping[str, Cell], place: Where = NOWHERE) -> Self:
        parameters = super().parse(cells, place)
        if parameters.usehorizon and parameters.userhorizon and parameters.optimalangles:
            cause = "PVGIS cannot find optimal angles under a horizon of your own; set optimalangles to False"
            raise InputError(complaint(place, "userhorizon", cells["userhorizon"], cause))
        return parameters

    def for_array(self, array: PVArray) -> Self:
        """With the keys of the PV block in place of the file's rows."""
        stated: dict[str, object] = {
            "raddatabase": array.database,
            "pvtechchoice": array.type_cell,
            "mountingplace": array.mountingplace,
            "trackingtype": array.trackingtype,
            "usehorizon": True if array.horizon else array.horizon_shading,
            "userhorizon": array.horizon,
        }
        if array.azimuth is not None:
            stated |= {"surface_azimuth": array.azimuth % 360, "optimalangles": False}
        if array.tilt is not None:
            stated |= {"surface_tilt": array.tilt, "optimal_surface_tilt": False, "optimalangles": False}
        merged = self.model_copy(update={key: value for key, value in stated.items() if value is not None})
        if array.tilt and array.azimuth is None and self.optimalangles and merged.trackingtype in (0, 5):
            raise InputError("PVGIS cannot find the best azimuth for a given tilt; set azimuth too (south is 180)")
        if merged.usehorizon and merged.userhorizon and merged.optimalangles:
            raise InputError(
                "PVGIS cannot find the best angles under a horizon of your own; set azimuth (south is 180)"
            )
        return merged


class SolcastParameters(Parameters):
    """What is left out is left to Solcast."""

    azimuth: float | None = declare(Number(-180, 180), None, "°", "North 0, east -90, south 180")
    tilt: float | None = declare(Number(0, 90), None, "°", "From the horizontal")
    array_type: str | None = declare(Choice(*SOLCAST_TRACKERS), None, "", "Fixed or tracking")
    terrain_shading: bool | None = declare(FLAG, None, "", "Shading by the terrain")

    def for_array(self, array: PVArray) -> Self:
        """With the keys of the PV block in place of the file's rows."""
        if (array.trackingtype or 0) >= len(SOLCAST_TRACKERS):
            raise InputError(f"Solcast has no trackingtype {array.trackingtype}; accepted: 0 (fixed) or 1")
        array.warn_of_unused(
            ("azimuth", "tilt", "trackingtype", *MODULE_KEYS), "Solcast", "has its own data and terrain"
        )
        stated = {
            "azimuth": None if array.azimuth is None else 180 - (array.azimuth + 180) % 360,  # counted anticlockwise
            "tilt": array.tilt,
            "array_type": None if array.trackingtype is None else SOLCAST_TRACKERS[array.trackingtype],
            "terrain_shading": array.horizon_shading,
        }
        return self.model_copy(update={key: value for key, value in stated.items() if value is not None})


P = TypeVar("P", bound=Parameters)


def load_parameters(folder: InputFolder, filename: str | None, subfolder: str, model: type[P]) -> P:
    if not filename:
        return model.parse({})
    path = folder.find(filename, subfolder)
    return folder.cached((model, path), lambda: _read(path, model))


def _read(path: Path, model: type[P]) -> P:
    """Rows of a name and a value, usually below the header `parameter,value`."""
    table = read_table(path)
    header = table.find_header(lambda cells: {"parameter", "value"} <= {cell.casefold() for cell in cells})
    titles = ["parameter", "value"] if header is None else [cell.casefold() for cell in table.row(header)]
    if header is None and table.row(0)[0].casefold() not in model.spellings():
        raise table.error(0, "a parameter file begins with the header parameter,value; is this a file of weather?")
    cells: dict[str, Cell] = {}
    for i in range(0 if header is None else header + 1, len(table)):
        row = [*table.row(i), ""]
        name, text = row[titles.index("parameter")], row[titles.index("value")]
        key = re.sub(r"[\s-]+", "_", name.casefold())
        if key.startswith("#") or (key, text.casefold()) == ("parameter", "value"):
            continue
        if text and not name:
            raise table.error(i, f"the value {quoted(text)} has no parameter name before it")
        if any(cell for j, cell in enumerate(row) if j >= len(titles) or not titles[j]):
            raise table.error(i, f"{name} has more than one value; put a list or a decimal comma in double quotes")
        if not text and key not in model.spellings():  # such as "tilt=30", which must not pass for a note
            raise table.error(i, f"{quoted(name)} is no parameter with a value; begin a note with #")
        earlier = cells.setdefault(key, Cell(text, table.decimal, f"line {table.line(i)}"))
        if earlier.text != text:
            raise table.error(i, f"{name} has another value in {earlier.origin}; keep one")
    return model.parse(cells, place_of(path))
