import io
import sys
from dataclasses import replace

import sites
from pypdf import PdfReader

from revoletion import solve_scenario
from revoletion.outputs.graph import system_graph_pdf


def test_without_graphviz_the_blocks_and_buses_are_still_drawn(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    blocks = {"grid": sites.grid(), "dem": sites.demand(1000), "cars": sites.vehicles([], [], [])}
    result = solve_scenario(sites.load(tmp_path, {"sim_duration": "2h"}, **blocks), check=False)
    pdf = system_graph_pdf(replace(result, name="Süd (1) \\ Tj"))
    (page,) = PdfReader(io.BytesIO(pdf), strict=True).pages
    expected = {"Süd (1) \\ Tj", "ac", "dem", "FixedDemand", "VehicleCommoditySystem, 3 units"}
    assert expected <= {line.strip() for line in page.extract_text().splitlines()}
