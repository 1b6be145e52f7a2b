"""What the comparison, the terminal and the report need of a result, as a small record of plain JSON values.

Digests are stored in result folders, which later releases open again. So a key never changes its meaning or its unit,
and a change that an older reader would misread raises `VERSION`. `batch/released.py` renews those of version 1.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from revoletion.evaluation.comparison_candidate import Candidate
from revoletion.evaluation.results import BlockInfo, Replays, ScenarioResult
from revoletion.outputs.client_wording import finding_record
from revoletion.outputs.digest_depot import depot_digest
from revoletion.outputs.digest_plan import distance_costs, plan_digest, ratings
from revoletion.outputs.digest_series import Digest, no_series, series_digest
from revoletion.outputs.report_inputs import input_records

__all__ = ["VERSION", "Digest", "digest", "readable"]

VERSION = 2

# These keep the summary's names and units.
_FRAME_KEYS = ("currency", "prj_duration", "wacc", "starttime", "sim_duration", "timestep", "strategy")
_SITE_KEYS = (
    "totex_dis", "npv", "crev_dis", "capex_init", "opex_yrl", "mntex_yrl", "lcoe_used", "renewable_share_used",
    "self_sufficiency", "co2_yrl", "outage_hours_median", "e_yrl_shed", "e_yrl_road", "dist_yrl_unserved",
    "selection_periods", "selection_cost_difference",
)  # fmt: skip
_BLOCK_KEYS = (
    "capex_init", "capex_dis", "mntex_dis", "opex_dis", "totex_dis", "crev_dis", "mntex_yrl", "opex_yrl",
    "opex_yrl_ext", "bill_yrl_energy", "bill_yrl_demand", "cost_per_km", "e_usable_unit", "e_yrl_in", "e_yrl_out",
    "hub", "bill_yrl_fixed",
)  # fmt: skip

Summary = Mapping[tuple[str, str], Any]


def digest(result: ScenarioResult, *, series: bool = True) -> Digest:
    """Without `series`, it has no charts of the time series, and is quicker to make and smaller."""
    candidate = Candidate.of(result)
    record: Digest = {
        "version": VERSION,
        "name": result.name,
        "status": result.status,
        "exception": result.exception,
        "warnings": list(map(str, result.warnings)),
        "inputs": input_records(result.inputs),
        "candidate": {key: _plain(value) for key, value in asdict(candidate).items()},
    }
    if not result.has_figures:
        return record
    summary: Summary = dict(zip(result.summary.index, result.summary.tolist(), strict=True))
    last = [result, *result.stages.values()][-1]  # the series are those of the last stage, which may lack blocks
    record |= plan_digest(result) | {
        "frame": {key: summary["scenario", key] for key in _FRAME_KEYS},
        "figures": {key: _plain(summary.get(("scenario", key))) for key in _SITE_KEYS},
        "blocks": [
            _block(block, summary) | ratings(block, last) | distance_costs(block, result) for block in result.blocks
        ],
        "stages": [_stage(year, run, result.blocks, summary) for year, run in result.stages.items()],
        "replacements": _replacements(result.purchases),
        "assumptions": [
            [block, key, _plain(value), unit, given]
            for block, key, value, unit, given in result.assumptions
            if value is not None
        ],
    }
    record["findings"] = {str(text): own for text in result.warnings if (own := finding_record(text))}
    for figures in () if candidate.knows_co2 else (record["figures"], *record["stages"]):
        figures["co2_yrl"] = None
    if result.safety:
        record["safety"] = dict(result.safety)
    if result.replays:
        record["replays"] = _replays(result.replays, summary)
    return record | (series_digest(last) | depot_digest(last) if series else no_series())


def _replays(replays: Replays, summary: Summary) -> Digest:
    """`mean` takes the place of the plan's entries where the replays are compared."""
    mean = digest(replays.mean, series=False)
    keys = ("totex_dis", "totex_dis_p10", "totex_dis_p90", "service", "missed_yrl", "e_yrl_shed")
    return {key: _plain(summary["scenario", f"replay_{key}"]) for key in keys} | {
        "planned": summary["scenario", "totex_dis"],
        "mean": {key: mean[key] for key in ("figures", "blocks", "stages", "cashflows")},
        "costs": [round(cost, 2) for cost in replays.costs],
        "causes": [list(own) for own in replays.causes],
        "socs_on_return": dict(replays.socs_on_return),
        "worst_day": dict(replays.worst_day),
    }


def readable(record: Digest) -> Digest:
    """The digest, or a stand-in for one of a later release."""
    if record["version"] <= VERSION:
        return record
    cause = "A later release made this result. Its figures are in the summary; update revoletion to see them here."
    return digest(ScenarioResult.without_figures(record["name"], "not shown", cause))


def _plain(value: Any) -> Any:
    """As JSON gives it back, with None for a number that is not finite."""
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _block(block: BlockInfo, summary: Summary) -> Digest:
    described = {key: getattr(block, key) for key in ("name", "role", "hue", "passes_on", "size_unit")}
    return described | {key: _plain(summary.get((block.name, key))) for key in _BLOCK_KEYS} | _sizes(block, summary)


def _sizes(block: BlockInfo, summary: Summary, ending: str = "") -> Digest:
    """In thousands of their unit, each as the total and the part of it that is new. `ending` names a stage."""

    def figure(key: str, default: Any = 0) -> Any:
        return _plain(summary.get((block.name, key + ending), default))

    return {
        "sizes": {key: [figure(key) / 1e3, figure(f"{key}_additional") / 1e3] for key in block.sizes},
        "units": figure("num_units", len(block.parts)) if block.role == "fleet" else 0,
        "num_chargers": figure("num_chargers"),
    }


def _replacements(purchases: pd.DataFrame) -> list[list[Any]]:
    """The year since the project began, the block and the price of each, apart from those that are due at once."""
    rows = purchases.to_dict("records")
    return [[own["year"], own["block"], own["price"]] for own in rows if own["kind"] == "replacement" and own["year"]]


def _stage(year: int, run: ScenarioResult, blocks: Sequence[BlockInfo], summary: Summary) -> Digest:
    site = {key: summary["scenario", f"{key}_{year}"] for key in ("capex", "opex_yrl", "mntex_yrl", "co2_yrl")}
    return {
        "year": year,
        "investment": site["capex"],
        "running": site["opex_yrl"] + site["mntex_yrl"],
        "co2_yrl": site["co2_yrl"],
        "resale": summary.get(("scenario", f"salvage_retired_{year}"), 0),
        "blocks": {block.name: _sizes(block, summary, f"_{year}") | ratings(block, run) for block in blocks},
    }
