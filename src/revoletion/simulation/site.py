"""A site: the blocks of one column of a scenario file, validated, with their series on the time axis."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol, TypeVar

from revoletion.blocks.abilities import HasBatteries, having
from revoletion.blocks.base import Block, Role
from revoletion.blocks.designed import designed_parameters
from revoletion.blocks.loader import Declared, Loader, value_context
from revoletion.blocks.plausibility import likely_slips
from revoletion.blocks.sizing import declare_embodied, how_to_enlarge
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where
from revoletion.common.warnings import caveat, report, warn
from revoletion.economics.assets import Asset
from revoletion.economics.ledger import Key, Ledger
from revoletion.economics.parameters import block_finance
from revoletion.economics.register import Catalogue, Equipment, pooled
from revoletion.inputs.disruptions import Disruption
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, UnreadableValue, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.typical_periods import Selection
from revoletion.model.buses import FIRST_HUB, bus_name, carrier_of, hub_of, is_electric
from revoletion.model.case import Case
from revoletion.model.design import Design
from revoletion.model.scope import PLACE, ScenarioParameters, Scope, find_conflicts, make_scope
from revoletion.model.stage_parameters import Stage
from revoletion.simulation.dialects.addresses import parameter_models
from revoletion.simulation.installation import Installation, required_installations
from revoletion.simulation.layout import RESERVED, Layout, lay_out
from revoletion.simulation.outages.cuts import Cuts, check_critical_load
from revoletion.simulation.typical.checks import load_selection


@dataclass(frozen=True)
class Site:
    scope: Scope
    blocks: tuple[Block, ...]  # the core first
    layout: Layout
    installations: tuple[Installation, ...]
    selection: Selection | None
    parts: Mapping[str, Parameters]  # of the markets that have rows of their own
    revised: Mapping[Key, Asset] = field(default_factory=dict)  # in place of the blocks' own
    starts_cold: bool = False  # without a warm-up
    position: int = 0  # of its stage
    case: Case = field(default_factory=Case)
    weight: float = 1.0  # of its running costs, while it is solved together with other cases
    disruptions: tuple[Disruption, ...] = ()
    typed_blocks: frozenset[str] = frozenset()  # all that have rows in the scenario file, in lower case
    watched: frozenset[int] = frozenset()  # steps in which a solve has passed a limit for some minutes
    outage_cuts: Cuts | None = None
    # Loads the site again, with these numbers of units by fleet
    with_units: Callable[[Mapping[str, int]], "Site"] | None = field(default=None, repr=False, compare=False)

    def assets_of(self, block: Block) -> dict[Key, Asset]:
        return {asset.key: self.revised.get(asset.key, asset) for asset in block.assets}

    @cached_property
    def ledger(self) -> Ledger:
        ledger = Ledger(replace(self.scope.finance, weight=self.weight))
        for block in self.blocks:
            ledger.open((block.name, *block.parts), block_finance(block.params, ledger.finance))
            ledger.assets |= self.assets_of(block)
            block.declare(ledger)
            declare_embodied(ledger, block)
        return ledger

    @cached_property
    def register(self) -> list[Equipment]:
        """As if it stood alone."""
        return register_of([self])

    @property
    def warming_up(self) -> list[HasBatteries]:
        return [block for block in having(self.blocks, HasBatteries) if block.warms_up]

    def echo(self) -> dict[str, dict[str, Any]]:
        """Every parameter as understood, by block and key."""
        pairs = zip(self.blocks, self.layout.entries, strict=True)
        blocks = {block.name: block.params.echo() | entry.echo() for block, entry in pairs}
        return {SCENARIO: self.scope.params.echo()} | blocks | {name: own.echo() for name, own in self.parts.items()}

    def with_blocks(self, copies: Iterable[Block]) -> "Site":
        """With these in place of the blocks of the same name."""
        by_name = {block.name: block for block in copies}
        return replace(self, blocks=tuple(by_name.get(block.name, block) for block in self.blocks))

    def with_assets(self, assets: Iterable[Asset]) -> "Site":
        return replace(self, revised={**self.revised, **{asset.key: asset for asset in assets}})


class _InStage(Protocol):
    @property
    def position(self) -> int: ...


Staged = TypeVar("Staged", bound=_InStage)


def by_stage(items: Sequence[Staged]) -> list[list[Staged]]:
    """Sites, or their runs."""
    return [[own for own in items if own.position == position] for position in sorted({own.position for own in items})]


def register_of(sites: Sequence[Site]) -> list[Equipment]:
    """For each block of a project with these stages. All cases buy the same, so the first stands for them."""
    sites = [site for site in sites if site.case == sites[0].case]
    finance = replace(sites[0].scope.finance, operating=None)
    starts = [0, *(site.scope.stage.start for site in sites[1:] if site.scope.stage)]
    register = []
    for entry in sites[0].layout.of_all_stages:
        blocks = [next((block for block in site.blocks if block.name == entry.name), None) for site in sites]
        assets = [site.assets_of(block) if block else {} for site, block in zip(sites, blocks, strict=True)]
        terms = [block_finance(block.params, finance) if block else finance for block in blocks]
        stages = list(map(Catalogue, starts, pooled(entry.name, assets), terms))
        register.append(Equipment(entry.name, stages, entry.placement.renew))
    return register


def load_site(
    column: Column,
    folder: InputFolder,
    solcast_key: str | None,
    design: Design | None,
    stage: Stage | None = None,
    units: Mapping[str, int] | None = None,
) -> Site:
    """`units` takes the place of some fleets' `num`. Raises one InputError with every mistake."""
    own = Context(is_name=lambda name: name.casefold() in column.cells or folder.locate(name, ""))
    params, faults = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE, own)
    layout = lay_out(column, params, stage)
    listed = {SCENARIO, *(name.casefold() for entry in layout.of_all_stages for name in (entry.name, entry.listed_as))}
    in_use = {*listed, *parameter_models(column)}
    problems = [
        *layout.problems,
        *faults.values(),
        *(own for own in column.clashes if own.where.block.casefold() in in_use),
    ]
    declared, faulty = {}, {}
    for entry in layout.of_all_stages:  # a PV block lends its weather before it is built
        context = value_context(params.currency, folder, entry.folder, listed)
        place = Where(entry.listed_as)
        block_params, faulty[entry.name] = entry.cls.parameters.parse_leniently(entry.cells, place, context)
        declared[entry.name.casefold()] = Declared(entry.name, entry.folder, block_params)
        problems += faulty[entry.name].values()

    # Mistakes in files and between keys are looked for even now, as far as the values that were read allow.
    scope, names = None, {*RESERVED, *declared}
    blocks: list[Block] = []
    parts: dict[str, Parameters] = {}
    with suppress(UnreadableValue):
        problems += [message for key, message in find_conflicts(params).items() if key not in faults]
    with suppress(UnreadableValue):
        try:
            scope = replace(make_scope(params), stage=stage, design=design)
        except InputError as error:
            problems += error.messages
    typed = {name: own.params for name, own in declared.items()}
    if scope:
        declared = {
            name: replace(own, params=designed_parameters(own.params, own.name, scope))
            for name, own in declared.items()
        }
    for name, count in (units or {}).items():
        fleet = declared[name.casefold()]
        declared[name.casefold()] = replace(fleet, params=fleet.params.model_copy(update={"num": count}))
    for entry in layout.entries if scope else ():
        assert scope is not None
        loader = Loader(
            entry.name,
            entry.folder,
            declared[entry.name.casefold()].params,
            column.name,
            scope,
            folder,
            declared,
            solcast_key,
            names,
            tuple(blocks),
            hub=layout.hub_key(entry),
            first_hub=next(iter(layout.hubs), FIRST_HUB),
            rows=column.cells,
            listed=parts,
            typed=typed[entry.name.casefold()],
        )
        with suppress(UnreadableValue):
            blocks.append(entry.cls(loader))
        problems += [own for own in loader.problems if own.where.key not in faulty[entry.name]]
    installations: list[Installation] = []
    selection = None
    if scope and len(blocks) == len(layout.entries) and not layout.problems:
        installations, mistakes = required_installations(layout.entries, blocks)
        selection, refusals = load_selection(scope, blocks, folder) if not problems else (None, [])
        # A bus's other end may come in another stage.
        problems += _check_buses(blocks, params) if len(layout.entries) == len(layout.of_all_stages) else []
        problems += _check_plants(blocks, layout) + mistakes + refusals
        problems += check_critical_load(scope, blocks) if len(layout.entries) == len(layout.of_all_stages) else []
    if problems or not scope:
        raise InputError(*dict.fromkeys(problems))
    _warn_of_cut_off_buses(blocks)
    _warn_of_unlisted_blocks(column, sorted(in_use))
    for warning in likely_slips(params, blocks):
        report(warning)
    again = partial(load_site, column, folder, solcast_key, design, stage)
    return Site(
        scope,
        tuple(blocks),
        layout,
        tuple(installations),
        selection,
        parts,
        typed_blocks=frozenset(column.cells),
        with_units=again,
    )


