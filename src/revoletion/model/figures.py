"""A figure of the summary is declared once, like a parameter: its unit, its meaning, and how it combines.

The stages of a project and the sub-fleets of a fleet are combined as the declarations say. The manual's tables and the
report's labels come from them too.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import Any

import numpy as np

from revoletion.economics.discounting import Ratio, ratio

Figures = dict[str, dict[str, Any]]  # by block, market or unit, then by the summary's key


class Combine(Enum):
    """The values are the manual's words."""

    BY_PERIOD = "by period"  # SUM for the figures over the project, and else MEAN
    SUM = "sum"
    MEAN = "mean"
    POOLED = "pooled"  # a ratio of the summed parts
    MIN = "lowest"
    MAX = "highest"
    LAST = "last"
    LAST_OR_0 = "last, or 0"
    ANEW = "of the whole"  # worked out from all parts together
    NONE = ""


@dataclass(frozen=True)
class Figure:
    """`keys` are separated by spaces, and may hold the placeholders of `_PLACEHOLDERS`."""

    keys: str
    unit: str
    meaning: str
    stages: Combine
    subfleets: Combine = Combine.NONE
    labels: Mapping[str, str] = field(default_factory=dict)  # in the report, by key


_PLACEHOLDERS = {
    "<p>": "(?:sim|yrl|prj|dis|ann)",
    "<way>": "(?:g2s|s2g|acdc|dcac|pwr)",
    "<year>": r"\d{4}",
    **dict.fromkeys(("<flow>", "<carrier>", "<period>"), ".+"),
}
_BY_PERIOD, _SUM, _MEAN, _POOLED, _MIN, _MAX, _LAST, _LAST_OR_0, _ANEW, _ = Combine
_MONEY = "currency"

