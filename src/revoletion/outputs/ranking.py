"""A run's comparison, together with the digests of its scenarios."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from revoletion.evaluation.comparison import Comparison, Standing, sentence
from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.outputs.digest import Digest, readable
from revoletion.outputs.metrics import Metric, site_metrics
from revoletion.outputs.page import money, percent, rounded
from revoletion.outputs.presentation import presented, stated

Varied = Mapping[str, Mapping[str, str]]  # by scenario, then by block.key: the value as typed

MOST_CHARTED = 9  # scenarios in a chart that has a bar or a line for each
_PRICE = re.compile(r"(capex|opex|mntex|crev|surcharge)_(?!existing|preexisting).*|co2_price|wacc|tax_rate|voll")


def base_name(name: str, chosen: Mapping[str, str]) -> str:
    """A variant's name is that of its column in the file, followed by `_key=value` for each varied key."""
    key, value = next(iter(chosen.items()), ("", ""))
    return name.rpartition(f"_{key.removeprefix('scenario.')}={value}")[0] or name


def is_seed(key: str) -> bool:
    return key.casefold() == "scenario.seed"


def is_price(key: str) -> bool:
    """Whether a varied `block.key` is one that befalls a planner, who cannot choose it."""
    return bool(_PRICE.fullmatch(key.casefold().rpartition(".")[2]))


