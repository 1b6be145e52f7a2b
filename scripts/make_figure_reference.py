"""Fill the tables of docs/results.md from the declarations of the summary's figures."""

import re
from pathlib import Path

from revoletion.model.figures import FIGURES

PAGE = Path(__file__).parents[1] / "docs" / "results.md"


def table(section):
    figures = FIGURES[section]
    has_subfleets = any(figure.subfleets.value for figure in figures)
    header = ["Key", "Unit", "Meaning", "Over stages", *["Over sub-fleets"] * has_subfleets]
    rows = [
        [
            ", ".join(f"`{key}`" for key in own.keys.split()),
            own.unit,
            own.meaning,
            own.stages.value,
            own.subfleets.value,
        ]
        for own in figures
    ]
    return "".join(f"| {' | '.join(row[: len(header)])} |\n" for row in (header, ["---"] * len(header), *rows))


def page():
    """Each table follows a comment that names its section."""
    marked = r"(<!-- make_figure_reference.py: (.+) -->\n\n)(?:\|.*\n)*"
    return re.sub(marked, lambda found: found[1] + table(found[2]), PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