# fmt: off
FIGURES: dict[str, tuple[Figure, ...]] = {
    "Costs and emissions": (
        Figure("totex_<p>", _MONEY, "All costs together. **`totex_dis` is the net present cost.** `totex_sim` is "
               "`capex_init` + `mntex_sim` + `opex_sim`", _ANEW, _SUM, {"totex_dis": "Net present cost"}),
        Figure("capex_init", _MONEY, "What is paid at the start, less grants", _ANEW, _SUM,
               {"capex_init": "Investment"}),
        Figure("capex_<p>", _MONEY, "The same with replacements, less the salvage", _ANEW, _SUM),
        Figure("salvage_prj", _MONEY, "What the equipment is still worth when the project ends", _ANEW, _SUM),
        Figure("mntex_<p>", _MONEY, "Maintenance", _ANEW, _SUM),
        Figure("opex_<p>", _MONEY, "Running costs, less feed-in revenue. They include the electricity bill, "
               "`co2_price` and `voll`", _ANEW, _SUM),
        Figure("opex_<p>_ext", _MONEY, "The part of the running costs that is external charging", _ANEW, _SUM),
        Figure("crev_<p>", _MONEY, "Revenue from customers", _ANEW, _SUM),
        Figure("grant tax_<p>", _MONEY, "Grants at the start, and tax, where they apply. Tax is below 0 if it is "
               "saved, and is already part of the figures above", _ANEW, _SUM),
        Figure("co2_<p>", "kg", "Emissions from operation. `co2_prj` includes the next figure", _ANEW, _SUM,
               {"co2_yrl": "CO₂"}),
        Figure("co2_embodied", "kg", "Emissions from making all that is bought", _ANEW, _SUM),
    ),
    "The scenario": (
        Figure("objective_opt", _MONEY, "What the optimiser [minimised](economics.md#objective)", _ANEW),
        Figure("mip_gap", "share", "With integer choices, how far from the optimum the result may be", _ANEW),
        Figure("taper_excess", _MONEY, "With switched chargers and a [charging curve](chargers.md#charging-curves), "
               "the most by which a better schedule could raise `npv`", _ANEW),
        Figure("npv", _MONEY, "The net present value: `crev_dis` − `totex_dis`", _ANEW,
               labels={"npv": "Net present value"}),
        Figure("irr mirr", "1/year", "The internal rate of return of the cash flows, or of several the one nearest 0. "
               "`mirr` borrows and reinvests at `wacc`", _ANEW),
        Figure("payback_years", "years", "When the sum of the cash flows, without interest, reaches 0 and stays there",
               _ANEW),
        Figure("e_<p>_used", "Wh", "Energy used: demand that is served, what the fleets take less what they give, and "
               "external charging. Fleets have it too", _BY_PERIOD, _SUM),
        Figure("lcoe_used", "currency/Wh", "The cost of the energy used. It counts all costs but the fleets' own, plus "
               "external charging, less feed-in revenue", _ANEW, labels={"lcoe_used": "Cost of the energy used"}),
        Figure("cost_per_km", "currency/km", "The fleets' own costs and their share of the cost of energy. Each fleet "
               "has it too, so diesel and electric can be compared", _ANEW, _POOLED),
        Figure("renewable_share_used self_sufficiency", "share of use", "The renewable share of the energy used, and "
               "the share that the site makes itself, [traced step by step](model.md#where-the-energy-comes-from)",
               _POOLED, labels={"renewable_share_used": "Renewable share", "self_sufficiency": "Self-sufficiency"}),
        Figure("self_consumption", "share", "The part of the site's own generation that is not sold", _POOLED),
        Figure("renewable_curtailment", "share", "The part of the possible PV and wind output that goes unused",
               _POOLED),
        Figure("e_<p>_ext e_<p>_shed e_<p>_dump_<carrier>", "Wh", "Energy that is charged externally, not served, and "
               "thrown away", _BY_PERIOD, labels={"e_yrl_shed": "Load not served"}),
        Figure("outage_hours_min outage_hours_min_wocs", "h", "How long the site [survives a power cut]"
               "(model.md#outage-survival) whenever it begins. `_wocs` is without the fleets", _MIN),
        Figure("outage_hours_p10 outage_hours_median outage_hours_p10_wocs outage_hours_median_wocs", "h", "The same "
               "in nine of ten cases, and in half", _ANEW, labels={"outage_hours_median": "Median outage survival"}),
        Figure("selection_periods", "count", "With [typical periods](stages.md#typical-periods): how many were used in "
               "the end", _ANEW),
        Figure("totex_dis_selection", _MONEY, "The net present cost that those periods suggested", _ANEW),
        Figure("selection_cost_difference", "share", "How much more the whole run costs. Above 5 % it is a caveat",
               _ANEW),
    ),
    "As REVOL-E-TION defines them": (
        Figure("e_<p>_del e_<p>_del_<carrier>", "Wh", "Delivered: demand, feed-in, and each store's or fleet's net "
               "intake", _BY_PERIOD),
        Figure("e_<p>_pro", "Wh", "Produced: sources, grid supply, and each store's or fleet's net release",
               _BY_PERIOD),
        Figure("lcoe_total lcoe_wocs", "currency/Wh", "`totex_dis` / `e_dis_del`; the second without the fleets' costs",
               _ANEW),
        Figure("e_eta", "share", "Delivered / produced. A heat pump can take it above 1", _POOLED),
        Figure("renewable_share", "share", "PV, wind and the renewable part of other supplies / produced", _POOLED),
    ),
    "Blocks": (
        Figure("size size_existing size_additional", "W, Wp or Wh", "The total size, the part that you gave, and the "
               "part that the optimiser or a design added. For a fleet, the sum over its units", _LAST_OR_0, _SUM),
        Figure("size_<way> size_<way>_existing size_<way>_additional", "W", "The same for a grid's `g2s` and `s2g`, a "
               "core's `acdc` and `dcac`, and a battery's power, `pwr`", _LAST_OR_0),
        Figure("e_<p>_<flow>", "Wh", "The energy of each flow in the [time series](#time-series), such as `e_yrl_out`",
               _BY_PERIOD, _SUM),
        Figure("lcoe", "currency/Wh", "The block's own cost per energy that it gives, without what its input costs. "
               "Demands and fleets have none", _ANEW),
        Figure("curtailment", "share", "The part of the possible output of PV or wind that goes unused", _POOLED),
        Figure("soh_end q_loss_cal_end q_loss_cyc_end", "share", "A battery's state of health at the end, and the "
               "capacity [lost with time and with use](aging.md). For a fleet, the mean of its units", _LAST),
        Figure("ls_aging", "years", "The time until a battery is worn out", _MIN),
    ),
    "Grid connections": (
        Figure("pwr_g2s_max_observed pwr_s2g_max_observed", "W", "The highest draw and the highest feed-in", _MAX),
        Figure("bill_yrl", _MONEY, "The yearly bill, which is the sum of the next three", _MEAN),
        Figure("bill_yrl_energy", _MONEY, "All prices per Wh, less what feed-in earns", _MEAN),
        Figure("bill_yrl_demand", _MONEY, "The peak charge and the tariff's demand charges", _MEAN),
        Figure("bill_yrl_fixed", _MONEY, "Fixed charges, and what is paid to reach a minimum", _MEAN),
        Figure("full_load_hours", "h", "The year's energy divided by its highest draw, if the tariff depends on that",
               _POOLED),
        Figure("power_peak_<period>", "W", "The billed peak of a period such as `2025-03`, `2025-W11` or `2025-Q1`",
               _MAX),
        Figure("power_opex_<period>", _MONEY, "The peak charge for the simulated part of that period", _MEAN),
    ),
    "Fleets": (
        Figure("num_units num_chargers", "count", "The vehicles or mobile batteries, and the chargers", _LAST_OR_0,
               _SUM),
        Figure("num_chargers_terminus", "count", "The chargers at termini, with or without a price, if there are any",
               _LAST_OR_0, _SUM),
        Figure("num_units_min", "count", "With duties: the most that are driven at one time. No fleet can be smaller",
               _LAST_OR_0),
        Figure("size_existing_unit e_usable_unit", "Wh", "The battery that you gave for one unit, and the most energy "
               "that one trip can take from the smallest", _LAST),
        Figure("dist_<p>", "km", "The distance driven. The scenario has the sum of `dist_yrl`", _BY_PERIOD, _SUM),
        Figure("dist_yrl_unserved", "km",
               "The distance that is [not driven](fleets.md#what-a-fleet-leaves-undone). The "
               "scenario has the sum", _MEAN, _SUM, {"dist_yrl_unserved": "Not driven"}),
        Figure("e_<p>_road", "Wh", "The energy that counts as charged on the road. The scenario has the yearly sum",
               _BY_PERIOD, _SUM, {"e_yrl_road": "Charged on the road"}),
        Figure("use_rate", "share", "The part of the time that a unit is away", _POOLED, _POOLED),
        Figure("fail_rate", "share", "The part of the [requests](rentals.md) that failed", _POOLED, _ANEW),
        Figure("pwr_chg_max_observed pwr_dis_max_observed", "W", "The highest power taken and given", _MAX, _ANEW),
    ),
    "Replays": (
        Figure("replay_totex_dis replay_totex_dis_p10 replay_totex_dis_p90", _MONEY, "The mean net present cost, and "
               "the costs that one replay in ten stays below, and goes above", _ANEW,
               labels={"replay_totex_dis": "Net present cost in the replays"}),
        Figure("replay_opex_sim", _MONEY, "The mean running costs of the simulated time, with the energy that is "
               "missing at its end", _MEAN),
        Figure("replay_service", "share", "The part of all duties, trips, rentals and sessions that is completed",
               _POOLED, labels={"replay_service": "Jobs completed"}),
        Figure("replay_missed_sim replay_missed_yrl", "count", "How many of them are missed, on average", _MEAN,
               labels={"replay_missed_yrl": "Jobs missed"}),
        Figure("replay_dist_yrl_unserved", "km", "Their distance", _MEAN),
        Figure("replay_e_yrl_shed", "Wh", "The load that is not served, on average", _MEAN),
        Figure("replay_pwr_g2s_max_observed", "W", "Of a connection: the highest draw of a step in any replay", _MAX),
        Figure("replay_bill_yrl", _MONEY, "Of a connection: the mean yearly bill", _MEAN),
    ),
    "Stages": (
        Figure("size_<year> size_additional_<year> size_<way>_<year> size_<way>_additional_<year>", "W, Wp or Wh",
               "The size in that stage, and what the optimiser or a design adds then", _ANEW, _SUM),
        Figure("capex_<year> grant_<year>", _MONEY, "The stage's first purchases less grants, and those grants", _ANEW,
               _SUM),
        Figure("salvage_retired_<p> salvage_retired_<year>", _MONEY, "With `salvage`: what comes back for equipment "
               "that retires before the project ends, if there is any", _ANEW, _SUM),
        Figure("opex_yrl_<year> mntex_yrl_<year> co2_yrl_<year> dist_yrl_<year> dist_yrl_unserved_<year> "
               "num_units_<year> num_chargers_<year>", "", "Each of these figures in that stage", _ANEW, _SUM),
        Figure("fail_rate_<year>", "share", "The same for the requests that failed", _ANEW, _ANEW),
    ),
}
# fmt: on


