"""The report's charts of a run with `--vary`: a figure against each varied key, and its spread over seeds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from revoletion.outputs.charts import (
    INK,
    Chart,
    axis,
    hover,
    label,
    line,
    line_style,
    name_axis,
    rows_height,
    value_axis,
)
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import Metric, fleet_metrics, size_metrics
from revoletion.outputs.ranking import MOST_CHARTED, Ranking, Varied, base_name, is_seed
from revoletion.outputs.variants import as_numbers, changing_keys

_MOST_SPREADS = 20


def variation_charts(ranking: Ranking) -> dict[str, list[Chart]]:
    """By the name of the figure that they show: the cost, and all others that change."""
    varied = ranking.varied
    # What leaves its job undone is cheap, and would draw the eye to the wrong end of a curve.
    scenarios = [own for own in ranking.solved if varied.get(own["name"]) and ranking.comparison.is_sound(own["name"])]
    keys = changing_keys(ranking)
    if not keys or not scenarios:
        return {}
    cost, *others = [
        *ranking.metrics.values(),
        *fleet_metrics(scenarios, ranking.any_currency),
        *size_metrics(scenarios),
    ]
    return {
        f"{metric.name} ({metric.unit})": [
            (_spread if is_seed(key) else _against)(key, metric, _cases(key, keys, metric, scenarios, varied))
            for key in keys
        ]
        for metric in [cost, *(other for other in others if other.differs(scenarios))]
    }


Cases = Mapping[str, Mapping[str, list[float]]]


def _cases(key: str, keys: Sequence[str], metric: Metric, scenarios: Sequence[Digest], varied: Varied) -> Cases:
    """The metric by all else that tells scenarios apart, then by the key's value. Several seeds give a list."""
    bases = {scenario["name"]: base_name(scenario["name"], varied[scenario["name"]]) for scenario in scenarios}
    several = len(set(bases.values())) > 1
    cases: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for scenario in scenarios:
        chosen, value = varied[scenario["name"]], metric.of(scenario)
        if key in chosen and value is not None:
            rest = [f"{k}={text}" for k, text in chosen.items() if k in keys and k != key and not is_seed(k)]
            base = [bases[scenario["name"]]] if several or not rest else []
            cases[", ".join(base + rest)][chosen[key]].append(value)
    return cases


def _metric_axis(metric: Metric, cases: Cases) -> dict[str, Any]:
    values = (value for case in cases.values() for values in case.values() for value in values)
    return value_axis(f"{metric.name} ({metric.unit})", values)


def _against(key: str, metric: Metric, cases: Cases) -> Chart:
    texts = list(dict.fromkeys(text for case in cases.values() for text in case))
    numbers, unit = as_numbers(texts)
    places = numbers or {text: position for position, text in enumerate(texts)}
    traces, legend = [], []
    for position, (name, case) in enumerate(cases.items()):
        order = sorted(case, key=places.__getitem__)
        means = [fmean(case[text]) for text in order]
        colour, dash = line_style(position)
        errors = {
            "array": [max(case[text]) - mean for text, mean in zip(order, means, strict=True)],
            "arrayminus": [mean - min(case[text]) for text, mean in zip(order, means, strict=True)],
            "visible": any(len(values) > 1 for values in case.values()),
            "thickness": 1,
        }
        trace = line(name, colour, [places[text] for text in order], means, metric.unit, dash=dash)
        trace |= {"mode": "lines+markers" if numbers else "markers", "marker": {"color": colour, "size": 8}}
        trace |= {"error_y": errors, "customdata": [label(text) for text in order]}
        traces.append(trace | hover(name, "%{customdata}: %{y:,.3~r}", metric.unit))
        legend.append((name, colour))
    across = axis(f"{key} ({unit or 'as in the scenario file'})", zeroline=False, exponentformat="none")
    if not numbers or len(texts) <= 8:
        across |= {"tickvals": [places[text] for text in texts], "ticktext": [label(text) for text in texts]}
    notes = (
        ["Means over the seeds; bars reach from the lowest to the highest."]
        if any(trace["error_y"]["visible"] for trace in traces)
        else []
    )
    if len(legend) > MOST_CHARTED:
        notes, legend = [*notes, "Point at a line to see which case it is."], []
    layout = {"xaxis": across, "yaxis": _metric_axis(metric, cases)}
    return Chart(f"Against {key}", " ".join(notes), traces, layout, legend, 340)


def _spread(key: str, metric: Metric, cases: Cases) -> Chart:
    draws = {name: {seed: values[0] for seed, values in case.items()} for name, case in cases.items()}
    names = sorted(draws, key=lambda name: fmean(draws[name].values()))[:_MOST_SPREADS]
    traces = []
    for row, name in enumerate(names):
        values = list(draws[name].values())
        dots = {"x": values, "y": [row] * len(values), "customdata": [label(seed) for seed in draws[name]]}
        mean = {"x": [fmean(values)], "y": [row]}
        traces += [
            dots
            | {"mode": "markers", "marker": {"color": "#3f88e0", "size": 9, "opacity": 0.6}}
            | hover(name, "seed %{customdata}: %{x:,.3~r}", metric.unit),
            mean
            | {"mode": "markers", "marker": {"symbol": "line-ns", "size": 16, "line": {"color": INK, "width": 2}}}
            | hover(name, "mean: %{x:,.3~r}", metric.unit),
        ]
    note = "Each dot is one seed, and the stroke their mean."
    if len(names) < len(draws):
        note += f" These are the {len(names)} of {len(draws)} cases with the lowest mean."
    layout = {"xaxis": _metric_axis(metric, cases), "yaxis": name_axis(names)}
    return Chart("Spread over seeds", note, traces, layout, height=rows_height(len(names)))