def _check_buses(blocks: Iterable[Block], params: ScenarioParameters) -> list[Message]:
    """A carrier that is only supplied or only taken is most likely a typo."""
    ends: dict[str, dict[bool, set[str]]] = {}
    for block in blocks:
        for port in block.site_ports:
            ends.setdefault(port.bus, {True: set(), False: set()})[port.supplies].add(block.name)
    problems = []
    for carrier in params.dump:
        buses = [bus for bus in ends if carrier_of(bus) == carrier]
        if not buses:
            cause = f"no block is on {carrier}; accepted: {', '.join(dict.fromkeys(map(carrier_of, ends)))}"
            problems.append(complaint(PLACE, "dump", params.cells["dump"], cause))
        for bus in buses:
            ends[bus][False].add("")
    for carrier, end in ends.items():
        suppliers, takers = end[True], end[False]
        if not is_electric(carrier) and not (suppliers and takers and len(suppliers | takers) > 1):
            names = ", ".join(sorted((suppliers | takers) - {""}))
            fault = "takes from it (to throw a surplus away, list it in scenario.dump)" if suppliers else "supplies it"
            hint = suggest(carrier, set(ends) - {carrier})
            cause = f"it is on the bus {carrier!r}, but no other block {fault}{hint}"
            problems.append(Message("open_bus", cause, Where(names)))
    return problems


