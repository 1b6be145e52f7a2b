"""MkDocs hooks. The site mirrors the repository, so that one link works both there and in a checkout."""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
CONTENT = ("README.md", "CONTRIBUTING.md", "LICENSE", "docs/**/*.*", "images/*", "input/**/README.md")


def on_files(files, config):
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(ROOT).as_posix() for pattern in CONTENT for path in ROOT.glob(pattern))
    return Files([*of_theme, *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths)])


def on_page_markdown(markdown, **_):
    """A fence may name its file for the tests, as in ```csv depot.csv. Python-Markdown would take that for text."""
    return re.sub(r"^(```\w+) .+$", r"\1", markdown, flags=re.M)
