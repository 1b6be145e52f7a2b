"""What typical periods cannot stand for, and is therefore refused."""

from collections.abc import Iterator, Sequence

from revoletion.blocks.abilities import Billed, Stores, having
from revoletion.blocks.base import Block
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Wording, phrase
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import complaint
from revoletion.inputs.typical_periods import Selection, read_selection
from revoletion.model.scope import PLACE, Scope

_WHOLE_RUN = ("co2_max", "renewable_share_min", "e_yrl_min", "e_yrl_max")


def load_selection(
    scope: Scope, blocks: Sequence[Block], folder: InputFolder
) -> tuple[Selection | None, list[Message]]:
    """With the mistakes."""
    if not (text := scope.params.selection):
        return None, []
    selection = None
    try:
        selection = read_selection(text, folder, scope.axis.part(0, scope.steps))
        causes = list(_refusals(scope, blocks, selection))
    except InputError as error:
        causes = [phrase("%s", message) for message in error.messages]
    return selection, [complaint(PLACE, "selection", scope.params.cells["selection"], cause) for cause in causes]


def _refusals(scope: Scope, blocks: Sequence[Block], selection: Selection) -> Iterator[Wording]:
    if scope.rolling:
        yield "it serves sizing, which strategy rh cannot do; accepted: None, or strategy go"
    if not scope.params.compensate_sim_prj:
        yield "periods are weighted to a year; accepted: None, or compensate_sim_prj True"
    for name, params in ({"scenario": scope.params} | {block.name: block.params for block in blocks}).items():
        for key in (key for key in _WHOLE_RUN if params.echo().get(key) is not None):
            yield f"{name}.{key} holds for the whole run, which no period sees; accepted: None for one of them"
    for block in having(blocks, Stores):
        if block.stores_for_longer(selection.steps * scope.axis.dt):
            yield f"{block.name} can shift energy between the seasons, which no period sees; accepted: None"
    for grid in having(blocks, Billed):
        if obstacle := grid.unbillable_in_periods():
            yield f"block {grid.name}: typical periods cannot bill {obstacle}; leave out scenario.selection"
