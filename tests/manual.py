"""Follow a page of the manual as its reader would.

A `csv` block that names a file on its fence is added to that file. Each line of a `sh` block is run. A `text` block
right after it is an excerpt of what those commands print, in which `...` stands for anything.
"""

import re
import shlex
from pathlib import Path

import pandas as pd

from revoletion.main import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "input").rglob("README.md")),
    *sorted(DOCS.rglob("*.md")),
]


def text_of(page):
    return (DOCS / page).read_text("utf-8")


def code_blocks(page, language=r"\w+"):
    """The language, what follows it on the fence, and the code."""
    return re.findall(rf"^```({language}) ?(.*?)\n(.*?)^```", text_of(page), re.M | re.S)


def follow(page, monkeypatch, capsys):
    """Gives the summary of each run, oldest first."""
    blocks = code_blocks(page)
    for position, (language, name, code) in enumerate(blocks):
        if language == "csv" and name:
            assert f"`{name}`" in text_of(page), "readers do not see the name on the fence"
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(code)
        elif language == "sh":
            excerpt = "".join(text for kind, _, text in blocks[position + 1 : position + 2] if kind == "text")
            capsys.readouterr()
            status = max(_run(line, monkeypatch) for line in code.splitlines())
            printed = "".join(capsys.readouterr())
            assert status == ("error:" in excerpt), printed
            _assert_printed(excerpt, printed)
    return [pd.read_csv(path, index_col=[0, 1]) for path in sorted(Path("results").glob("*/*_summary.csv"))]


def _run(line, monkeypatch):
    program, *arguments = shlex.split(line)
    if program == "cd":
        monkeypatch.chdir(*arguments)
        return 0
    assert program == "revoletion"
    return main(arguments)


def _assert_printed(excerpt, printed):
    for line in excerpt.splitlines():
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert re.search(pattern, " ".join(printed.split())), f"{line}\nis not in\n{printed}"


def figures(summary, block, key):
    """By scenario."""
    return summary.loc[block, key].astype(float).to_dict()