@cache
def declaration(key: str) -> Figure:
    """Of those that fit, the one that spells out most of the key. Raises KeyError if the figure is not declared."""
    fitting = {
        len(re.sub("<.*?>", "", template)): figure
        for section in FIGURES.values()
        for figure in section
        for template in figure.keys.split()
        if re.fullmatch(re.sub("<.*?>", lambda found: _PLACEHOLDERS[found[0]], template), key)
    }
    if not fitting:
        raise KeyError(f"the figure {key} is not declared")
    return fitting[max(fitting)]


def over_stages(stages: Sequence[Mapping[str, Any]], shares: Sequence[float]) -> dict[str, Any]:
    """One owner's figures for the project, given each stage's share of its years. Those of the whole are left out."""
    combined = {}
    for key in dict.fromkeys(key for stage in stages for key in stage):
        how = declaration(key).stages
        if how is Combine.BY_PERIOD:
            how = Combine.SUM if key.split("_")[1] in ("prj", "dis") else Combine.MEAN
        if how is not Combine.ANEW:
            combined[key] = _combined(how, [stage.get(key) for stage in stages], shares)
    return combined


def over_subfleets(own: Mapping[str, Any], subfleets: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A fleet's figures, from those of its sub-fleets and those that it has worked out as a whole."""
    combined = {key: value for key, value in own.items() if declaration(key).subfleets is Combine.ANEW}
    for key in dict.fromkeys(key for subfleet in subfleets for key in subfleet):
        if (how := declaration(key).subfleets) not in (Combine.ANEW, Combine.NONE):
            combined[key] = _combined(how, [subfleet.get(key) for subfleet in subfleets], [1] * len(subfleets))
    return combined


def _combined(how: Combine, values: Sequence[Any], shares: Sequence[float]) -> Any:
    """A value of None is missing, or would divide by 0."""
    known = [(value, share) for value, share in zip(values, shares, strict=True) if value is not None]
    match how:
        case Combine.SUM:
            return sum(value for value, _ in known)
        case Combine.MEAN:
            return float(sum(value * share for value, share in known))
        case Combine.POOLED:
            weights = [share * (value.denominator if isinstance(value, Ratio) else 1) for value, share in known]
            return ratio(float(np.dot([value for value, _ in known], weights)), sum(weights))
        case Combine.MIN | Combine.MAX:
            return (min if how is Combine.MIN else max)((value for value, _ in known), default=None)
    return values[-1] or 0 if how is Combine.LAST_OR_0 else values[-1]
