"""Digests as the report presents them: each block under its label, and all in one unit of distance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from revoletion.outputs.digest_series import Digest

KM_IN = {"km": 1.0, "mi": 1.609344}
SHOWN_ONLY = ("label", "title", "distance_unit")  # the keys that change no result

# The lists of a digest whose entries name a block, with the key or the position of that name.
_NAMING: dict[str, Any] = {
    **dict.fromkeys(("energy", "purchases"), "block"),
    "bill_items": "connection",
    **dict.fromkeys(("charging", "rentals", "weeks", "chargers"), "fleet"),
    "prices": "market",
    "replacements": 1,
    "assumptions": 0,
}


def stated(digests: Sequence[Digest], key: str) -> str | None:
    """The first value that any scenario gives for one of its own keys."""
    rows = (row for digest in digests for row in digest.get("assumptions", ()))
    return next((value for block, own, value, _, given in rows if given and (block, own) == ("scenario", key)), None)


def _given_labels(digest: Digest) -> dict[str, str]:
    return {block: value for block, key, value, *_ in digest.get("assumptions", ()) if key == "label"}


def _labels(digest: Digest, usual: Mapping[str, str]) -> dict[str, str]:
    """By block. `usual` has those of other scenarios. A label that two blocks would share gets the block's name too."""
    names = [*(row[0] for row in digest["assumptions"]), *(block["name"] for block in digest["blocks"])]
    given = {**usual, **_given_labels(digest)}
    shown = {name: given.get(name, name) for name in names}
    uses = Counter(shown.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in shown.items() if label != name}


def presented(digests: Sequence[Digest]) -> list[Digest]:
    """A block keeps its name as `id`, and `typed` has the assumptions under those names."""
    usual = {block: label for digest in reversed(digests) for block, label in _given_labels(digest).items()}
    unit = stated(digests, "distance_unit") or "km"
    return [
        _labelled(own, _labels(own, usual)) | {"frame": own["frame"] | {"distance_unit": unit}}
        if "blocks" in own
        else own
        for own in digests
    ]


def _labelled(digest: Digest, labels: Mapping[str, str]) -> Digest:
    def label(name: str) -> str:
        return labels.get(name, name)

    def each(rows: Sequence[Any], at: Any) -> list[Any]:
        copies = [row.copy() for row in rows]
        for row in copies:
            row[at] = label(row[at])
        return copies

    def unit(name: str, fleet: str) -> str:
        number = name.removeprefix(fleet)
        return f"{labels[fleet]} {number}" if fleet in labels and number.isdigit() else name

    def keyed(values: Mapping[str, Any]) -> dict[str, Any]:
        return {label(name): value for name, value in values.items()}

    own = digest | {"labels": labels, "typed": digest["assumptions"]}
    own["blocks"] = [block | {"id": block["name"], "name": label(block["name"])} for block in digest["blocks"]]
    if not labels:
        return own
    own["weeks"] = [
        week | {"units": [row | {"name": unit(row["name"], week["fleet"])} for row in week["units"]]}
        for week in digest["weeks"]
    ]
    own |= {key: each(own[key], at) for key, at in _NAMING.items() if key in own}
    own["stages"] = [stage | {"blocks": keyed(stage["blocks"])} for stage in digest["stages"]]
    if replays := digest.get("replays"):
        day = replays["worst_day"]
        incidents = [
            [when, label(block), who and unit(who, block), *rest] for when, block, who, *rest in day["incidents"]
        ]
        own["replays"] = replays | {
            "causes": each(replays["causes"], 0),
            "socs_on_return": keyed(replays["socs_on_return"]),
            "worst_day": day | {"incidents": incidents},
        }
    return own
