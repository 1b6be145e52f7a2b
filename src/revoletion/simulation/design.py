"""The design that a run has found, and whether one that is given fits its scenario."""

from collections.abc import Iterator, Sequence

from revoletion.common.messages import Message, Where, phrase
from revoletion.economics.assets import BUILT
from revoletion.inputs.design_file import DesignRow
from revoletion.inputs.parameters.declarations import plain
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.model.design import Design
from revoletion.simulation.optimiser import Run
from revoletion.simulation.site import Site


def design_of(runs: Sequence[Run]) -> Design:
    """Of one case. Sizes that are 0 are listed only if they could have been more."""
    rows = []
    for run in runs:
        site, stage = run.site, run.site.scope.stage.year if run.site.scope.stage else None
        found = {key: run.dispatch.size(own) for key, own in site.ledger.assets.items()}
        for block in site.blocks:
            for (owner, item), own in block.design_items(found).items():
                if own.quantity or own.is_open or site.scope.designed(owner, item):
                    rows.append(DesignRow(owner, item, stage, own.quantity or 0, block.unit_of(item)))
    return Design(rows)


def design_misfits(design: Design, sites: Sequence[Site]) -> Iterator[Message]:
    """Each row must name something that the scenario can build, and all that it would choose needs a row."""
    years = [site.scope.stage.year for site in sites if site.scope.stage]
    fitting: set[DesignRow] = set()
    known: dict[str, dict[str, None]] = {}  # items by owner
    for site in sites:
        for block in site.blocks:
            for (owner, item), own in block.design_items(None).items():
                known.setdefault(owner.casefold(), {})[item] = None
                unit = block.unit_of(item)
                if row := site.scope.designed(owner, item):
                    fitting.add(row)
                    if row.unit and row.unit.rstrip("p") != unit.rstrip("p"):
                        yield row.misfit(f"it is in k{unit}, not in k{row.unit}")
                elif own.is_open and own.quantity is None:
                    when = f" in {site.scope.stage.year}" if site.scope.stage else ""
                    cause = phrase(
                        "it has no row for %s.%s%s, which the scenario leaves open; add one, with 0 for none",
                        owner,
                        item,
                        when,
                    )
                    yield Message("design_misfit", cause, Where(source=_source(design)))
    for row in (row for row in design.rows if row not in fitting):
        items = known.get(row.block.casefold())
        if row.stage and row.stage not in years:
            yield row.misfit(f"the scenario's stages are {plain(years)}" if years else "the scenario has no stages")
        elif items is None:
            yield row.misfit(
                f"the scenario has no such block or unit with anything to build{suggest(row.block, known)}"
            )
        elif row.item.casefold() not in items:
            yield row.misfit(f"no such item; accepted: {', '.join(item for item in items if item != BUILT)}")
        elif row.stage:
            yield row.misfit("it is not there in that stage")
        else:
            yield row.misfit("other rows go before it wherever it could hold")


def _source(design: Design) -> str:
    return next((row.where.source for row in design.rows if row.where.line), "the design")
