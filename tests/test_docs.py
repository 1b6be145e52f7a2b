"""The manual builds into a site that is whole and needs no network."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from manual import PAGES, ROOT, code_blocks


def build(root, site):
    """With the README's command."""
    ((*_, command),) = code_blocks(ROOT / "README.md", "sh")
    program, *arguments = shlex.split(command)
    call = [sys.executable, "-m", program.removeprefix(".venv/bin/"), *arguments, "--site-dir", site]
    return subprocess.run(call, cwd=root, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


def test_the_site_loads_nothing_from_the_network(site):
    loads = r"""(?:src=|<link[^>]*href=|url\(|@import )["']?(?:https?:)?//"""
    files = [path for path in site.rglob("*") if path.suffix in (".html", ".css")]
    assert len(files) > len(PAGES)
    assert [path.name for path in files if re.search(loads, path.read_text("utf-8"))] == []


def test_the_search_covers_every_page(site):
    entries = json.loads((site / "search" / "search_index.json").read_text("utf-8"))["docs"]
    assert len({entry["location"].partition("#")[0] for entry in entries}) == len(PAGES)


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"\S+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    assert sorted(ROOT / name for name in listed) == sorted(PAGES)


def test_a_broken_link_or_anchor_fails_the_build(tmp_path):
    for name in ("scripts", "docs"):
        (tmp_path / name).mkdir()
    shutil.copy(ROOT / "scripts" / "manual_site.py", tmp_path / "scripts")
    (tmp_path / "mkdocs.yml").write_text((ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[0])
    (tmp_path / "CONTRIBUTING.md").write_text("# Contributing")
    (tmp_path / "README.md").write_text("[a](CONTRIBUTING.md#contributing) [b](CONTRIBUTING.md#gone) [c](gone.md)")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode != 0
    assert "2 warnings" in built.stdout + built.stderr
