"""Figures per energy that is used: served demand, the fleets' net intake, and external charging.

Unlike `lcoe_total` and `renewable_share`, these do not improve by exporting or by throwing energy away.
"""

from collections.abc import Mapping, Sequence

from revoletion.blocks.base import Block, Figures, Role
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Finance, Key
from revoletion.evaluation.accounts import by_period
from revoletion.evaluation.origins import trace_origins
from revoletion.model.dispatch import Dispatch
from revoletion.model.scope import SITE

_SUMMED_OVER_FLEETS = ("dist_yrl", "dist_yrl_unserved", "e_yrl_road")


def use_figures(
    blocks: Sequence[Block], dispatch: Dispatch, energy: Mapping[Key, float], figures: Figures, finance: Finance
) -> Figures:
    """`energy` has the Wh of each reported flow, and `figures` the costs of the site and of each block."""
    fleets = {block.name: _intake(block.name, energy) for block in blocks if block.role is Role.FLEET}
    loads = [dispatch[port.flow] for b in blocks if b.role is Role.DEMAND for port in b.ports if not port.supplies]
    used = sum(fleets.values()) + sum(float(load.sum()) for load in loads) * dispatch.axis.dt
    shed = sum(energy.get((block.name, "shed"), 0.0) for block in blocks)
    origins = trace_origins(blocks, dispatch)

    own_costs = {fleet: figures[fleet]["totex_dis"] - figures[fleet]["opex_dis_ext"] for fleet in fleets}
    supply_cost = figures[SITE]["totex_dis"] - sum(own_costs.values())
    costs = {fleet: own_costs[fleet] + supply_cost * (ratio(fleets[fleet], used) or 0) for fleet in fleets}
    present_km = {fleet: figures[fleet].get("dist_yrl", 0) * finance.annuity() for fleet in fleets}
    driving = [fleet for fleet in fleets if present_km[fleet]]

    site = by_period("e_{}_used", used, finance)
    return {fleet: {"cost_per_km": ratio(costs[fleet], present_km[fleet])} for fleet in fleets} | {
        SITE: site
        | {key: sum((figures[fleet].get(key, 0.0) for fleet in fleets), 0.0) for key in _SUMMED_OVER_FLEETS}
        | {
            "lcoe_used": ratio(supply_cost, site["e_dis_used"]),
            "cost_per_km": ratio(sum(costs[fleet] for fleet in driving), sum(present_km.values())),
            "renewable_share_used": _share(origins.renewable, used),
            "self_sufficiency": _share(origins.own, used + shed),
        }
    }


def _intake(fleet: str, energy: Mapping[Key, float]) -> float:
    taken = sum(energy.get((fleet, way), 0.0) for way in ("in", "ext_ac", "ext_dc"))
    return max(taken - energy[fleet, "out"], 0)


def _share(part: float, whole: float) -> float | None:
    share = ratio(part, whole)
    return None if share is None else min(share, 1.0)
