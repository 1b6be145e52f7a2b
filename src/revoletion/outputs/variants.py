"""Under `--vary`: which choice wins at each value of the varied keys, and where that changes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from revoletion.evaluation.comparison import Comparison, noise
from revoletion.inputs.parameters.units import split_value
from revoletion.outputs.ranking import Ranking, base_name, is_seed

Values = tuple[tuple[str, str], ...]  # `block.key` and the value as typed


@dataclass(frozen=True)
class Contest:
    """The choices that meet under the same varied values."""

    values: Values
    worth: Mapping[str, float]  # net present value of each ranked choice, the best first; a mean over any seeds

    @property
    def winner(self) -> str | None:
        return next(iter(self.worth), None)

    @property
    def runner_up(self) -> str | None:
        return [*self.worth, None, None][1]

    @property
    def lead(self) -> float | None:
        return self.worth[self.winner] - self.worth[self.runner_up] if self.winner and self.runner_up else None


def changing_keys(ranking: Ranking) -> list[str]:
    """Those for which more than one value has a result."""
    names = (scenario["name"] for scenario in ranking.solved)
    pairs = dict.fromkeys(pair for name in names for pair in ranking.varied.get(name, {}).items())
    return [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]


def as_numbers(texts: Sequence[str]) -> tuple[dict[str, float], str]:
    """Each value's number, and their one unit. There are none if a value is no number, or if the units differ."""
    parts = {text: split_value(text) or (text, "") for text in texts}
    with suppress(ValueError):
        numbers = {text: float(number) for text, (number, _) in parts.items()}
        units = {unit for text, (_, unit) in parts.items() if numbers[text]}
        if len(units) == 1 and all(map(math.isfinite, numbers.values())):
            return numbers, units.pop()
    return {}, ""


def describe(values: Values) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values)


def contests(ranking: Ranking) -> list[Contest]:
    """The file's scenarios compete. If it has only one, the values of the first varied key do."""
    keys = [key for key in changing_keys(ranking) if not is_seed(key)]
    chosen = {name: ranking.varied.get(name, {}) for name in ranking.digests}
    choices = {name: base_name(name, own) for name, own in chosen.items()}
    if len(set(choices.values())) == 1 and keys:
        first = keys.pop(0)
        choices = {name: describe(((first, own[first]),)) for name, own in chosen.items()}
    if len(set(choices.values())) == 1 or not (keys or any(map(is_seed, changing_keys(ranking)))):
        return []
    settings = {name: frozenset((key, own[key]) for key in keys if key in own) for name, own in chosen.items()}
    by_setting: dict[frozenset[tuple[str, str]], list[str]] = defaultdict(list)
    for name, setting in settings.items():
        by_setting[setting].append(name)
    most = max(map(len, by_setting))
    partial = [setting for setting in by_setting if len(setting) < most]  # of scenarios without a varied block
    found = []
    for setting, names in by_setting.items():
        if len(setting) == most:
            rivals = {*names, *(name for part in partial if part < setting for name in by_setting[part])}
            values = tuple(sorted(setting, key=lambda pair: keys.index(pair[0])))
            found.append(Contest(values, _worth(ranking, [name for name in chosen if name in rivals], choices)))
    return found


def _worth(ranking: Ranking, names: Sequence[str], choices: Mapping[str, str]) -> dict[str, float]:
    """They are ranked among themselves, so that a varied `wacc` has its winners too."""
    comparison = Comparison([ranking.comparison.candidates[name] for name in names])
    barred = {choices[row.scenario] for row in comparison.rows if not row.rank}
    draws = defaultdict(list)
    for row in comparison.ranked:
        if choices[row.scenario] not in barred:
            draws[choices[row.scenario]].append(comparison.candidates[row.scenario].npv or 0)
    return {
        choice: fmean(draws[choice]) for choice in sorted(draws, key=lambda choice: -round(fmean(draws[choice]), 2))
    }


def changes(found: Sequence[Contest]) -> Iterator[str]:
    """A sentence for each pair of neighbouring values that have different winners."""
    lines: dict[tuple[str, Values], dict[str, Contest]] = defaultdict(dict)
    for contest in found:
        for key, value in contest.values if contest.winner else ():
            lines[key, tuple(pair for pair in contest.values if pair[0] != key)][value] = contest
    for (key, others), line in lines.items():
        numbers, unit = as_numbers(list(line))
        for low, high in pairwise(sorted(line, key=lambda value: numbers.get(value, 0))):
            if line[low].winner != line[high].winner:
                share, where = _crossing(line[low], line[high]), ""
                if numbers and share is not None:
                    point = float(f"{numbers[low] + share * (numbers[high] - numbers[low]):.3g}")
                    where = f", at roughly {np.format_float_positional(point, trim='-')} {unit}".rstrip()
                given = f"With {describe(others)}, the" if others else "The"
                yield (
                    f"{given} winner changes from {line[low].winner} to {line[high].winner} between {key} = {low} and "
                    f"{high}{where}."
                )


def _crossing(before: Contest, after: Contest) -> float | None:
    """The share of the way at which the two winners are worth the same, if their values run straight."""
    first, second = before.winner or "", after.winner or ""
    with suppress(KeyError, ZeroDivisionError):
        lead, lag = before.worth[first] - before.worth[second], after.worth[second] - after.worth[first]
        # A tie may have begun anywhere on the way, as where an optimised size has fallen to 0.
        if min(lead, lag) > noise(before.worth[first]):
            return lead / (lead + lag)
    return None
