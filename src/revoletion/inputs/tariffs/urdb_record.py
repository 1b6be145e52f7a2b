"""One record of a file from OpenEI's Utility Rate Database (URDB), with the spellings of all versions made one."""

import json
import math
from pathlib import Path
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_FILE_BYTES

_SPELLINGS = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "ratename": "name",
} | {f"{kind}{days}sched": f"{kind}{days}schedule" for kind in ("energy", "demand") for days in ("weekday", "weekend")}


class Record:
    """Fields by their name in lower case. Those that are empty are left out."""

    def __init__(self, path: Path, fields: dict[str, Any]) -> None:
        self.path = path
        self.fields = {_SPELLINGS.get(key, key): value for key, value in lowered(fields).items()}

    @property
    def label(self) -> str:
        bulk_id = self.fields.get("_id")
        return str(self.fields.get("label") or (bulk_id.get("$oid") if isinstance(bulk_id, dict) else bulk_id) or "")

    def error(self, field: str, cause: str) -> InputError:
        return InputError(f"{self.path}, field {field}: {cause}")

    def word(self, field: str, default: str) -> str:
        return " ".join(str(self.fields.get(field, default)).casefold().split())

    def number(self, field: str, high: float = math.inf) -> float:
        return self.to_number(self.fields.get(field, 0), field, 0, high)

    def to_number(self, value: Any, field: str, low: float = -math.inf, high: float = math.inf) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(field, f"{str(value)[:40]!r} is not a number")
        if not low <= number <= high:
            limit = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of at least {low:g}"
            raise self.error(field, f"it has {number:g}; accepted: a number {limit}")
        return number

    def listed(self, value: Any, field: str, length: int) -> list[Any]:
        if not isinstance(value, list) or len(value) != length:
            raise self.error(field, f"a list of {length} entries is needed here")
        return value

    def by_month(self, field: str, low: float = -math.inf, high: float = math.inf) -> list[float]:
        values = self.listed(self.fields.get(field, [0] * 12), field, 12)
        truths = {"true": 1, "false": 0, "none": 0}
        return [self.to_number(truths.get(str(value).casefold(), value), field, low, high) for value in values]

    def structure(self, field: str) -> list[list[dict[str, Any]]]:
        """Periods, each a list of tiers."""
        periods = self.fields.get(field, [])
        if isinstance(periods, list):  # the bulk download wraps each period's tiers in an object
            periods = [next(iter(p.values())) if isinstance(p, dict) and len(p) == 1 else p for p in periods]
            if all(isinstance(tiers, list) and all(isinstance(tier, dict) for tier in tiers) for tiers in periods):
                return [[lowered(tier) for tier in tiers] for tiers in periods]
        raise self.error(field, 'accepted: a list of periods, each a list of tiers such as {"rate": 0.1, "max": 500}')


def lowered(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.casefold(): value for key, value in fields.items() if value not in (None, "", [])}


def _content(path: Path, size: int = -1) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError.at(path, f"it is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError.at(path, f"cannot be read ({error.strerror})") from None


def is_json(path: Path) -> bool:
    start = _content(path, 256).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
    return path.suffix.casefold() == ".json" or start.startswith((b"{", b"["))


def read_record(path: Path, label: str) -> Record:
    """The file's only record, or the one with this label or name."""
    content = _content(path)
    try:
        try:
            found = json.loads(content)
        except UnicodeDecodeError:  # saved again by an editor on Windows
            found = json.loads(content.decode("cp1252", "replace"))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}); download it again") from None
    except (ValueError, RecursionError):
        raise InputError.at(path, "not valid JSON; download it again") from None
    if isinstance(found, dict):
        if "error" in found:
            raise InputError.at(path, f"it holds no tariff, but the service's error {str(found['error'])[:200]}")
        found = found.get("items", [found])
    if not (isinstance(found, list) and found and all(isinstance(item, dict) for item in found)):
        raise InputError.at(path, "it holds no tariff")
    records = [Record(path, item) for item in found]
    chosen = [r for r in records if not label or label.casefold() in (r.label.casefold(), r.word("name", ""))]
    if len(chosen) != 1:
        choices = "; ".join(f"{record.label} ({record.fields.get('name', 'no name')})" for record in records[:5])
        problem = f"it holds {len(chosen)} tariffs" + (f" called {label!r}" if label else "")
        raise InputError.at(
            path, f"{problem}; pick one with {path.name}#LABEL: {choices}{' ...' if len(records) > 5 else ''}"
        )
    return chosen[0]
