"""Which case sets which size. The solver does not say, so it is read from how hard each case works that size."""

from collections.abc import Mapping

import numpy as np

from revoletion.economics.assets import Key
from revoletion.evaluation.results import ScenarioResult
from revoletion.model.case import Case
from revoletion.model.design import CHARGERS, UNITS, Design

# The series that shows the use of each item, in the item's own unit.
_USE = {"size_g2s": "flow_out", "size_s2g": "flow_in", "size_acdc": "flow_acdc", "size_dcac": "flow_dcac"}
_USE |= {CHARGERS: "chargers_in_use", UNITS: "flow_bat_out"}
_NOTABLY_MORE = 1.01


def set_by(results: Mapping[Case, ScenarioResult], design: Design, alone: Design | None) -> dict[str, list[Key]]:
    """By case, the sizes and counts that are larger than the first case would have them `alone`."""
    found: dict[str, dict[Key, None]] = {case.name: {} for case in results}
    rivals = list(results.items())[0 if alone is None else 1 :]
    for row in design.rows if rivals else ():
        least = own.quantity if alone and (own := alone.row(row.block, row.item, row.stage)) else 0.0
        if row.quantity > _NOTABLY_MORE * least + 1e-3:
            case, _ = max(rivals, key=lambda own: _use(own[1].stages.get(row.stage or 0, own[1]), row.block, row.item))
            found[case.name][row.block, row.item] = None
    return {name: list(items) for name, items in found.items()}


def _use(result: ScenarioResult, block: str, item: str) -> tuple[float, float]:
    """How high it goes, to two digits, and then how much it is used on average."""
    columns = (f"{block}_{name}" for name in (_USE.get(item), "flow_bat_out", "flow_out"))
    series = next((result.timeseries[name] for name in columns if name in result.timeseries), np.zeros(1))
    at_once = result.summary.get((block, "num_units_min"), 0) if item == UNITS else float(f"{series.max():.2g}")
    return at_once, float(series.mean())
