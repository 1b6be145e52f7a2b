"""What the verdict says of the replays: how much of the gain is kept, how much is missed, and mostly why."""

from collections.abc import Mapping, Sequence
from typing import Any

from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import POWERS, joined
from revoletion.outputs.page import rounded
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.verdict_warnings import listed

_JOBS = {
    "duties": "duties",
    "gtfs": "duties",
    "sessions": "sessions",
    "log": "trips",
    "logfile": "trips",
    "trips": "trips",
}
_ITEMS = {item: f"size {way}" for item, way in POWERS.items()} | {
    "num_units": "units",
    "num_chargers": "chargers",
    "size_per_unit": "batteries",
}
_SINGULAR = {"duties": "duty", "sessions": "session", "trips": "trip", "rentals": "rental", "jobs": "job"}


def on_replays(ranking: Ranking, winner: Digest) -> str:
    if "replays" not in winner:
        return "To see how it does without knowing the future, run it again with --replay 20."
    sentences = [_kept(ranking, winner), _missed(winner), on_service(winner)]
    if shed := winner["replays"]["e_yrl_shed"]:
        sentences.append(f"{rounded(shed / 1000, 2)} kWh of load a year are not served.")
    if not ranking.is_replayed:
        others = [own["name"] for own in ranking.solved if "replays" not in own]
        sentences.append(f"The comparison goes by the plans, as {listed(others)} had no replay.")
    return " ".join(filter(None, sentences))


def on_service(scenario: Digest) -> str:
    if not (search := scenario.get("safety", {}).get("search")):
        return ""
    level, added = f"{100 * search['level']:g} %", additions(scenario, search["added"])
    cost = f"{rounded(search['cost'], 3)} {scenario['frame']['currency']}"
    if not search["is_reached"]:
        tried = f", even with {added} for {cost}" if added else ""
        block, cause, left = search["obstacle"]
        where = f"most misses are in {_label(scenario, block)}, because {cause}"
        return f"A service of {level} is not reached{tried}. It is {left}, and {where}."
    if not added:
        return f"It reaches a service of {level} without any addition."
    return f"To reach a service of {level}, a heuristic has added {added} to the cheapest plan, for {cost}."


def _label(scenario: Digest, block: str) -> str:
    return scenario.get("labels", {}).get(block, block)


def additions(scenario: Digest, added: Sequence[Sequence[Any]]) -> str:
    texts = [f"{much} of {_label(scenario, block)}{f' in {year}' if year else ''}" for block, much, year in added]
    return joined(texts) if texts else ""


def sizes_set(scenario: Digest, case: Mapping[str, Any]) -> str:
    named = (f"{_label(scenario, block)} ({_ITEMS.get(item, 'size')})" for block, item in case["sets"])
    return ", ".join(dict.fromkeys(named))


def _kept(ranking: Ranking, winner: Digest) -> str:
    replays, name, currency = winner["replays"], winner["name"], winner["frame"]["currency"]
    count = len(replays["costs"])
    opening = f"In {count:,} replays" if count > 1 else "In one replay"
    opening += " without knowing the future,"
    subject = ranking.challenger if winner is ranking.baseline else winner
    if ranking.is_replayed and subject and (planned := ranking.comparison.planned_gain(subject["name"]) or 0) > 0:
        gain, promised = ranking.rows[subject["name"]].npv_gain or 0, f"{rounded(planned, 3)} {currency}"
        share = f"{100 * gain / planned:.0f} %" if gain > 0 else "nothing"
        return f"{opening} {subject['name']} keeps {share} of its planned gain of {promised}."
    more = replays["totex_dis"] - replays["planned"]
    if abs(more) < max(1e-4 * abs(replays["planned"]), 0.5):
        return f"{opening} {name} costs what was planned."
    return f"{opening} {name} costs {rounded(abs(more), 3)} {currency} {'more' if more > 0 else 'less'} than planned."


def jobs_of(scenario: Digest) -> str:
    """What its fleets do, in one word."""
    sources = {str(value) for _, key, value, *_ in scenario["assumptions"] if key == "data_source"}
    is_fleet = {*_JOBS, "usecases", "demand", "des", "events"}
    words = {_JOBS.get(source, "rentals") for source in sources & is_fleet}
    return words.pop() if len(words) == 1 else "jobs"


def _missed(scenario: Digest) -> str:
    replays, jobs = scenario["replays"], jobs_of(scenario)
    if replays["service"] is None:
        return ""
    if not replays["missed_yrl"]:
        return f"No {_SINGULAR[jobs]} is missed."
    count, (_, cause, most) = rounded(replays["missed_yrl"], 2), replays["causes"][0]
    missed = f"1 {_SINGULAR[jobs]} a year is" if count == "1" else f"{count} {jobs} a year are"
    how_often = (
        "always" if len(replays["causes"]) == 1 else "mostly" if most > replays["missed_yrl"] / 2 else "most often"
    )
    return f"{missed} missed, which is {rounded(100 * (1 - replays['service']), 2)} %, {how_often} because {cause}."
