"""The run in three sentences: what to build, what it costs and saves, and what to beware of."""

from dataclasses import dataclass

from revoletion.evaluation.comparison import Standing, sentence
from revoletion.outputs.client_wording import ClientWording
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import equipment_text, not_built, sizes_of, terminus_chargers
from revoletion.outputs.page import money, percent, rounded
from revoletion.outputs.presentation import SHOWN_ONLY
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.road_map import building_steps
from revoletion.outputs.variants import describe
from revoletion.outputs.verdict_replays import on_replays
from revoletion.outputs.verdict_warnings import listed, warnings_on

_MOST_REASONS = 4


@dataclass(frozen=True)
class Verdict:
    build: str
    money: str
    beware: list[str]
    operation: str = ""  # what the replays have shown, or how to get some


def verdict(ranking: Ranking, client: ClientWording | None = None) -> Verdict:
    """For the planner, it names keys and says what to do about a doubt. For a client, it does neither."""
    winner, word = ranking.winner, client or str
    if not ranking.solved:
        return Verdict("No scenario has a result.", "", [])
    if winner is None:
        reasons = dict.fromkeys(word(text) for row in ranking.rows.values() for text in row.not_ranked_because)
        costs = "The figures below are no basis for a decision."
        return Verdict("No scenario can be recommended.", costs, [sentence(text) for text in reasons][:_MOST_REASONS])
    beware = list(dict.fromkeys(map(sentence, warnings_on(ranking, winner, word))))
    usual = "The result is only as good as its assumptions"
    usual += "." if "replays" in winner else ", and the optimiser knows prices and trips in advance."
    operation = "" if client and "replays" not in winner else on_replays(ranking, winner)
    return Verdict(_build(ranking, winner, client), _money(ranking, winner), beware or [usual], operation)


def _equipment(scenario: Digest) -> dict[str, str]:
    """Cores and lines come last, as they only serve the rest."""
    blocks = sorted(scenario["blocks"], key=lambda block: block["passes_on"])
    return equipment_text(size for block in blocks for size in sizes_of(block))


def _choice(ranking: Ranking, winner: Digest, *, stays: bool = False) -> str:
    """A varied price is a condition of the advice, and never a part of it."""
    name, prices = ranking.choice_of(winner), describe(tuple(ranking.prices_of(winner).items()))
    if prices and len(set(map(ranking.choice_of, ranking.choices))) == 1:
        return f"The scenarios differ only in prices, which are not yours to choose. {name} fares best with {prices}"
    advice = f"Stay with {name}, the baseline" if stays else f"Choose {name}"
    return f"With {prices}, {advice[0].lower()}{advice[1:]}" if prices else advice


def _build(ranking: Ranking, winner: Digest, client: ClientWording | None) -> str:
    """The planner is told what sets the winner apart, and a client also of all else that it buys."""
    bought = {own["block"] for own in winner.get("purchases", ()) if client and own["kind"] == "new"}
    bought |= {block["name"] for block in winner["blocks"] if client and terminus_chargers(block)}
    name, baseline, equipment = winner["name"], ranking.baseline, _equipment(winner)
    unbuilt = [f"no {block} is built" for block in not_built(winner)]
    if steps := [f"In {year}: {text}." for year, text in building_steps(winner).items() if text]:
        opening = _choice(ranking, winner) if len(ranking.choices) > 1 else f"{name} is built in stages"
        return " ".join(["; ".join([opening, *unbuilt]) + ".", *steps])
    if baseline is None or baseline is winner:
        grown = [block["name"] for block in winner["blocks"] if any(rounded(s.added) != "0" for s in sizes_of(block))]
        parts = "; ".join(text for block, text in equipment.items() if block in (*grown, *bought))
        if len(ranking.choices) == 1:
            alone = (
                " is the only scenario that can be ranked, and"
                if len(ranking.ranked) == 1 < len(ranking.digests)
                else ""
            )
            needs = f"needs {parts}" if parts else "adds nothing to the sizes that you gave"
            return f"{name}{alone} {'; '.join([needs, *unbuilt])}."
        choice, parts = _choice(ranking, winner, stays=baseline is winner), "; ".join(filter(None, [parts, *unbuilt]))
        return f"{choice}: {parts}." if parts else f"{choice}."
    before = _equipment(baseline)
    changed = {block for block, text in equipment.items() if text != before.get(block)}
    named = [text for block, text in equipment.items() if block in changed | bought]
    kept = {block["id"] for block in winner["blocks"] if block["name"] in (*equipment, *not_built(winner))}
    gone = [f"no {own['name']}" for own in baseline["blocks"] if own["name"] in before and own["id"] not in kept]
    if changed or gone or unbuilt:
        return f"{_choice(ranking, winner)}: {'; '.join([*named, *gone, *unbuilt])}."
    opening = f"{'; '.join(named)}. It" if named else "it"
    differences = _differences(winner, baseline, client)
    return f"{_choice(ranking, winner)}: {opening} has the sizes of {baseline['name']}{differences}."


