"""The run in three sentences: what to build, what it costs and saves, and what to beware of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from revoletion.evaluation.comparison import Standing, sentence
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import equipment_text, joined, sizes_of
from revoletion.outputs.page import rounded
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.road_map import building_steps
from revoletion.outputs.variants import changing_keys, contests, is_seed

_CLOSE = 0.005  # of the net present cost; prices are never known better
_MOST_NAMED = 4


@dataclass(frozen=True)
class Verdict:
    build: str
    money: str
    beware: list[str]


def verdict(ranking: Ranking) -> Verdict:
    winner = ranking.winner
    if not ranking.solved:
        return Verdict("No scenario has a result.", "", [])
    if winner is None:
        reasons = dict.fromkeys(text for row in ranking.rows.values() for text in row.not_ranked_because)
        money = "The figures below are no basis for a decision."
        return Verdict("No scenario can be recommended.", money, [sentence(text) for text in reasons][:_MOST_NAMED])
    beware = [sentence(text) for text in _doubts(ranking, winner)]
    foresight = "The result is only as good as its assumptions, and the optimiser knows prices and trips in advance."
    return Verdict(_build(ranking, winner), _money(ranking, winner), beware or [foresight])


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return joined(names)


def _equipment(scenario: Digest) -> dict[str, str]:
    """Cores and lines come last, as they only serve the rest."""
    blocks = sorted(scenario["blocks"], key=lambda block: block["passes_on"])
    return equipment_text(size for block in blocks for size in sizes_of(block))


def _build(ranking: Ranking, winner: Digest) -> str:
    name, baseline, equipment = winner["name"], ranking.baseline, _equipment(winner)
    if steps := [f"In {year}: {text}." for year, text in building_steps(winner).items() if text]:
        return " ".join([f"Choose {name}." if len(ranking.ranked) > 1 else f"{name} is built in stages.", *steps])
    if baseline is None or baseline is winner:
        grown = [block["name"] for block in winner["blocks"] if any(rounded(s.added) != "0" for s in sizes_of(block))]
        parts = "; ".join(text for block, text in equipment.items() if block in grown)
        if len(ranking.ranked) == 1:
            alone = " is the only scenario that can be ranked, and" if len(ranking.digests) > 1 else ""
            return f"{name}{alone} " + (f"needs {parts}." if parts else "needs nothing beyond the sizes that it gives.")
        choice = f"Choose {name}" if baseline is None else f"Stay with {name}, the baseline"
        return f"{choice}: {parts}." if parts else f"{choice}."
    before = _equipment(baseline)
    changed = [text for block, text in equipment.items() if text != before.get(block)]
    changed += [f"no {block}" for block in before if block not in equipment]
    if changed:
        return f"Choose {name}: {'; '.join(changed)}."
    usual = {(block, key): value for block, key, value, *_ in baseline["assumptions"]}
    keys = [f"{block}.{key}" for block, key, value, *_ in winner["assumptions"] if usual.get((block, key)) != value]
    return f"Choose {name}: it has the sizes of {baseline['name']}" + (
        f", and differs in {_listed(keys)}." if keys else "."
    )


def _money(ranking: Ranking, winner: Digest) -> str:
    def amount(value: float | None) -> str:
        return f"{rounded(abs(value or 0), 3)} {ranking.currency}"

    row, figures, years = ranking.rows[winner["name"]], winner["figures"], winner["frame"]["prj_duration"]
    project = f"over {years} year{'s' * (years != 1)}"
    if ranking.baseline is None or ranking.baseline is winner:
        own = ranking.comparison.candidates[winner["name"]]
        start = f"takes {amount(own.investment)} at the start and " if own.investment else ""
        total = f"net present cost of {amount(figures['totex_dis'])}"
        if ranking.has_revenue or figures["totex_dis"] < 0:
            total = f"net present value of {rounded(figures['npv'], 3)} {ranking.currency}"
        yearly = f"{'earns' if own.first_year > 0 else 'costs'} {amount(own.first_year)}"
        text = f"It {start}{yearly} a year, a {total} {project}"
        if not (rival := ranking.challenger):
            return f"{text}."
        loss = ranking.rows[rival["name"]].npv_gain
        return f"{text}; the next best, {rival['name']}, is {f'{amount(loss)} worse' if loss else 'worth the same'}."
    extra, saving, gain = row.capex_extra or 0, row.saving_yrl or 0, row.npv_gain or 0
    start = (
        f"takes {amount(extra)} {'more' if extra > 0 else 'less'} at the start"
        if extra
        else "takes no more at the start"
    )
    yearly = f"saves {amount(saving)} a year" if saving > 0 else f"costs {amount(saving)} more a year"
    return (
        f"Against {ranking.baseline['name']}, it {start} and {yearly if saving else 'costs the same a year'}, which "
        f"{'gains' if gain >= 0 else 'loses'} {amount(gain)} in present value {project}{_payback(row)}."
    )


def _payback(row: Standing) -> str:
    if not row.payback_years:
        return ""
    rate = f", a return of {rounded(100 * row.irr, 2)} % a year" if row.irr is not None else ""
    years = rounded(row.payback_years, 2)
    return f" and pays back in {years} year{'s' * (years != '1')}{rate}"


def _doubts(ranking: Ranking, winner: Digest) -> Iterator[str]:
    yield from ranking.rows[winner["name"]].caveats
    yield from _varied_doubts(ranking, winner)
    if (baseline := ranking.baseline) and baseline is not winner:
        own = ranking.comparison.candidates[winner["name"]].caveats
        theirs = (text for text in ranking.comparison.candidates[baseline["name"]].caveats if text not in own)
        yield from (f"In the baseline {baseline['name']}: {text}" for text in theirs)
    elif rival := ranking.challenger:  # the baseline may win because it has less to do
        own = ranking.rows[winner["name"]].caveats
        yield from (f"In {rival['name']}: {text}" for text in ranking.rows[rival["name"]].caveats if text not in own)
    value, cost = winner["figures"]["npv"], abs(winner["figures"]["totex_dis"])
    close = [
        own
        for own in ranking.ranked[1:]
        if value - own["figures"]["npv"] < _CLOSE * cost
        and own["figures"]["capex_init"] < 0.99 * winner["figures"]["capex_init"]
    ]
    if close:
        frugal = min(close, key=lambda own: own["figures"]["capex_init"])
        less = rounded(winner["figures"]["capex_init"] - frugal["figures"]["capex_init"], 3)
        yield (
            f"{frugal['name']} is within {rounded(100 * _CLOSE)} % of its cost, and takes {less} {ranking.currency} "
            "less at the start"
        )
    candidates = ranking.comparison.candidates
    unranked = [candidates[name] for name, row in ranking.rows.items() if not row.rank]
    if cheaper := [own.name for own in unranked if own.npv is not None and own.npv > value]:
        verb = "looks better but is" if len(cheaper) == 1 else "look better but are"
        yield f"{_listed(cheaper)} {verb} not ranked; the table says why"
    if failed := [own.name for own in unranked if own.npv is None]:
        yield f"{_listed(failed)} {'has' if len(failed) == 1 else 'have'} no result"


def _varied_doubts(ranking: Ranking, winner: Digest) -> Iterator[str]:
    """The best of all variants is the one with the kindest prices, or the luckiest draw."""
    keys, own = changing_keys(ranking), ranking.varied.get(winner["name"], {})
    if conditions := [key for key in keys if not is_seed(key) and key in own]:
        yield (
            f"It is the best of all values of {_listed(conditions)}. If you cannot choose them, as with a price, "
            "compare scenarios only at equal values"
        )
    if any(map(is_seed, keys)):
        winners = list(dict.fromkeys(contest.winner for contest in contests(ranking) if contest.winner))
        best = f"; by their means, {_listed(winners)} win{'s' * (len(winners) == 1)}" if winners else ""
        yield f"Each row is one random draw, and this is the luckiest. Judge by the means over the seeds{best}"
