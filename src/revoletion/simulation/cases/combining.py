"""One result from those of the cases: weighted means, and the worst case of each maximum or minimum."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from revoletion.economics import discounting
from revoletion.evaluation.results import ScenarioResult, summary_series
from revoletion.model.case import Case
from revoletion.model.figures import Combine, declaration
from revoletion.model.scope import SITE

_HEADLINES = ("totex_dis", "opex_yrl", "npv", "co2_yrl", "e_yrl_shed", "dist_yrl_unserved", "outage_hours_min")
_OF_CONNECTIONS = ("pwr_g2s_max_observed", "bill_yrl")
_WORST = {Combine.MIN: min, Combine.MAX: max}


def over_cases(results: Mapping[Case, ScenarioResult]) -> ScenarioResult:
    """The first case is the heaviest. The series are its own, and so are the parameters that differ."""
    (first, *_), weights = results.values(), [case.weight for case in results]
    columns = [dict(zip(own.summary.index, own.summary.tolist(), strict=True)) for own in results.values()]
    figures: dict[str, dict[str, Any]] = {}
    for block, key in dict.fromkeys(address for column in columns for address in column):
        figures.setdefault(block, {})[key] = _combined(key, [own.get((block, key)) for own in columns], weights)
    flows = [own.cashflows * weight for own, weight in zip(results.values(), weights, strict=True)]
    cashflows = pd.concat(flows).groupby(level=0).sum()
    net = cashflows["net"].to_numpy()
    figures[SITE] |= {
        "irr": discounting.internal_rate(net),
        "mirr": discounting.modified_internal_rate(net, figures[SITE]["wacc"]),
        "payback_years": discounting.payback_time(net),
    }
    return replace(
        first,
        summary=summary_series(figures),
        cashflows=cashflows,
        services=tuple(service.times(case.weight) for case, own in results.items() for service in own.services),
        stages={year: over_cases({case: own.stages[year] for case, own in results.items()}) for year in first.stages},
        cases={case.name: own for case, own in results.items()},
    )


def _combined(key: str, values: Sequence[Any], weights: Sequence[float]) -> Any:
    known = [(value, weight) for value, weight in zip(values, weights, strict=True) if value is not None]
    if len({repr(value) for value in values}) > 1 and all(isinstance(value, int | float) for value, _ in known):
        with suppress(KeyError):  # a parameter
            figure = declaration(key)
            if worst := max if key == "num_units_min" else _WORST.get(figure.stages):
                return worst(value for value, _ in known)
            # An amount that a case lacks is 0 in it, but a share is not defined there.
            total = sum(weight for _, weight in known) if "/" in figure.unit or "share" in figure.unit else 1.0
            return sum(value * weight for value, weight in known) / total if total else None
    return values[0]


def cases_table(results: Mapping[Case, ScenarioResult]) -> pd.DataFrame:
    rows = []
    for case, result in results.items():
        row = {"case": case.name, "weight": case.weight} | {key: result.summary.get((SITE, key)) for key in _HEADLINES}
        for block in (block for block in result.blocks if block.role == "grid"):
            row |= {f"{block.name}_{key}": result.summary.get((block.name, key)) for key in _OF_CONNECTIONS}
        rows.append(row)
    return pd.DataFrame(rows).dropna(axis=1, how="all")
