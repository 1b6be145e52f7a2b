"""Which scenarios may be ranked, in what order, and what each gains over the baseline.

The API, the comparison file, the terminal and the report all show this one comparison.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import Remark, phrase
from revoletion.common.time_axis import Array
from revoletion.economics.discounting import payback_time, present_value
from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.evaluation.comparison_caveats import (
    ONE_POINT,
    Omissions,
    against_baseline,
    differing,
    pauses,
    resale,
    unpriced,
)
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.inputs.parameters.declarations import suggest

_TERMS = ("currency", "wacc", "prj_duration")
_SHORTFALLS = {
    "distance": "{} of the km are not driven",
    "driving energy": "{} of the driving energy is charged on the road",
    "battery rentals": "{} of the battery rentals fail",
    "sessions": "{} of the charging sessions end short",
    "trips": "{} of the trips are missed",
    "load": "{} of the load is not served",
}
_FOUND = {"distance": "{} of the distance is not driven"}  # the report may be in miles
_NOTABLE = 0.001  # of a job
_SOLVER_NOISE = 1e-7  # of an amount


@dataclass(frozen=True)
class Standing:
    """A scenario's row. The last five are against the baseline."""

    scenario: str
    rank: int | None
    not_ranked_because: tuple[str, ...]
    caveats: tuple[str, ...]
    npv_gain: float | None = None
    capex_extra: float | None = None
    saving_yrl: float | None = None
    irr: float | None = None
    payback_years: float | None = None


class Comparison:
    """`candidates` are in the order of the scenario file. The baseline is by default the first that has figures.

    If all that have figures were replayed, it goes by their replays, and `planned` is the comparison of their plans.
    """

    def __init__(self, candidates: Sequence[Candidate], baseline: str | None = None) -> None:
        self.planned = None
        if {own.replayed is not None for own in candidates if own.npv is not None} == {True}:
            self.planned = Comparison([replace(own, replayed=None) for own in candidates], baseline)
            candidates = [replace(own.replayed, name=own.name) if own.replayed else own for own in candidates]
        self.candidates = {candidate.name: candidate for candidate in candidates}
        solved = [candidate for candidate in candidates if candidate.npv is not None]
        if baseline is not None:
            check_baseline(baseline, self.candidates)
        wanted = candidates[0] if baseline is None else self.candidates[baseline]
        first_solved = solved[0] if solved else None
        self._terms = wanted if wanted.npv is not None else first_solved
        self.baseline = self._terms if baseline is None or self._terms is wanted else None
        self._common_caveats = [] if self.baseline is wanted else [self._without_baseline(wanted)]
        self._lowest = {kind: min((own.shortfall(kind) for own in solved), default=0) for kind in _SHORTFALLS}
        self._paid = {address for own in solved for address, is_paid in own.energy_prices.items() if is_paid}
        self._omissions = Omissions(solved)
        self._pauses = {own.name: list(pauses(own, solved)) for own in solved}
        self.rows = self._in_order([self._standing(candidate) for candidate in candidates])
        self.ranked = [row for row in self.rows if row.rank]

    def frame(self) -> pd.DataFrame:
        table = pd.DataFrame([vars(row) for row in self.rows]).set_index("scenario")
        if self.planned:
            table["npv_gain_planned"] = [self.planned_gain(name) for name in table.index]
        for column in ("not_ranked_because", "caveats"):
            table[column] = [" ".join(map(sentence, texts)) for texts in table[column]]
        return table.astype({"rank": "Int64"} | dict.fromkeys(table.columns[3:], "float64"))

    def planned_gain(self, scenario: str) -> float | None:
        return next(row.npv_gain for row in (self.planned or self).rows if row.scenario == scenario)

    def is_sound(self, scenario: str) -> bool:
        """Whether it has reached its optimum and does the job, on whatever terms."""
        own = self.candidates[scenario]
        return own.status == SUCCESSFUL and not (self._shirks(own) or self._pauses.get(scenario))

    def _shirks(self, own: Candidate) -> list[str]:
        """The kinds of job of which it leaves too much undone."""
        return [kind for kind, lowest in self._lowest.items() if own.shortfall(kind) > lowest + ONE_POINT]

    def _without_baseline(self, wanted: Candidate) -> str:
        instead = f"the gains are against {self.baseline.name}" if self.baseline else "there are no gains to show"
        return f"The baseline {wanted.name} has no result, so {instead}"

    def _standing(self, own: Candidate) -> Standing:
        if own.npv is None:
            return Standing(own.name, None, (f"It has no result ({own.status.replace('_', ' ')})",), ())
        other_terms = list(self._other_terms(own))
        reasons = [*other_terms, *_unfinished(own), *self._pauses[own.name]]
        if own.reaches_level is False and any(other.reaches_level for other in self.candidates.values()):
            reasons.append("It does not reach its service_min, and another scenario does")
        caveats = [*self._common_caveats, *unpriced(own, self._paid), *self._omissions.of(own)]
        for kind, wording in _SHORTFALLS.items():
            share, keys = own.shortfall(kind), " and ".join(own.pricing_keys(kind))
            text = f"{wording.format(_percent(share))}, at no cost"
            why = f". {own.first_undriven}" if kind == "distance" and own.first_undriven else ""
            remedy = f". To price that, set {keys}{why}" if keys else ""
            found = phrase("%s, at no cost", _FOUND.get(kind, wording).format(_percent(share)))
            if kind in self._shirks(own):
                lowest = f"; the lowest share of the run is {_percent(self._lowest[kind])}"
                reasons.append(Remark.of(text + lowest + remedy, phrase("%s%s", found, lowest)))
            elif share > _NOTABLE:
                caveats.append(Remark.of(text + remedy, found))
            if (priced := own.shortfall(kind, priced=True)) > ONE_POINT:
                text, said = (
                    f"{each.format(_percent(priced))}; what that costs is included"
                    for each in (wording, _FOUND.get(kind, wording))
                )
                caveats.append(Remark.of(text, phrase("%s", said)))
        if own.shed > _NOTABLE * own.demand and not own.asked("load"):
            text = f"{_percent(own.shed / own.demand)} of the load is not served"
            caveats.append(
                Remark.of(f"{text}, at the price of its voll", phrase("%s, at the price set for that", text))
            )
        caveats += resale(own)
        baseline = None if other_terms else self.baseline
        if baseline and baseline is not own:
            caveats += [*against_baseline(own, baseline), *self._doubtful(baseline)]
        row = Standing(own.name, None, tuple(reasons), (*caveats, *own.caveats))
        return _with_gains(row, own, baseline) if baseline else row

    def _other_terms(self, own: Candidate) -> Iterator[str]:
        assert self._terms is not None
        for key in _TERMS:
            value, usual = getattr(own, key), getattr(self._terms, key)
            if str(value).casefold() != str(usual).casefold() and value != usual:
                text = (
                    f"Its {key} is {value}, and that of {self._terms.name} is {usual}, so their values do not compare"
                )
                yield differing(text, key, "so their values do not compare")

    def _doubtful(self, baseline: Candidate) -> Iterator[str]:
        if baseline.status != SUCCESSFUL:
            yield f"The baseline {baseline.name} may be short of its optimum, so the gain may be too high"
        if self._shirks(baseline) or self._pauses[baseline.name]:
            yield f"The baseline {baseline.name} leaves part of its job undone at no cost, so it looks too cheap"

    def _in_order(self, rows: list[Standing]) -> list[Standing]:
        """Equal values share a rank. Among them the baseline comes first, since it needs no change."""
        values = {name: own.npv or 0.0 for name, own in self.candidates.items()}
        eligible = sorted((row for row in rows if not row.not_ranked_because), key=lambda row: -values[row.scenario])
        ranks: dict[str, int] = {}
        rank, leading = 0, math.inf
        for position, row in enumerate(eligible, start=1):
            if leading - values[row.scenario] > noise(values[row.scenario]):
                rank, leading = position, values[row.scenario]
            ranks[row.scenario] = rank
        rows = [replace(row, rank=ranks.get(row.scenario)) for row in rows]
        first = self.baseline.name if self.baseline else None
        return sorted(rows, key=lambda row: (row.rank or math.inf, row.scenario != first))


