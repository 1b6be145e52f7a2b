from dataclasses import dataclass

import pytest
from command import write_settings

from revoletion.main import main


@dataclass
class Ended:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.delenv("DISPLAY", raising=False)


@pytest.fixture
def revoletion(capsys):
    """The command, in this process."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        return Ended(status, *capsys.readouterr())

    return call


@pytest.fixture
def run(revoletion):
    """The command on site.csv, with these settings."""
    return lambda *flags, **settings: revoletion("site.csv", write_settings(**settings), *flags)
