"""A digest that release 0.1.0 made of its example, with all kinds of series. It must never be made anew."""

import json
from pathlib import Path

import pytest
from drawn_cases import page_text

from revoletion.batch.events import Outcome
from revoletion.batch.released import renewed_digest
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

STORED = json.loads((Path(__file__).parents[1] / "outputs" / "digest_version_1.json").read_text())


def given(figures):
    return {key: value for key, value in figures.items() if value is not None}


def summary_beside(stored):
    """A record has the summary too. The file does not, so what it lacks of that is 0."""
    lacking = dict.fromkeys(("mntex_yrl", "opex_yrl", "opex_sim", "crev_yrl", "e_yrl_in"), 0)
    figures = {"scenario": lacking | stored["frame"] | given(stored["figures"]) | {"status": stored["status"]}}
    for block in stored["blocks"]:
        figures[block["name"]] = lacking | given(block)
        for key, (total, added) in block["sizes"].items():
            figures[block["name"]] |= {key: 1e3 * total, f"{key}_additional": 1e3 * added}
    return figures


def test_a_digest_of_the_first_release_is_drawn_whole():
    renewed = renewed_digest(Outcome("stored", summary_beside(STORED), STORED), {})
    text = page_text(report_html("run", Ranking([renewed], {})))
    assert "a net present cost of 2,390,000 EUR over 20 years" in text
    assert "12 units, 1,080 kWh of batteries" in text
    for chart in ("Energy flows", "Load duration curve", "Charging of vans", "Rentals of vans", "Outage survival"):
        assert chart in text
    assert renewed["candidate"]["cash"][0] == pytest.approx(-982_508.25)
