"""Results that release 0.1.0 has stored, as today's comparison and report need them.

Its records hold the summary's figures, and with `save_plots` a digest of version 1. They lack the cash flows, what the
fleets left undone, and which parameters were given.
"""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revoletion.batch.events import Outcome
from revoletion.blocks import CLASSES
from revoletion.blocks.base import Block
from revoletion.blocks.core import SystemCore
from revoletion.common.warnings import Caveat
from revoletion.evaluation.results import BlockInfo, ScenarioResult, summary_series
from revoletion.outputs.digest import Digest, digest
from revoletion.outputs.digest_series import no_series

_SIZES = ("size", "size_g2s", "size_s2g", "size_acdc", "size_dcac")
_UNCHECKED = Caveat(
    "An earlier release solved it, and did not record the trips that were left undone. Start a new run to check them"
)


def renewed_digest(outcome: Outcome, files: Mapping[str, Path]) -> Digest:
    """`files` are by their ending."""
    old, site = outcome.digest or {}, outcome.figures["scenario"]
    figures = {name: _with_later_keys(own) for name, own in outcome.figures.items()}
    blocks = tuple(_block(name, own) for name, own in figures.items() if "class" in own)
    flows = {
        "capex": [-site["capex_init"], 0],
        "mntex": [-site["mntex_yrl"], 0],
        "opex": [0, -site["opex_yrl"]],
        "crev": [0, site["crev_yrl"]],
    }
    warnings = (*old.get("warnings", ()), *([_UNCHECKED] if any(block.role == "fleet" for block in blocks) else []))
    summary, first_years = summary_series(figures), pd.DataFrame(flows)
    result = ScenarioResult(
        outcome.scenario, outcome.status, summary, None, warnings, cashflows=first_years, blocks=blocks
    )
    renewed = digest(result, series=False)
    renewed["candidate"]["cash"] = _net_cash(old, files, site["wacc"])
    return renewed | {key: old[key] for key in no_series() if key in old}


def _with_later_keys(own: dict[str, Any]) -> dict[str, Any]:
    if "num" in own:
        return own | {"num_units": own["num"]}
    if "size_g2s" in own and own["opex_sim"]:
        peak = (
            sum(cost for key, cost in own.items() if key.startswith("power_opex_")) * own["opex_yrl"] / own["opex_sim"]
        )
        return own | {"bill_yrl_energy": own["opex_yrl"] - peak, "bill_yrl_demand": peak}
    return own


def _block(name: str, own: Mapping[str, Any]) -> BlockInfo:
    classes: list[type[Block]] = [*CLASSES, SystemCore]
    kind = {cls.__name__: cls for cls in classes}[own["class"]]
    sizes = tuple(key for key in _SIZES if key in own)
    return BlockInfo(name, own["class"], kind.role.value, (), (), sizes, kind.size_unit, kind.hue, kind is SystemCore)


def _net_cash(old: Digest, files: Mapping[str, Path], wacc: float) -> list[float]:
    """From the cash flow file, or else from the digest's sums, which are rounded to cents."""
    with suppress(KeyError, OSError, ValueError):  # it was not saved, or has been edited
        return pd.read_csv(files["_cashflows.csv"], dtype={"net": float})["net"].tolist()
    discounted = np.diff(old.get("cumulative_cash", []), prepend=0)
    return (discounted * (1 + wacc) ** np.arange(len(discounted))).tolist()
