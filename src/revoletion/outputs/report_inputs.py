"""The report's part on the input files: what was understood of each, with a small picture of its mean day."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from revoletion.inputs.understood import Understood
from revoletion.outputs.presentation import KM_IN

_HEIGHT = 30  # of the picture, in its own units


@dataclass(frozen=True)
class InputRow:
    file: dict[str, Any]  # as `input_records` gives it
    scenarios: list[str]  # empty if all that read any file read this one
    bars: list[tuple[int, float, float]]  # the hour, and the top and the height of its bar
    low: float
    high: float

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", self.file["file"])[-1]


def input_records(files: Iterable[Understood]) -> list[dict[str, Any]]:
    """For a digest, as plain JSON values."""
    records = (asdict(file) | {"mean_day": list(file.mean_day)} for file in files)
    return [{key: value for key, value in record.items() if key != "details"} for record in records]


def input_rows(digests: Iterable[dict[str, Any]], distance: str = "km") -> list[InputRow]:
    """Each reading of a file once. Digests of earlier releases have none."""
    readers = [digest for digest in digests if digest.get("inputs")]
    found: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for digest in readers:
        for file in digest["inputs"]:
            for key in ("sum", "peak"):
                if (unit := file[f"{key}_unit"]).startswith("km") and file[key] is not None:
                    file = file | {key: file[key] / KM_IN[distance], f"{key}_unit": distance + unit[2:]}
            found.setdefault(repr(file), (file, []))[1].append(digest["name"])
    return [
        InputRow(file, names if len(names) < len(readers) else [], *_picture(file["mean_day"]))
        for file, names in found.values()
    ]


def _picture(day: Sequence[float | None]) -> tuple[list[tuple[int, float, float]], float, float]:
    """Bars from the line of 0, and the values at the picture's lower and upper edge."""
    known = {hour: value for hour, value in enumerate(day) if value is not None}
    low, high = min([0.0, *known.values()]), max([0.0, *known.values()])
    scale = _HEIGHT / (high - low or 1)
    bars = [
        (hour, round((high - max(value, 0)) * scale, 2), round(abs(value) * scale, 2)) for hour, value in known.items()
    ]
    return bars, low, high
