"""The rows by which a dispatch is ready for outages, and what the diagnosis says if they cannot hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from revoletion.blocks.abilities import HasCriticalLoad, having
from revoletion.blocks.base import Block
from revoletion.blocks.sizing import how_to_enlarge
from revoletion.common.messages import Message, Wording, joined, phrase
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.economics.ledger import Key
from revoletion.inputs.parameters.declarations import complaint
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import NOISE, Need, Shortfall, Term, kilo
from revoletion.model.scope import PLACE, SITE, Scope

_KEY = (SITE, "outage_hours_required")


@dataclass(frozen=True, eq=False)
class Cuts:
    """Each says: the sum of factors times sizes, and times levels as an outage begins, is at least `needed`."""

    starts: Indices
    needed: Array  # W
    factors: Mapping[Key, Array]
    hours: Array  # for which those W are needed
    floors: Mapping[Key, Array] = field(default_factory=dict)  # besides: the least Wh of some levels, by step

    @classmethod
    def joined(cls, parts: Sequence["Cuts"]) -> "Cuts":
        """In order of time."""
        order = np.argsort(np.concatenate([part.starts for part in parts]), kind="stable")

        def join(arrays: Sequence[np.ndarray]) -> np.ndarray:
            return np.concatenate(arrays)[order]

        keys = dict.fromkeys(key for part in parts for key, own in part.factors.items() if own.any())
        factors = {key: join([part.factors.get(key, np.zeros(len(part.starts))) for part in parts]) for key in keys}
        starts, needed, hours = (join([getattr(own, name) for own in parts]) for name in ("starts", "needed", "hours"))
        return cls(starts, needed, factors, hours)

    def only(self, kept: Mask) -> "Cuts":
        factors = {key: own[kept] for key, own in self.factors.items()}
        return Cuts(self.starts[kept], self.needed[kept], factors, self.hours[kept])


def check_critical_load(scope: Scope, blocks: Sequence[Block]) -> list[Message]:
    """Without one, the requirement would be met by nothing at all."""
    params, unsolved = scope.params, Dispatch(scope.axis, scope.run)
    if not params.outage_hours_required or any(own.critical_load(unsolved) for own in having(blocks, HasCriticalLoad)):
        return []
    cause = "no load is critical; accepted: None, or a FixedDemand with a critical_share"
    return [complaint(PLACE, _KEY[1], params.cells[_KEY[1]], cause)]


def require_readiness(net: Network, blocks: Sequence[Block], cuts: Cuts) -> None:
    for key, floor in cuts.floors.items():
        if len(held := np.flatnonzero(floor[net.span] > NOISE)):
            net.require(f"{key[0]} ready for an outage", [Term(key, at=held)], lower=floor[net.span][held] - NOISE)
    cuts = cuts.only((net.span.start <= cuts.starts) & (cuts.starts < net.span.stop))
    if not len(cuts.starts):
        return
    steps = cuts.starts - net.span.start
    terms = [Term(key, own, steps if key[1] == "level" else 0 * steps) for key, own in cuts.factors.items()]
    if not any(term.key in net.variables for term in terms):  # a row needs a variable, even if nothing can help
        net.add_variable(spare := (SITE, "spare in an outage"), at_steps=steps)
        terms.append(Term(spare, -1.0))
    shortfall = Shortfall(_KEY, Need.CAP, partial(_explain, net, blocks, cuts))
    net.require("outage_hours_required", terms, lower=cuts.needed, shortfall=shortfall)


def _explain(net: Network, blocks: Sequence[Block], cuts: Cuts, lacking: Array) -> Wording:
    """Further cuts may be missing, so the amount is a lower bound."""
    energy, is_short = lacking * cuts.hours, lacking > NOISE
    worst = int(np.argmax(energy > energy.max() - NOISE))
    helps = {key for key, own in cuts.factors.items() if (own[is_short] > 0).any()}
    begins_short = is_short & (cuts.starts == 0)
    remedies: list[Wording | None] = []
    for block in blocks:
        levels = {(owner, "level") for owner in block.parts or [block.name]} & helps
        is_given = isinstance(getattr(block.params, "soc_init", None), float)
        if is_given and any(cuts.factors[level][begins_short].any() for level in levels):
            remedies.append(f"raise {block.name}.soc_init, or set it to opt")
        sizes = (net.ledger.assets[own.key] for own in block.assets if own.is_size and own.key[0] == block.name)
        remedies += [how_to_enlarge(size) for size in sizes if size.key in helps or (levels and size.key[1] == "size")]
    advice = [*dict.fromkeys(own for own in remedies if own), "add a source or storage", "ask for less"]
    return phrase(
        "scenario.outage_hours_required of %g h cannot be met: in an outage from %s, the critical load lacks at least "
        "%s kW for %.3g h (%s kWh); %s",
        blocks[0].scope.params.outage_hours_required,
        net.axis.label(int(cuts.starts[worst]) - net.span.start),
        kilo(lacking[worst]),
        cuts.hours[worst],
        kilo(energy[worst]),
        joined("; or ", advice),
    )
