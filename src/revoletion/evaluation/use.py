"""Figures per energy that is used: served demand, the fleets' net intake, and external charging.

Unlike `lcoe_total` and `renewable_share`, these do not improve by exporting or by throwing energy away.
"""

from collections.abc import Mapping, Sequence

from revoletion.blocks.base import Block, Role
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Finance, Key
from revoletion.evaluation.accounts import by_period
from revoletion.evaluation.origins import trace_origins
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE

_SUMMED_OVER_FLEETS = ("dist_yrl", "dist_yrl_unserved", "e_yrl_road")


def use_figures(
    blocks: Sequence[Block], dispatch: Dispatch, energy: Mapping[Key, float], figures: Figures, finance: Finance
) -> Figures:
    """`energy` has the Wh of each reported flow, and `figures` those that each block gives of itself."""
    fleets = {block.name: _intake(block.name, energy) for block in blocks if block.role is Role.FLEET}
    loads = [port.flow for b in blocks if b.role is Role.DEMAND for port in b.ports if not port.supplies]
    used = sum(fleets.values()) + sum(map(dispatch.energy, loads))
    shed = sum(energy.get((block.name, "shed"), 0.0) for block in blocks)
    origins, a_year = trace_origins(blocks, dispatch), finance.present(finance.yearly())
    found: Figures = {
        fleet: by_period("e_{}_used", intake, finance) | {"dist_dis": figures[fleet].get("dist_yrl", 0) * a_year}
        for fleet, intake in fleets.items()
    }
    sums = {key: sum((figures[fleet].get(key, 0.0) for fleet in fleets), 0.0) for key in _SUMMED_OVER_FLEETS}
    shares = {
        "renewable_share_used": _share(origins.renewable, used),
        "self_sufficiency": _share(origins.own, used + shed),
    }
    return found | {SITE: by_period("e_{}_used", used, finance) | sums | shares}


def add_levelised_costs(figures: Figures, blocks: Sequence[Block]) -> None:
    """Present costs over present energy or distance, for the site, its fleets, and each block that gives energy."""
    site = figures[SITE]
    fleets = [figures[block.name] for block in blocks if block.role is Role.FLEET]
    own_costs = [fleet["totex_dis"] - fleet["opex_dis_ext"] for fleet in fleets]
    site["lcoe_used"] = ratio(site["totex_dis"] - sum(own_costs), site["e_dis_used"])
    driving = 0.0
    for fleet, own_cost in zip(fleets, own_costs, strict=True):
        cost = own_cost + (site["lcoe_used"] or 0) * fleet["e_dis_used"]
        fleet["cost_per_km"] = ratio(cost, fleet["dist_dis"])
        driving += cost if fleet["dist_dis"] else 0
    site["cost_per_km"] = ratio(driving, sum(fleet["dist_dis"] for fleet in fleets))
    for own in (figures[block.name] for block in blocks if block.role not in (Role.FLEET, Role.DEMAND)):
        own["lcoe"] = ratio(own["totex_dis"], own["e_dis_out"])


def _intake(fleet: str, energy: Mapping[Key, float]) -> float:
    taken = sum(energy.get((fleet, way), 0.0) for way in ("in", "peer_in", "ext_ac", "ext_dc"))
    return max(taken - energy[fleet, "out"] - energy.get((fleet, "peer_out"), 0.0), 0)


def _share(part: float, whole: float) -> float | None:
    return ratio(min(part, whole), whole)
