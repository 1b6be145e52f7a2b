"""A result with what its replays have shown."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.warnings import caveat, holding_back
from revoletion.evaluation.figures import Evaluation
from revoletion.evaluation.results import Replays, ScenarioResult
from revoletion.model.case import Case
from revoletion.model.figures import over_stages
from revoletion.model.scope import SITE
from revoletion.simulation.cases.combining import over_cases
from revoletion.simulation.optimiser import Run
from revoletion.simulation.replays import Replayed, StageReplays
from revoletion.simulation.results_of_runs import ResultMaker, with_figures

_NOT_STEERED: dict[str, tuple[int | None, ...]] = {  # with the values that ask for nothing
    **dict.fromkeys(("co2_max", "e_yrl_max"), (None,)),
    **dict.fromkeys(("renewable_share_min", "e_yrl_min", "outage_hours_required"), (None, 0)),
}
_NOTABLE_REFILL = 0.1


def with_replays(
    result: ScenarioResult,
    stages: Sequence[StageReplays],
    maker: ResultMaker,
    by_case: Mapping[Case, Sequence[Run]],
    operation: Mapping[Case, Sequence[Evaluation]],
) -> ScenarioResult:
    runs = next(iter(by_case.values()))
    finances, replayed = [run.site.scope.finance for run in runs], [own.weighted for own in stages]
    shares = [len(finance.operating_years) / finance.years for finance in finances]
    by_stage = [own.figures(finance.runs_per_year) for own, finance in zip(replayed, finances, strict=True)]
    owners = dict.fromkeys(owner for own in by_stage for owner in own)
    figures = {owner: over_stages([own.get(owner, {}) for own in by_stage], shares) for owner in owners}
    planned = result.summary[SITE]
    _warn(runs, replayed[-1], by_stage[-1][SITE]["replay_opex_sim"])
    costs = planned["totex_dis"] - planned["opex_dis"] + np.sum([own.present_costs for own in replayed], axis=0)
    weights = replayed[0].shares
    uneven: Any = {} if max(weights) - min(weights) < 1e-12 else {"weights": weights, "method": "inverted_cdf"}
    low, high = np.percentile(costs, [10, 90], **uneven)
    figures[SITE] |= {
        "replay_totex_dis": replayed[0].mean(costs.tolist()),
        "replay_totex_dis_p10": low,
        "replay_totex_dis_p90": high,
    }

    def as_replayed(case: Case) -> ScenarioResult:
        of_stages = zip(stages, operation[case], by_case[case], strict=True)
        found = [
            own.of_case(case).in_place_of(plan, run.site.scope.finance.runs_per_year) for own, plan, run in of_stages
        ]
        return maker.solved(by_case[case], found)

    with holding_back():
        means = {case: as_replayed(case) for case in by_case}
    mean = over_cases(means) if runs[0].site.case.name else means[runs[0].site.case]
    weighted = list(zip(replayed, shares, strict=True))
    mean = replace(mean, services=tuple(service.times(share) for own, share in weighted for service in own.services))
    causes: Any = Counter()
    for own, share in weighted:
        causes.update({key: count * share for key, count in own.causes.items()})
    ranked = [(*key, count) for key, count in causes.most_common()]
    by_year = zip(result.stages.items(), by_stage, stages, strict=False)
    return replace(
        _with_tables(with_figures(result, figures), stages[-1]),
        stages={year: _with_tables(with_figures(own, more), stage) for (year, own), more, stage in by_year},
        replays=Replays(mean, costs.tolist(), ranked, replayed[-1].socs_on_return(), replayed[-1].worst_day()),
    )


def _warn(runs: Sequence[Run], replayed: Replayed, opex: float) -> None:
    """Of what makes replays differ from the plan, other than not knowing the future."""
    owners: list[tuple[str, Any]] = [(SITE, run.site.scope.params) for run in runs]
    owners += [(block.name, block.params) for run in runs for block in run.site.blocks]
    limits = ((name, key, params.echo().get(key)) for name, params in owners for key in _NOT_STEERED)
    for key in dict.fromkeys(f"{name}.{key}" for name, key, limit in limits if limit not in _NOT_STEERED[key]):
        caveat("replay_limit", "The replays do not steer towards `%s`, so they neither keep it nor pay for that", key)
    if (refill := replayed.mean(own.refill for own in replayed.outcomes)) > _NOTABLE_REFILL * abs(opex) > 0:
        text = (
            "%.0f %% of the replays' running costs pay for energy that batteries lack at the end of the run, which the "
            "plan may get for nothing; a longer run makes that smaller"
        )
        caveat("replay_refill", text, 100 * refill / abs(opex))


def _with_tables(result: ScenarioResult, stage: StageReplays) -> ScenarioResult:
    incidents = pd.concat([own.incidents() for own in stage.groups], ignore_index=True)
    return replace(result, replay=stage.weighted.outcomes[0].timeseries, incidents=incidents)
