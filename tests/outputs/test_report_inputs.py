import re

import sites
from meter_files import lines

from revoletion.main import main


def test_the_report_shows_each_file_as_it_was_understood(tmp_path, monkeypatch):
    meter = tmp_path / "meter.csv"
    meter.write_text(lines("time,<b>Hall</b> (kW)", lambda a, _, p: f"{a:%F %R},{p}", start="2024-05-06"))
    monkeypatch.chdir(tmp_path)
    assert main([str(sites.write(tmp_path, grid=sites.grid(), dem=sites.demand(meter)))]) == 0
    (report,) = tmp_path.rglob("*report*.html")
    part = report.read_text("utf-8").split("Your inputs as understood")[1].split("</table>")[0]
    for text in ("Column: &lt;b&gt;Hall&lt;/b&gt; (kW)", "Unit: kW", "Europe/Berlin", "<td>660<", "<td>40<"):
        assert text in part
    assert re.findall(r'<rect [^>]*height="([\d.]+)"', part) == ["7.5"] * 6 + ["30.0"] * 3 + ["7.5"] * 15
