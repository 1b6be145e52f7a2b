"""The parts of a digest that a plan for a client needs: the equipment's power, and what is paid for what and when."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from revoletion.evaluation.results import BlockInfo, ScenarioResult
from revoletion.outputs.digest_series import Digest

_CASH = ("capex", "grant", "mntex", "opex", "crev", "tax", "net", "discounted", "cumulative_discounted")


def plan_digest(result: ScenarioResult) -> Digest:
    runs: Mapping[Any, ScenarioResult] = result.stages or {None: result}
    cash = (
        result.cashflows if "net" in result.cashflows else pd.DataFrame()
    )  # a renewed digest has only the first year's
    return {
        "purchases": _records(result.purchases),
        "cashflows": {kind: cash[kind].tolist() for kind in _CASH if kind in cash},
        "bill_items": [row | {"stage": year} for year, run in runs.items() for row in _records(run.tables.get("bill"))],
    }


def _records(table: pd.DataFrame | None) -> list[Any]:
    return [] if table is None else table.astype(object).where(table.notna(), None).to_dict("records")


def ratings(block: BlockInfo, run: ScenarioResult) -> Digest:
    """What the sizes do not say of a block in one stage. Powers are in kW."""
    if (block.name, "class") not in run.summary.index:
        return {"num_terminus": 0, "at_each_terminus": False}
    own = run.summary[block.name]

    def number(key: str) -> float:
        return value if isinstance(value := own.get(key), int | float) else 0

    if block.role == "storage" and not number("size_pwr"):
        return {"pwr_store": number("size") * number("crate_dis") / 1e3}
    if block.role != "fleet" or not block.buses:
        return {}
    is_open = own.get("data_source") == "gtfs" and own.get("layover_stops") is own.get("chargers_terminus") is None
    return {
        "drives": "capex_charger_terminus" in own,
        "pwr_charger": number("pwr_chg") / 1e3,
        "pwr_terminus": number("pwr_ext_dc") / 1e3,
        "num_terminus": number("num_chargers_terminus"),
        "at_each_terminus": bool(is_open and number("pwr_ext_dc") and number("num_units")),
    }


def distance_costs(block: BlockInfo, result: ScenarioResult) -> Digest:
    """The part of a fleet's opex that is paid by the km, for a mean year and as a present value."""
    if block.role != "fleet":
        return {}
    project, starts = result.summary["scenario", "prj_duration"], list(result.stages)
    ends = [*starts[1:], starts[0] + project] if starts else []
    shares = [(end - start) / project for start, end in zip(starts, ends, strict=True)] or [1]
    yearly = present = 0.0
    for run, share in zip(result.stages.values() or [result], shares, strict=True):
        price, km, opex, opex_dis = (
            run.summary.get((block.name, key)) or 0 for key in ("opex_spec_dist", "dist_yrl", "opex_yrl", "opex_dis")
        )
        yearly += share * price * km
        present += price * km * opex_dis / opex if opex else 0
    return {"opex_yrl_dist": yearly, "opex_dis_dist": present}
