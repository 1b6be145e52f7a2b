"""Whether a given start or end level is what sets a size or a peak.

The first and the last days are solved on their own. If they alone need a size or a peak as high as the whole run's,
and need less once the stores may start where they like, the given level is the cause.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from revoletion.blocks.abilities import Stores, having
from revoletion.blocks.base import Block
from revoletion.common.warnings import caveat
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.model.dispatch import Dispatch
from revoletion.model.rows import kilo
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.optimiser import Optimiser, Run
from revoletion.simulation.site import Site
from revoletion.solve.backends import Solver

_EDGE_HOURS = 72
_NOTABLE = 0.02  # of a size or peak
_MOST_INTEGER_STEPS = 300  # units x steps; more can take longer than the warning is worth


def warn_if_edges_decide(optimiser: Optimiser, run: Run, *, has_integers: bool) -> None:
    scope, blocks = run.site.scope, run.site.blocks
    free = (
        {}
        if scope.rolling
        else {block.name: copy for block in having(blocks, Stores) if (copy := block.with_free_start())}
    )
    found = _sizes_and_peaks(blocks, run.dispatch) if free else {}
    steps = min(max(round(_EDGE_HOURS / scope.axis.dt), 1), scope.steps)
    units = sum(len(block.parts) or 1 for block in free.values())
    if not found or (has_integers and units * steps > _MOST_INTEGER_STEPS):
        return

    solver = Solver(replace(optimiser.solver.options, verbose=False), announces=False)

    def needs(first: int, site: Site, states: States) -> Mapping[str, float]:
        horizon = PredictionHorizon(site, HorizonSteps(first, first + steps, first + steps), states)
        net = horizon.build()
        solution = solver.solve(net)
        net.release()
        return (
            _sizes_and_peaks(site.blocks, horizon.keep(net, solution.values), 0)
            if solution.status == SUCCESSFUL
            else {}
        )

    freed = run.site.with_blocks(free.values())
    free_states = {**run.first_states, **{name: block.start() for name, block in free.items()}}
    for first in dict.fromkeys((scope.steps - steps, 0)):
        given = found if steps == scope.steps else needs(first, run.site, run.first_states)
        suspects = [name for name, value in found.items() if abs(given.get(name, 0) - value) < _NOTABLE * value]
        without = needs(first, freed, free_states) if suspects else {}
        if causes := [name for name in suspects if without.get(name, found[name]) < (1 - _NOTABLE) * found[name]]:
            caveat(
                "edge_sets_size",
                "The start or end level of %s sets %s. That level is an accident of when the run begins and ends; "
                "leave out soc_init, or set it to opt",
                " and ".join(free),
                " and ".join(name.format(kilo(found[name])) for name in causes),
            )
            return


def _sizes_and_peaks(blocks: Sequence[Block], dispatch: Dispatch, least: float = 1) -> dict[str, float]:
    """What was sized, and the peaks that are charged for, by a phrase with room for the figure."""
    found: dict[str, float] = {}
    for block in blocks:
        name = block.name.replace("{", "{{").replace("}", "}}")
        for asset in (asset for asset in block.assets if asset.invest and asset.is_size):
            kind = asset.key[1]
            unit = f"k{block.size_unit}" if kind == "size" else "kW"
            if dispatch.size(asset) >= asset.existing + least:
                phrase = f"the {kind} of {name} ({{}} {unit})"
                found[phrase] = found.get(phrase, 0) + dispatch.size(asset)
        if block.charges_peak and dispatch[block.outflow].max() >= least:
            found[f"the peak of {name} ({{}} kW)"] = float(dispatch[block.outflow].max())
    return found