def _differences(winner: Digest, baseline: Digest, client: ClientWording | None) -> str:
    own, usual = (
        {(block, key): value for block, key, value, *_ in s["typed"] if key not in SHOWN_ONLY}
        for s in (winner, baseline)
    )
    keys = [key for key in own | usual if own.get(key) != usual.get(key)] if own and usual else []
    if not keys:
        return ""
    if not client:
        return f", and differs in {listed(['.'.join(key) for key in keys])}"
    labels = {"scenario": "the project"} | baseline["labels"] | winner["labels"]
    return f", and differs in the assumptions on {listed(list(dict.fromkeys(labels.get(b, b) for b, _ in keys)))}"


def _money(ranking: Ranking, winner: Digest) -> str:
    def amount(value: float | None) -> str:
        return f"{money(abs(value or 0))} {ranking.currency}"

    row, figures, years = ranking.rows[winner["name"]], winner["figures"], winner["frame"]["prj_duration"]
    own, usual = (ranking.comparison.candidates[each["name"]] for each in (winner, ranking.baseline or winner))
    is_staged = any(len(each["stages"]) > 1 for each in (winner, ranking.baseline or winner))
    a_year = "in the first year" if any(map(_years_differ, (winner, ranking.baseline or winner))) else "a year"
    a_year = "a year on average" if is_staged else a_year
    project = f"over {years} year{'s' if years != 1 else ''}"
    if ranking.baseline is None or ranking.baseline is winner:
        paid = {"at the start": own.investment, "in later stages": own.later_investment}
        start = " and ".join(f"{amount(value)} {when}" for when, value in paid.items() if value)
        start = f"takes {start}{',' if ' and ' in start else ''} and " if start else ""
        total = f"net present cost of {amount(figures['totex_dis'])}"
        if ranking.has_revenue or figures["totex_dis"] < 0:
            total = f"net present value of {money(figures['npv'])} {ranking.currency}"
        earned = own.first_year
        if is_staged:  # the later stages' first purchases are named above, and all else is in the mean
            replaced = own.later_purchases - own.later_investment
            earned, a_year = (
                own.mean_year - replaced / years,
                f"{a_year} with replacements" if replaced >= 1 else a_year,
            )
        yearly = f"{'earns' if earned > 0 else 'costs'} {amount(earned)}"
        text = f"It {start}{yearly} {a_year}, a {total} {project}"
        if not (rival := ranking.challenger):
            return f"{text}."
        loss = ranking.rows[rival["name"]].npv_gain
        if not loss and (unbuilt := [block for block in not_built(rival) if block not in not_built(winner)]):
            return f"{text}. In {rival['name']}, no {' and no '.join(unbuilt)} is built."
        return f"{text}; the next best, {rival['name']}, is {f'{amount(loss)} worse' if loss else 'worth the same'}."
    extra, saving, gain = row.capex_extra or 0, row.saving_yrl or 0, row.npv_gain or 0
    start = (
        f"takes {amount(extra)} {'more' if extra > 0 else 'less'} at the start"
        if extra
        else "takes no more at the start"
    )
    if is_staged:
        saving = round(own.mean_year - usual.mean_year, 2)
        if later := round(own.later_purchases - usual.later_purchases):
            start += f" and {amount(later)} {'more' if later > 0 else 'less'} in later stages,"
    yearly = f"saves {amount(saving)} {a_year}" if saving > 0 else f"costs {amount(saving)} more {a_year}"
    return (
        f"Against {ranking.baseline['name']}, it {start} and {yearly if saving else f'costs the same {a_year}'}, which "
        f"{'gains' if gain >= 0 else 'loses'} {amount(gain)} in present value {project}{_payback(row)}."
    )


def _years_differ(scenario: Digest) -> bool:
    """Whether its running costs change from year to year."""
    rates = (value for _, key, value, *_ in scenario["assumptions"] if key.endswith(("_escalation", "tax_rate")))
    return any(rates)


def _payback(row: Standing) -> str:
    if not row.payback_years:
        return ""
    rate = f", a return of {percent(row.irr)} % a year" if row.irr is not None else ""
    years = rounded(row.payback_years, 2)
    return f" and pays back in {years} year{'s' if years != '1' else ''}{rate}"