def check_baseline(name: str, scenarios: Iterable[str]) -> None:
    if name not in (known := list(scenarios)):
        listed = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "")
        raise InputError(f"the baseline {name!r} is not among the scenarios ({listed}){suggest(name, known)}")


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _percent(share: float) -> str:
    return f"{100 * share:,.1f}".removesuffix(".0") + " %"


def noise(amount: float) -> float:
    return max(_SOLVER_NOISE * abs(amount), 1e-6)


def _unfinished(own: Candidate) -> Iterator[str]:
    if own.status != SUCCESSFUL:
        gap = f", up to {_percent(own.gap)} from the optimum" if own.gap and math.isfinite(own.gap) else ""
        text = f"The solver stopped at its time limit{gap}"
        yield Remark.of(f"{text}. Raise the setting time_limit", phrase("%s", text))


def _with_gains(row: Standing, own: Candidate, baseline: Candidate) -> Standing:
    def difference(amount: float, usual: float) -> float:
        return amount - usual if abs(amount - usual) > noise(usual) else 0.0

    row = replace(
        row,
        npv_gain=difference(own.npv or 0, baseline.npv or 0),
        capex_extra=difference(own.investment, baseline.investment),
        saving_yrl=difference(own.first_year, baseline.first_year),
    )
    if not (own.cash and baseline.cash):
        return row
    flows = np.array([difference(*pair) for pair in zip(own.cash, baseline.cash, strict=True)])
    return replace(row, irr=_return_on(flows, own.wacc), payback_years=payback_time(flows)) if flows.any() else row


def _return_on(flows: Array, wacc: float) -> float | None:
    """The internal rate of an investment. It is above `wacc` exactly if the investment gains.

    Flows that begin with a gain are a loan, whose rate is the worse the higher it is, so they have none. Replacements
    can give several rates; the one that counts is the first that is met from `wacc`, towards a present value of 0.
    """
    if flows[np.flatnonzero(flows)[0]] > 0:
        return None
    roots = np.roots(flows[::-1])  # in the discount factor 1 / (1 + rate)
    rates = 1 / roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)] - 1
    side = 1 if present_value(flows, wacc) >= 0 else -1
    return min((rate for rate in rates.tolist() if side * (rate - wacc) > -1e-9), key=lambda r: side * r, default=None)
