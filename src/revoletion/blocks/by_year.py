"""Values by year in a file of a block's own, such as the markets of a connection."""

from collections.abc import Mapping

from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.economics.parameters import block_finance
from revoletion.inputs.parameters.by_year import NEEDS_STAGES, cell_of, is_by_year
from revoletion.inputs.parameters.declarations import Cell, Parameters, complaint

_PRICES = ("opex_spec", "surcharge")


def cells_of_stage(
    loader: Loader[Parameters], cells: Mapping[str, Cell], model: type[Parameters], place: Where
) -> dict[str, Cell]:
    """Raises InputError."""
    stage, found = loader.scope.stage, dict(cells)
    for key, cell in ((key, cell) for key, cell in cells.items() if is_by_year(cell)):
        if not stage:
            raise InputError(complaint(place, key, cell, NEEDS_STAGES))
        if key.startswith(_PRICES) and block_finance(loader.params, loader.scope.finance).opex_escalation:
            cause = f"opex_escalation would raise it as well; accepted: one value, or {loader.name}.opex_escalation 0"
            raise InputError(complaint(place, key, cell, cause))
        found[key] = cell_of(stage.year, cell, key, model, place, loader.context)
    return found
