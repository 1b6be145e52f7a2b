"""What a replay needs of a scenario: blocks that can be replayed, and disruptions that fit them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from revoletion.blocks.abilities import Replayable, having
from revoletion.blocks.base import Role
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, phrase
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.disruptions import Disruption, read_disruptions
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import complaint
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.tables.cells import quoted
from revoletion.model.scope import PLACE
from revoletion.simulation.site import Site


def with_disruptions(sites: Sequence[Site], folder: InputFolder) -> tuple[Site, ...]:
    """`sites` are all stages of all cases. Raises one InputError with every mistake."""
    params = sites[0].scope.params
    if params.is_replayed and (others := [b for site in sites for b in site.blocks if not isinstance(b, Replayable)]):
        cause = f"the block {others[0].name} is of a class that cannot be replayed; accepted: 0"
        raise InputError(complaint(PLACE, "replays", params.cells.get("replays"), cause))
    named = {site.scope.params.disruptions: site.scope.params.cells.get("disruptions") for site in sites}
    tables: dict[str | None, tuple[Disruption, ...]] = {None: ()}
    for name, cell in ((name, cell) for name, cell in named.items() if name):
        try:
            tables[name] = read_disruptions(folder.find(name, ""), sites[0].scope.axis.zone)
            own = [site for site in sites if site.scope.params.disruptions == name]
            if problems := [problem for row in tables[name] for problem in _misfits(row, own)]:
                raise InputError(*problems)
        except InputError as error:
            causes = ((phrase("%s", own), own.code) for own in error.messages)
            raise InputError(*(complaint(PLACE, "disruptions", cell, *cause) for cause in causes)) from None
        if not params.is_replayed:
            warn(
                "no_effect", "`scenario.disruptions` has no effect, as only a replay meets them; set `scenario.replays`"
            )
    return tuple(replace(site, disruptions=_of_blocks(tables[site.scope.params.disruptions], site)) for site in sites)


def _meant(row: Disruption, site: Site) -> list[Replayable]:
    """A block that stands in several hubs is meant in all of them."""
    pairs = zip(site.blocks, site.layout.entries, strict=True)
    named = [
        block for block, entry in pairs if row.block.casefold() in (block.name.casefold(), entry.listed_as.casefold())
    ]
    return having(named, Replayable)


def _of_blocks(rows: Sequence[Disruption], site: Site) -> tuple[Disruption, ...]:
    return tuple(
        replace(row, block=block.name) for row in rows for block in _meant(row, site) if row.what in block.disrupted_by
    )


def _misfits(row: Disruption, sites: Sequence[Site]) -> Iterator[Message]:
    """One table may serve scenarios with different blocks, so a row may be for a block that another scenario has."""
    blocks, place = [block for site in sites for block in _meant(row, site)], row.where
    if not blocks and row.block.casefold() not in sites[0].typed_blocks:
        names = [block.name for site in sites for block in site.blocks]
        yield Message("disruption_misfit", f"there is no block {quoted(row.block)}{suggest(row.block, names)}", place)
    elif blocks and not any(row.what in block.disrupted_by for block in blocks):
        block = blocks[0]
        if block.role is Role.FLEET and not block.ports:
            warn("no_effect", "%s has no effect on %s, whose vehicles do not charge", row.what, block.name, where=place)
            return
        accepted = ", ".join(block.disrupted_by) or (
            "the name of a sub-fleet" if block.role is Role.GROUP else "another block"
        )
        yield Message("disruption_misfit", f"{row.what} is not for {block.name}; accepted: {accepted}", place)
    elif not any(
        row.end > site.scope.axis.start.value and row.start < site.scope.axis.time(site.scope.steps).value
        for site in sites
    ):
        when = local_label(row.start, sites[0].scope.axis.zone)
        caveat("disruption_outside", "this disruption, from %s, lies outside the simulated time", when, where=place)
