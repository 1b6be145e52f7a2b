"""Remarks as a client reads them: what was found, with the blocks' labels, and without keys, lines or remedies."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from revoletion.common.messages import Amount, Message, Phrase, Remark
from revoletion.outputs.page import money

Finding = list[Any]  # a template and its values, which may be findings

UNSAID = "A warning on the inputs bears on this result; it stands among the assumptions"
_FOR_PLANNERS = re.compile(r"[a-z\d]_[a-z]|\bscenario\.[a-z]|--[a-z]|#[a-z]+=|\b(?:lines?|key) \d|, key \w")
_FILE = re.compile(r"[^\s/\\]+\.(?:csv|txt|xlsx|json|epw|zip|feather)\b|'[^']*'")


def finding_record(text: str) -> Finding | None:
    """As plain JSON values, if the text has kept its finding."""
    return _stored(text.finding) if isinstance(text, Remark) and text.finding else None


def _stored(value: Any) -> Any:
    match value:
        case Message():
            return _stored(value.finding)
        case Phrase():
            return [value.template, *map(_stored, value.values)]
        case Path():
            return value.name
        case Amount():
            return money(value)
        case Integral():
            return int(value)
        case Real() if math.isfinite(value):
            return float(value)
        case Real():
            return [str(value)]
    return str(value)


def _worded(finding: Finding, labels: Mapping[str, str]) -> str:
    keys: list[str] = []

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return Phrase(value[0], tuple(map(restored, value[1:])))
        return labels.get(value, value)

    def noted(block: str, key: str) -> str:
        keys.append(key)
        return key

    said = restored(finding).worded(noted)
    return UNSAID if keys else said


class ClientWording:
    """For the remarks of one run. It keeps the planner's wording of each that it has changed."""

    def __init__(self, digests: Iterable[Mapping[str, Any]]) -> None:
        self._findings: dict[str, Finding] = {}
        self._labels: dict[str, str] = {}
        names = set()
        for digest in digests:
            self._findings |= digest.get("findings", {})
            self._labels = digest.get("labels", {}) | self._labels
            names |= {digest["name"], *(block[key] for block in digest.get("blocks", ()) for key in ("name", "id"))}
        self._names = sorted((name for name in names if _FOR_PLANNERS.search(name)), key=len, reverse=True)
        self.in_full: dict[str, None] = {}

    def __call__(self, text: str) -> str:
        finding = finding_record(text) or self._findings.get(text)
        said = rest = _worded(finding, self._labels) if finding else text
        for name in self._names:
            rest = rest.replace(name, "")
        if _FOR_PLANNERS.search(_FILE.sub("", rest)):  # as in stored results, which have only the finished text
            said = UNSAID
        if said != text:
            self.in_full[text] = None
        return said
