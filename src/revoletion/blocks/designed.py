"""A block under a design: it builds exactly what that says, and nothing is left to choose."""

import math
from dataclasses import replace
from typing import Any

from revoletion.blocks.loader import Loader
from revoletion.common.warnings import warn
from revoletion.economics.assets import Asset
from revoletion.inputs.design_file import DesignRow
from revoletion.inputs.parameters.declarations import Parameters
from revoletion.model.design import CHARGERS, SPARES, UNITS
from revoletion.model.scope import Scope

_SAME_SIZE = 1e-6  # a solver may pass a bound by this share


def designed_parameters(params: Parameters, block: str, scope: Scope) -> Parameters:
    """With the design's counts, and with nothing to size."""
    if scope.design is None:
        return params

    def without_spares(total: DesignRow) -> tuple[int, int]:
        key = SPARES[total.item.casefold()]
        row = scope.designed(block, key)
        spare = int(min(row.quantity if row else params.readable(key, 0), total.quantity))
        return int(total.quantity) - spare, spare

    keys = params.declarations()
    update: dict[str, Any] = {key: False for key in keys if key.startswith("invest")}
    units, chargers = scope.designed(block, UNITS), scope.designed(block, CHARGERS)
    if units and "num" in keys:
        update["num"], update["spare_units"] = without_spares(units)
    if chargers and "chargers" in keys:
        count, update["spare_chargers"] = without_spares(chargers)
        is_one_each = params.readable("chargers", None) is None and units and units.quantity == count
        update["chargers"] = None if is_one_each else count
    for key in ("num", "chargers"):
        if key in update and key in params.cells and isinstance(typed := params.readable(key, None), int):
            count = update["num"] if update[key] is None else update[key]
            if count != typed:
                warn("no_effect", "`%s.%s` of %d has no effect, as the design says %d", block, key, typed, count)
    return params.model_copy(update=update)


def designed_size(loader: Loader[Any], size: Asset, item: str = "", *, was_open: bool) -> Asset:
    """`item` is what a design calls the size, if not as its key does. `was_open`: the scenario would have sized it."""
    row = loader.scope.designed(size.key[0], item or size.key[1])
    if not row:
        return size
    total, stage = row.quantity, loader.scope.stage
    if math.isclose(total, size.existing, rel_tol=1e-10):  # as a file's twelve digits leave it
        total = size.existing
    is_owned = not size.capex_existing and not (stage and stage.start)

    def refuse(relation: str, limit: float) -> None:
        unit = f"k{row.unit or loader.params.unit_of(size.key[1] + '_existing')}"
        loader.problems.append(row.misfit(f"{total / 1000:g} {unit} is {relation}, {limit / 1000:g} {unit}"))

    if total < size.existing and (is_owned or (was_open and not (stage and stage.start))):
        refuse("less than the scenario has already", size.existing)
    elif total > size.existing and total > size.maximum * (1 + _SAME_SIZE):
        refuse("more than the scenario's largest size", size.maximum)
    elif size.existing * (1 + _SAME_SIZE) + 1e-2 < total < size.minimum * (1 - _SAME_SIZE):
        refuse("less than the scenario's smallest size", size.minimum)
    return replace(size.built_to(total), is_in_design=True)