def _check_plants(blocks: Sequence[Block], layout: Layout) -> list[Message]:
    """`charged_by` names blocks that supply the store's bus, or that stand only in other stages."""
    absent = {entry.name.casefold() for entry in layout.of_all_stages} - {block.name.casefold() for block in blocks}
    problems = []
    for block, sink in [(b, port) for b in blocks for port in b.site_ports if port.only_from]:
        plants = [
            b.name for b in blocks if b is not block and any(p.supplies and p.bus == sink.bus for p in b.site_ports)
        ]
        for name in set(sink.only_from) - absent - {plant.casefold() for plant in plants}:
            cause = f"no block {name} supplies {sink.bus}; accepted: some of {', '.join(plants)}"
            problems.append(complaint(Where(block.name), "charged_by", block.params.cells["charged_by"], cause))
    return problems


def _warn_of_unlisted_blocks(column: Column, listed: list[str]) -> None:
    """Their rows are ignored, and so a typo in a block's name would leave a key at its default."""
    forgotten = []
    for name, cells in column.cells.items():
        filled = {key: cell for key, cell in cells.items() if cell.text}
        if not filled or name not in column.never_listed or name in listed:
            continue
        meant = next(iter(difflib.get_close_matches(name, listed, n=1, cutoff=0.6)), None)
        missed = [key for key in filled if meant and not column.cells.get(meant, {}).get(key, Cell("")).text]
        for key in missed:
            cause = f"no scenario lists this block, so the row is ignored; did you mean {meant}?"
            report(complaint(Where(name), key, filled[key], cause, "rows_ignored"))
        forgotten += [name] if not missed else []
    if forgotten:
        warn(
            "rows_ignored",
            "The rows of %s are ignored, as no scenario lists them in scenario.blocks",
            ", ".join(forgotten),
        )


def _warn_of_cut_off_buses(blocks: Sequence[Block]) -> None:
    for hub in dict.fromkeys(block.hub for block in blocks):
        converters = [link for b in blocks for link in b.links if hub_of(link.source) == hub_of(link.target) == hub]
        owners = {link.flow[0] for link in converters}
        there = [b for b in blocks if b.name not in owners and all(asset.usable for asset in b.assets[:1])]
        on_ac, on_dc = (
            [b for b in there if any(port.bus == bus_name(carrier, hub) for port in b.site_ports)]
            for carrier in ("ac", "dc")
        )
        targets = {carrier_of(link.target) for link in converters if link.size.usable}
        only_supply = all(block.role in (Role.SOURCE, Role.STORAGE) for block in on_dc)
        if on_ac and on_dc and (not targets or (only_supply and "ac" not in targets)):
            keys = [f"{block.name}.system" for block in on_dc if "system" in block.params.declarations()]
            caveat(
                "bus_cut_off",
                "%s %s on the DC bus%s and cut off from the AC bus, as the core converts nothing%s; %s%s",
                " and ".join(block.name for block in on_dc),
                "is" if len(on_dc) == 1 else "are",
                f" of the hub {hub}" if hub else "",
                " to AC" if targets else "",
                f"set {' and '.join(keys)} to ac, or " if keys else "",
                how_to_enlarge(converters[-1].size) if converters else "list a SystemCore for that hub",
            )
