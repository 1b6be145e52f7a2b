"""Values by year in a file of a block's own, such as the markets of a connection."""

from collections.abc import Mapping

from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.inputs.parameters.by_year import NEEDS_STAGES, cell_of, is_by_year, warn_of_unused_years
from revoletion.inputs.parameters.declarations import Cell, Parameters, complaint


def cells_of_stage(
    loader: Loader[Parameters], cells: Mapping[str, Cell], model: type[Parameters], place: Where
) -> dict[str, Cell]:
    """Raises InputError."""
    stage, found = loader.scope.stage, dict(cells)
    for key, cell in ((key, cell) for key, cell in cells.items() if is_by_year(cell)):
        if not stage:
            raise InputError(complaint(place, key, cell, NEEDS_STAGES))
        found[key] = cell_of(stage.year, cell, key, model, place, loader.context)
        if stage.start == 0:
            years = loader.scope.params.stages
            warn_of_unused_years(
                years, years[0] + loader.scope.params.prj_duration, cell, key, model, place, loader.context
            )
    return found
