"""The report of a run: one page that needs no network, made from the scenarios' digests."""

from collections.abc import Iterable, Sequence
from typing import Any

from revoletion import __version__
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.outputs.charts import Chart
from revoletion.outputs.colours import block_colours
from revoletion.outputs.comparison_charts import COST_KINDS, comparison_charts
from revoletion.outputs.digest import VERSION, Digest
from revoletion.outputs.metrics import Metric, size_metrics, sizes_of
from revoletion.outputs.page import render_page
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.scenario_charts import scenario_charts
from revoletion.outputs.variation_charts import Varied, has_seeds, variation_charts

_ALWAYS_SHOWN = ("cost", "npv", "investment", "lcoe", "peak", "renewable")
_SHOWN_IF_ANY = ("co2", "failed", "shed")
_TELLING_AT_ZERO = ("cost", "peak", "failed", "shed", "outage")
_BLOCK_COLUMNS = {"totex_dis": "Net present cost", **COST_KINDS, "capex_init": "Investment"}
_SEED_CAVEAT = "Each row is a single random draw. Judge the cases by their means, under “Spread over seeds”."


def report_html(title: str, digests: Sequence[Digest], varied: Varied) -> str:
    """`digests` are in the order of the scenario file. `varied` has each scenario's values from `--vary`."""
    digests = [_readable(digest) for digest in digests]
    solved = [digest for digest in digests if digest["status"] == SUCCESSFUL]
    unsolved = [digest for digest in digests if digest["status"] != SUCCESSFUL]
    figures: list[dict[str, Any]] = []
    context = {
        "title": title,
        "version": __version__,
        "count": len(digests),
        "failures": _grouped(((digest["status"], digest["exception"]), digest["name"]) for digest in unsolved),
        "warnings": _grouped((warning, digest["name"]) for digest in digests for warning in digest["warnings"]),
        "ranking": None,
    }
    if solved:
        context |= _findings(Ranking(solved), varied, figures)
    return render_page("report.html", figures, **context)


def _readable(digest: Digest) -> Digest:
    if digest["version"] <= VERSION:
        return digest
    cause = "A later release made this result. Its figures are in the summary; update revoletion to see them here."
    return {"name": digest["name"], "status": "not shown", "exception": cause, "warnings": []}


def _grouped(pairs: Iterable[tuple[Any, str]]) -> dict[Any, list[str]]:
    """Each message once, with the scenarios that have it."""
    groups: dict[Any, list[str]] = {}
    for message, name in dict.fromkeys(pairs):
        groups.setdefault(message, []).append(name)
    return groups


def _findings(ranking: Ranking, varied: Varied, figures: list[dict[str, Any]]) -> dict[str, Any]:
    def placed(charts: Iterable[Chart]) -> list[tuple[int, Chart]]:
        """Each chart with the position of its figure in the page's data."""
        numbered = list(enumerate(charts, len(figures)))
        figures.extend({"data": chart.traces, "layout": chart.layout} for _, chart in numbered)
        return numbered

    solved, metrics = ranking.solved, ranking.metrics
    colours = block_colours((b["name"], b["class"], b["role"]) for scenario in solved for b in scenario["blocks"])
    columns = [metrics[key] for key in _ALWAYS_SHOWN]
    columns += [metrics[key] for key in _SHOWN_IF_ANY if any(map(metrics[key].of, solved))]
    sizes = size_metrics(solved)
    differing = [size for size in sizes if size.differs(solved)]
    return {
        "ranking": ranking,
        "caveats": ranking.caveats() + [_SEED_CAVEAT] * (has_seeds(ranking, varied) and ranking.compares),
        "colours": colours,
        "columns": columns,
        "sizes": differing or sizes,
        "sizes_differ": bool(differing),
        "sizes_of": sizes_of,
        "tiles_of": _tiles,
        "block_columns": _BLOCK_COLUMNS | ({"crev_dis": "Revenue"} if ranking.has_revenue else {}),
        "comparison": placed(comparison_charts(ranking, colours)),
        "variation": {name: placed(charts) for name, charts in variation_charts(ranking, varied).items()},
        "details": [(scenario, placed(scenario_charts(scenario, colours))) for scenario in ranking.ranked],
    }


def _tiles(scenario: Digest) -> list[Metric]:
    """The figures that say something about this scenario, in its own currency."""
    own = Ranking([scenario])
    return [
        metric
        for key, metric in own.metrics.items()
        if (value := metric.of(scenario)) is not None
        and (value or key in _TELLING_AT_ZERO)
        and (key != "npv" or own.has_revenue)
    ]
