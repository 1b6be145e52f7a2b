"""The report of a run: one page that needs no network, made from the scenarios' digests."""

from collections.abc import Iterable
from typing import Any

from revoletion import __version__
from revoletion.evaluation.comparison import sentence
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.outputs import variants
from revoletion.outputs.bill_charts import monthly_bill, price_maps
from revoletion.outputs.business_charts import business_charts
from revoletion.outputs.charts import Chart
from revoletion.outputs.client_wording import ClientWording
from revoletion.outputs.colours import block_colours
from revoletion.outputs.comparison_charts import COST_KINDS, comparison_charts
from revoletion.outputs.depot_charts import depot_charts
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import Metric, fleet_metrics, site_metrics, size_metrics, sizes_of
from revoletion.outputs.page import render_page
from revoletion.outputs.purchases import salvage_of, years_of
from revoletion.outputs.ranking import MOST_CHARTED, Footnotes, Ranking
from revoletion.outputs.replay_charts import replay_charts, surprises_assumed
from revoletion.outputs.report_assumptions import assumption_rows
from revoletion.outputs.report_inputs import input_rows
from revoletion.outputs.road_map import building_steps, replacements, retirements, road_map_charts
from revoletion.outputs.safety_charts import safety_charts
from revoletion.outputs.scenario_charts import scenario_charts
from revoletion.outputs.variation_charts import variation_charts
from revoletion.outputs.verdict import verdict
from revoletion.outputs.verdict_replays import on_service, sizes_set

_SHOWN_IF_ANY = ("peak", "renewable", "co2", "unserved", "road", "failed", "shed")
_TELLING_AT_ZERO = ("cost", "peak", "failed", "outage")
_BLOCK_COLUMNS = {"totex_dis": "Net present cost", **COST_KINDS, "capex_init": "Investment"}


def report_html(title: str, ranking: Ranking) -> str:
    digests = ranking.digests.values()
    unsolved = [digest for digest in digests if digest["status"] != SUCCESSFUL]
    figures: list[dict[str, Any]] = []
    client = ClientWording(digests)
    context = {
        "title": ranking.title or title,
        "version": __version__,
        "ranking": ranking,
        "verdict": verdict(ranking, client),
        "inputs": input_rows(digests, ranking.distance_unit),
        "failures": _grouped(((digest["status"], digest["exception"]), digest["name"]) for digest in unsolved),
    }
    if ranking.solved:
        context |= _tables(ranking, client) | _charts(ranking, figures)
    warned = ((warning, digest["name"]) for digest in digests for warning in digest["warnings"])
    reworded = (
        (text, name)
        for name, row in ranking.rows.items()
        for text in (*row.not_ranked_because, *row.caveats)
        if text in client.in_full
    )
    context["warnings"] = warnings = _grouped([*warned, *reworded])
    warnings |= {text: [] for text in client.in_full if text not in warnings}  # the verdict's own
    return render_page("report.html", figures, **context)


def _grouped(pairs: Iterable[tuple[Any, str]]) -> dict[Any, list[str]]:
    """Each message once, with the scenarios that have it."""
    groups: dict[Any, list[str]] = {}
    for message, name in dict.fromkeys(pairs):
        groups.setdefault(message, []).append(name)
    return groups


def _tables(ranking: Ranking, client: ClientWording) -> dict[str, Any]:
    solved, metrics = ranking.solved, ranking.metrics
    later = ["later"] if any(map(metrics["later"].of, solved)) else []
    columns = [metrics[key] for key in ("cost", "npv", "investment", *later, "running", "lcoe") if key in metrics]
    columns += fleet_metrics(solved, ranking.any_currency)
    columns += [metrics[key] for key in _SHOWN_IF_ANY if any(map(metrics[key].of, solved))]
    sizes = size_metrics(solved)
    differing = [size for size in sizes if size.differs(solved)]
    listed = solved if len(solved) <= MOST_CHARTED else ranking.charted or solved[:MOST_CHARTED]
    contests = variants.contests(ranking)
    return {
        "notes": Footnotes(ranking.rows.values(), (ranking.rows[scenario["name"]] for scenario in solved), client),
        "sentence": sentence,
        "choices": {scenario["name"]: position for position, scenario in enumerate(ranking.in_order)},
        "columns": columns,
        "sizes": differing or sizes,
        "sizes_differ": bool(differing),
        "sizes_of": sizes_of,
        "years_of": years_of,
        "salvage_of": salvage_of,
        "labels": {name: label for own in reversed(listed) for name, label in own["labels"].items()},
        "building_steps": building_steps,
        "retirements": retirements,
        "replacements": replacements,
        "tiles_of": _tiles,
        "block_columns": _BLOCK_COLUMNS | ({"crev_dis": "Revenue"} if ranking.has_revenue else {}),
        "contests": contests,
        "changes": list(variants.changes(contests)),
        "describe": variants.describe,
        "listed": listed,
        "assumptions": assumption_rows(listed),
    }


def _charts(ranking: Ranking, figures: list[dict[str, Any]]) -> dict[str, Any]:
    def placed(charts: Iterable[Chart]) -> list[tuple[int, Chart]]:
        """Each chart with the position of its figure in the page's data."""
        numbered = list(enumerate(charts, len(figures)))
        figures.extend({"data": chart.traces, "layout": chart.layout} for _, chart in numbered)
        return numbered

    def details(scenario: Digest) -> list[Chart]:
        other = None if ranking.rows[scenario["name"]].npv_gain is None else ranking.baseline
        bill = [] if scenario is ranking.challenger else monthly_bill(scenario, other)  # that one is shown above
        return [*depot_charts(scenario, colours), *scenario_charts(scenario, colours), *bill, *price_maps(scenario)]

    blocks = [block for scenario in ranking.solved for block in scenario["blocks"]]
    by_id = block_colours((block["id"], block["hue"], block["role"]) for block in blocks)
    colours = {block["name"]: by_id[block["id"]] for block in blocks}
    return {
        "colours": colours,
        "business": placed(business_charts(ranking)),
        "replays": placed(replay_charts(ranking)),
        "surprises": surprises_assumed(ranking),
        "safety": [(own, placed(safety_charts(own))) for own in ranking.charted or ranking.solved if "safety" in own],
        "on_service": on_service,
        "sizes_set": sizes_set,
        "road_maps": {own["name"]: placed(road_map_charts(own)) for own in ranking.solved if own["stages"]},
        "comparison": placed(comparison_charts(ranking, colours)),
        "variation": {name: placed(charts) for name, charts in variation_charts(ranking).items()},
        "details": [(scenario, placed(details(scenario))) for scenario in ranking.in_order],
    }


def _tiles(scenario: Digest) -> list[Metric]:
    """The figures that say something about this scenario, in its own currency."""
    currency = scenario["frame"]["currency"]
    return [
        metric
        for key, metric in site_metrics(currency, scenario["frame"]["distance_unit"]).items()
        if (value := metric.of(scenario)) is not None
        and (value or key in _TELLING_AT_ZERO)
        and (key != "npv" or scenario["figures"]["crev_dis"])
    ] + fleet_metrics([scenario], currency)
