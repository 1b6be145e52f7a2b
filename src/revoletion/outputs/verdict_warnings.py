"""What a planner should know before following the verdict, the gravest first."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from revoletion.common.messages import Remark, phrase
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import joined, not_built, sizes_of
from revoletion.outputs.page import money, rounded
from revoletion.outputs.presentation import SHOWN_ONLY
from revoletion.outputs.ranking import Ranking, base_name, is_seed
from revoletion.outputs.variants import changes, changing_keys, contests

_CLOSE = 0.005  # of the net present cost; prices are never known better
_MOST_NAMED = 4
_MOST_CHANGES = 2


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return joined(names)


def warnings_on(ranking: Ranking, winner: Digest, word: Callable[[str], str]) -> Iterator[str]:
    """`word` words those that may name a key."""
    yield from _variation(ranking, winner)
    yield from map(word, _twins(ranking, winner))
    yield from _caveats(ranking, winner, word)
    yield from map(word, _free_equipment(ranking, winner))
    yield from _close_rival(ranking, winner)
    yield from _left_out(ranking, winner)


def _variation(ranking: Ranking, winner: Digest) -> Iterator[str]:
    """The best of all variants may just be the one with the kindest prices."""
    keys, own = changing_keys(ranking), ranking.varied.get(winner["name"], {})
    conditions = [key for key in keys if not is_seed(key)]
    baseline = (ranking.baseline or winner)["name"]
    usual = ranking.varied.get(baseline, {})
    moved = [
        f"{key} from {usual[key]} to {own[key]}"
        for key in conditions
        if key in own and usual.get(key, own[key]) != own[key]
    ]
    if moved:
        other = base_name(baseline, usual) != base_name(winner["name"], own)
        yield (
            f"The gain {'includes' if other else 'comes from'} the change of {listed(moved)}. If that is not yours to "
            "choose, as with a price, it is no gain"
        )
    yield from list(changes(contests(ranking)))[:_MOST_CHANGES]
    if any(map(is_seed, keys)):
        yield (
            "Each row is one random draw. The choice goes by the mean over the seeds, and these figures are those of "
            f"seed {ranking.seed_of(winner)}"
        )


def _twins(ranking: Ranking, winner: Digest) -> Iterator[str]:
    """Two columns that come to the same often lack a block or a cell that was meant to set them apart."""
    groups: dict[tuple[object, ...], list[Digest]] = defaultdict(list)
    for own in (own for own in ranking.choices if not ranking.varied.get(own["name"])):
        sizes = (size.text() for block in own["blocks"] for size in sizes_of(block))
        groups[ranking.rows[own["name"]].rank, round(own["figures"]["capex_init"]), *not_built(own), *sizes].append(own)
    for twins in (group for group in groups.values() if len(group) > 1):
        text = f"{listed([own['name'] for own in twins])} are identical in what they build and cost"
        given = [[entry for entry in own["typed"] if entry[-1] and entry[1] not in SHOWN_ONLY] for own in twins]
        if given[0] and all(own == given[0] for own in given):
            remedy = "If one is to have a further block, give it a class or list it in scenario.blocks"
            yield Remark.of(f"{text}, and in every key that counts. {remedy}", phrase("%s", text))
        elif any(own is ranking.baseline for own in twins):
            yield text


def _caveats(ranking: Ranking, winner: Digest, word: Callable[[str], str]) -> Iterator[str]:
    """The winner's own, and those of the scenario that it is set against."""
    own = ranking.rows[winner["name"]].caveats
    yield from map(word, own)
    if rival := ranking.challenger if ranking.baseline is winner else ranking.baseline:
        yield from (
            f"In {rival['name']}: {word(text)}" for text in ranking.rows[rival["name"]].caveats if text not in own
        )


def _free_equipment(ranking: Ranking, winner: Digest) -> Iterator[str]:
    """A forgotten price makes anything pay."""
    if not ranking.baseline:
        return
    before = {block["id"]: block for block in ranking.baseline["blocks"]}
    free = []
    for block in (block for block in winner["blocks"] if not block["passes_on"]):
        usual = before.get(block["id"], {"sizes": {}, "capex_init": 0, "capex_dis": 0})
        grown = (total - usual["sizes"].get(key, [0])[0] for key, (total, _) in block["sizes"].items())
        is_paid = any(abs(block[key] - usual[key]) > 0.005 for key in ("capex_init", "capex_dis"))
        if any(more > 1e-3 for more in grown) and not is_paid:
            free.append(block["name"])
    if free:
        text = f"It has more of {listed(free)} than the baseline, at no extra price"
        yield Remark.of(f"{text}; check capex_spec and capex_existing", phrase("%s", text))


def _close_rival(ranking: Ranking, winner: Digest) -> Iterator[str]:
    value, cost, investment = (winner["figures"][key] for key in ("npv", "totex_dis", "capex_init"))
    rank = ranking.rows[winner["name"]].rank
    equal = [own["name"] for own in ranking.choices[1:] if ranking.rows[own["name"]].rank == rank]
    if equal and winner is not ranking.baseline:  # else the sentence on money has said it
        yield f"{listed(equal)} {'is' if len(equal) == 1 else 'are'} worth exactly as much"
    close = [
        own
        for own in ranking.choices[1:]
        if value - own["figures"]["npv"] < _CLOSE * abs(cost) and own["figures"]["capex_init"] < 0.99 * investment
    ]
    if close:
        frugal = min(close, key=lambda own: own["figures"]["capex_init"])
        less = f"{money(investment - frugal['figures']['capex_init'])} {ranking.currency}"
        yield f"{frugal['name']} is within {rounded(100 * _CLOSE)} % of its cost, and takes {less} less at the start"


def _left_out(ranking: Ranking, winner: Digest) -> Iterator[str]:
    solved = {scenario["name"] for scenario in ranking.solved}
    unranked = [name for name, row in ranking.rows.items() if not row.rank]
    if barred := [name for name in unranked if name in solved]:
        yield f"{listed(barred)} {'is' if len(barred) == 1 else 'are'} not ranked; the table's notes say why"
    if failed := [name for name in unranked if name not in solved]:
        yield f"{listed(failed)} {'has' if len(failed) == 1 else 'have'} no result"
