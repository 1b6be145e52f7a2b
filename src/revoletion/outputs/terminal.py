"""A scenario's main figures, and the run's comparison, as tables for the terminal."""

import io
import math
import textwrap
from typing import TYPE_CHECKING, Any

from revoletion.evaluation.comparison import sentence
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import fleet_metrics, site_metrics, sizes_of
from revoletion.outputs.ranking import Footnotes, Ranking
from revoletion.outputs.verdict import verdict

if TYPE_CHECKING:
    from rich.table import Table

_WIDTH = 110
_FIGURES_WIDTH = 80  # of the comparison without its names, which are never broken
_MOST_ROWS = 25
_TOTALS = {"cost": 0, "npv": 0, "investment": 0, "running": 0, "lcoe": 3, "renewable": 1}  # with their decimals
_PLAIN = str.maketrans("─−–", "---")


def number(value: Any, scale: float = 1, digits: int = 0) -> str:
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "-"
    return f"{round(value * scale, digits) + 0.0:,.{digits}f}"


def results_table(scenario: Digest) -> str:
    from rich import box
    from rich.table import Column, Table

    money = scenario["frame"]["currency"]
    metrics = site_metrics(money)
    shown = [
        (metrics[key], digits) for key, digits in _TOTALS.items() if key != "npv" or scenario["figures"]["crev_dis"]
    ]
    totals = Table(Column(), Column(justify="right"), Column(), box=None, show_header=False)
    for metric, digits in (*shown, *((metric, 3) for metric in fleet_metrics([scenario], money))):
        totals.add_row(metric.name, number(metric.of(scenario), digits=digits), metric.unit)
    headers = ("In\nkWh/year", "Out\nkWh/year", f"Investment\n{money}", f"Net present\ncost, {money}")
    blocks = Table("Block", "Size", *(Column(header, justify="right") for header in headers), box=box.SIMPLE_HEAD)
    for own in scenario["blocks"]:
        sizes = "\n".join(size.text() for size in sizes_of(own))
        energies = (number(own[f"e_yrl_{way}"], 1e-3) for way in ("in", "out"))
        blocks.add_row(own["name"], sizes, *energies, number(own["capex_init"]), number(own["totex_dis"]))
    return _printed(f"\nResults of {scenario['name']}", totals, blocks)


def comparison_table(ranking: Ranking) -> str:
    """The verdict, the remarks on the rows, and last the table. A long one keeps its top and the baseline.

    A lone scenario has nothing to be compared with, so it gets no table.
    """
    from rich import box
    from rich.table import Column, Table

    baseline = ranking.baseline["name"] if ranking.baseline else None
    rows = [row for at, row in enumerate(ranking.rows.values()) if at < _MOST_ROWS or row.scenario == baseline]
    notes = Footnotes(rows, (ranking.rows[scenario["name"]] for scenario in ranking.solved))
    columns = ranking.gain_columns()
    figures = (Column(f"{name}\n{unit}", justify="right", max_width=13) for _, name, unit in columns)
    rank, names = Column("Rank", justify="right"), Column("Scenario", overflow="fold")
    table = Table(
        rank, names, *figures, Column("Notes", max_width=9), box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        gains = (ranking.gain_text(row, field) for field, _, _ in columns)
        table.add_row(str(row.rank or "-"), row.scenario, *gains, " ".join(f"[{n}]" for n in notes.marks[row.scenario]))
    said = verdict(ranking)
    lines = [
        f"{said.build} {said.money}",
        *filter(None, [said.operation]),
        *(f"Beware: {text}" for text in said.beware),
        "",
    ]
    lines += [f"In all scenarios: {sentence(text)}" for text in notes.common if sentence(text) not in said.beware]
    lines += [f"[{mark}] {text}" for text, mark in notes.numbers.items()]
    if len(rows) < len(ranking.rows):
        lines.append(f"These are {len(rows)} of {len(ranking.rows):,} scenarios; the comparison file has them all.")
    text = "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="    ") for line in lines).rstrip()
    if len(ranking.rows) == 1:
        return _printed(f"\n{text}")
    return _printed(
        f"\n{text}\n",
        table,
        width=max(_WIDTH, _FIGURES_WIDTH + 14 * ranking.is_replayed + max(len(row.scenario) for row in rows)),
    )


def _printed(text: str, *tables: "Table", width: int = _WIDTH) -> str:
    from rich.console import Console

    page = io.StringIO()
    console = Console(file=page, width=width, markup=False, emoji=False, highlight=False, color_system=None)
    console.print(text, *tables)
    return "\n".join(line.rstrip() for line in page.getvalue().translate(_PLAIN).splitlines())