class Ranking:
    """`digests` are in the order of the scenario file. `varied` has each scenario's values from `--vary`."""

    def __init__(self, digests: Sequence[Digest], varied: Varied, baseline: str | None = None) -> None:
        self.digests = {record["name"]: readable(record) for record in digests}
        self.varied = varied
        candidates = [Candidate.from_record(own["candidate"] | {"name": name}) for name, own in self.digests.items()]
        self.comparison = Comparison(candidates, baseline)
        self.is_replayed = self.comparison.planned is not None
        if self.is_replayed:
            self.digests = {name: own | own.get("replays", {}).get("mean", {}) for name, own in self.digests.items()}
        self.digests = dict(zip(self.digests, presented(list(self.digests.values())), strict=True))
        self.rows = {row.scenario: row for row in self.comparison.rows}
        self.solved = [self.digests[own.name] for own in candidates if own.npv is not None]
        self.ranked = [self.digests[row.scenario] for row in self.comparison.ranked]
        self.baseline = self.digests[self.comparison.baseline.name] if self.comparison.baseline else None
        self.choices = self._at_the_baselines_prices(self._one_draw_each())
        self.winner = self.choices[0] if self.choices else None
        self.is_staged = any(len(scenario["stages"]) > 1 for scenario in self.solved)
        self.has_revenue = any(scenario["figures"]["crev_dis"] for scenario in self.solved)
        self.currency = (self.baseline or self.solved[0])["frame"]["currency"] if self.solved else ""
        self.distance_unit = self.solved[0]["frame"]["distance_unit"] if self.solved else "km"
        self.title = stated(self.solved, "title")

    def seed_of(self, scenario: Digest) -> str | None:
        """If it is varied."""
        return next((value for key, value in self.varied.get(scenario["name"], {}).items() if is_seed(key)), None)

    def prices_of(self, scenario: Digest) -> dict[str, str]:
        """Its values of the varied prices, as far as other scenarios have others."""
        return {
            key: value
            for key, value in self.varied.get(scenario["name"], {}).items()
            if is_price(key) and any(other.get(key, value) != value for other in self.varied.values())
        }

    def choice_of(self, scenario: Digest) -> str:
        """Its name without the varied prices."""
        name = scenario["name"]
        for key, value in self.prices_of(scenario).items():
            name = name.replace(f"_{key.removeprefix('scenario.')}={value}", "", 1)
        return name

    def _at_the_baselines_prices(self, ranked: list[Digest]) -> list[Digest]:
        """No kind price wins: where that leaves a choice, only those compete that have the baseline's prices."""
        usual = self.prices_of(self.baseline).items() if self.baseline else ()
        alike = [own for own in ranked if all(self.varied.get(own["name"], {}).get(k, v) == v for k, v in usual)]
        return alike if len(alike) > 1 else ranked

    def _one_draw_each(self) -> list[Digest]:
        """The ranked scenarios, the best first. No lucky seed wins: those that differ only in it count by their mean,
        and the one with the baseline's seed stands for them."""
        if not any(map(self.seed_of, self.ranked)):
            return self.ranked
        groups: dict[Any, list[Digest]] = defaultdict(list)
        for scenario in self.ranked:
            chosen = self.varied.get(scenario["name"], {})
            rest = (pair for pair in chosen.items() if not is_seed(pair[0]))
            groups[base_name(scenario["name"], chosen), *rest].append(scenario)
        seed = self.seed_of(self.baseline or self.solved[0])
        by_mean = sorted(groups.values(), key=lambda group: -round(fmean(own["figures"]["npv"] for own in group), 2))
        return [min(group, key=lambda own: self.seed_of(own) != seed) for group in by_mean]

    @property
    def metrics(self) -> dict[str, Metric]:
        """For all scenarios with figures. The net present value is left out where it only repeats the cost."""
        metrics = site_metrics(self.any_currency, self.distance_unit)
        return {key: metric for key, metric in metrics.items() if key != "npv" or self.has_revenue}

    @property
    def any_currency(self) -> str:
        return "own currency" if self._differs("currency") else self.currency

    @property
    def shares_frame(self) -> bool:
        return not any(map(self._differs, ("starttime", "sim_duration", "timestep", "prj_duration", "wacc")))

    def _differs(self, key: str) -> bool:
        return len({scenario["frame"][key] for scenario in self.solved}) > 1

    @property
    def in_order(self) -> list[Digest]:
        """All with figures: the ranked ones first."""
        return [
            self.digests[name] for name, own in self.rows.items() if self.comparison.candidates[name].npv is not None
        ]

    @property
    def charted(self) -> list[Digest]:
        """The baseline and the best ranked others, in the order of the file."""
        names = dict.fromkeys(
            scenario["name"] for scenario in (self.baseline, *self.choices[:1], *self.ranked) if scenario
        )
        shown = list(names)[:MOST_CHARTED]
        return [scenario for scenario in self.solved if scenario["name"] in shown]

    @property
    def challenger(self) -> Digest | None:
        """The best ranked scenario but the baseline, if there is a baseline to set it against."""
        return next((own for own in self.choices if own is not self.baseline), None) if self.baseline else None

    def gain_columns(self) -> list[tuple[str, str, str]]:
        """The comparison's figures: field, name and unit."""
        return [
            ("npv_gain", "Gain in the replays" if self.is_replayed else "Gain in present value", self.currency),
            *([("npv_gain_planned", "Gain as planned", self.currency)] if self.is_replayed else []),
            ("capex_extra", "Extra investment" + (", all stages" if self.is_staged else ""), self.currency),
            ("saving_yrl", "Mean saving" if self.is_staged else "Saving", f"{self.currency}/year"),
            ("irr", "Rate of return", "%"),
            ("payback_years", "Payback", "years"),
        ]

    def gain(self, row: Standing, field: str) -> float | None:
        """With stages, the first says little of what a plan takes and saves, so all of them count."""
        if field == "npv_gain_planned":
            return self.comparison.planned_gain(row.scenario)
        value, baseline = getattr(row, field), self.comparison.baseline
        if value is None or baseline is None or not self.is_staged:
            return value
        own = self.comparison.candidates[row.scenario]
        over_all_stages = {
            "capex_extra": round(value + own.later_purchases - baseline.later_purchases, 2),
            "saving_yrl": round(own.mean_year - baseline.mean_year, 2),
        }
        return over_all_stages.get(field, value)

    def gain_text(self, row: Standing, field: str) -> str:
        if self.baseline and row.scenario == self.baseline["name"]:
            return "baseline" if field == "npv_gain" else "–"
        value = self.gain(row, field)
        if field == "payback_years" and value == 0:
            return "at once"
        if field == "irr":
            return percent(value)
        return rounded(value, 2) if field == "payback_years" else money(value, "+" * field.startswith("npv_gain"))


class Footnotes:
    """Each remark on some rows once, with a number. Those that hold for all solved rows need none."""

    def __init__(self, rows: Iterable[Standing], solved: Iterable[Standing], word: Callable[[str], str] = str) -> None:
        self._word = word
        caveats = [list(dict.fromkeys(map(word, row.caveats))) for row in solved]
        self.common = [text for text in (caveats[0] if caveats else ()) if all(text in own for own in caveats)]
        self.numbers: dict[str, int] = {}
        self.marks = {
            row.scenario: [self.numbers.setdefault(text, len(self.numbers) + 1) for text in self._remarks(row)]
            for row in rows
        }

    def _remarks(self, row: Standing) -> list[str]:
        reasons = [f"Not ranked: {reason[0].lower()}{reason[1:]}" for reason in map(self._word, row.not_ranked_because)]
        remarks = dict.fromkeys((*reasons, *map(self._word, row.caveats)))
        return [sentence(text) for text in remarks if text not in self.common]
