import io
from dataclasses import replace
from datetime import datetime

import sites
from drawn_cases import depot
from openpyxl import load_workbook
from pytest import approx

from revoletion import ScenarioResult
from revoletion.outputs.digest import digest
from revoletion.outputs.plan_workbook import plan_xlsx
from revoletion.outputs.ranking import Ranking


def book_of(results):
    digests = [digest(replace(own, name=name), series=False) for name, own in results.items()]
    return load_workbook(io.BytesIO(plan_xlsx("run", Ranking(digests, {}))))


def rows(sheet, scenario):
    headings, *others = sheet.iter_rows()
    return [
        {h.value: cell for h, cell in zip(headings, row, strict=True)} for row in others if row[0].value == scenario
    ]


def test_the_four_sheets_hold_numbers_with_formats(tmp_path):
    # The roof gives 4,380 kWh a year at 0.2, and costs 2,000 less a quarter.
    terms, roof = {"prj_duration": 4}, sites.pv(500, [1], capex_spec=4, ls=4, grant_share=0.25, label="Roof PV")
    failed = ScenarioResult.without_figures("", "failed")
    book = book_of(
        {"now": depot(tmp_path, scenario=terms), "solar": depot(tmp_path, scenario=terms, roof=roof), "x": failed}
    )
    assert book.sheetnames == ["Comparison", "Purchases", "Cash flows", "Bill"]
    (solar,) = rows(book["Comparison"], "solar")
    gain = solar["Gain in present value (EUR)"]
    assert (solar["Rank"].value, gain.value, gain.number_format) == (1, approx(4 * 876 - 1500), "#,##0")
    assert solar["Rate of return"].number_format == "0.0%"
    assert rows(book["Comparison"], "x")[0]["Notes"].value == "It has no result (failed)."
    (bought,) = rows(book["Purchases"], "solar")
    wanted = {"Equipment": "Roof PV", "Quantity": 0.5, "Unit": "kWp", "Grant (EUR)": 500, "To pay (EUR)": 1500}
    assert {heading: bought[heading].value for heading in wanted} == wanted
    assert [row["Net cash flow (EUR)"].value for row in rows(book["Cash flows"], "solar")] == approx(
        [-1500, *[-1168] * 4]
    )
    (month,) = rows(book["Bill"], "now")
    assert month["Month"].value == datetime(2024, 5, 1)
    assert [month[key].value for key in ("Quantity", "Scaled to a year (EUR)")] == approx([28, 2044])


def test_a_result_without_its_cash_flows_shows_only_the_stored_net(tmp_path):
    result = depot(tmp_path)
    own = digest(replace(result, cashflows=result.cashflows.drop(columns="net")), series=False)
    own["candidate"]["cash"] = [0, -2044]
    sheet = load_workbook(io.BytesIO(plan_xlsx("run", Ranking([own], {}))))["Cash flows"]
    assert list(sheet.values) == [("Scenario", "Year", "Net cash flow (EUR)"), ("case", 0, 0), ("case", 1, -2044)]


def test_users_text_stays_text(tmp_path):
    result = depot(tmp_path, roof=sites.pv(500, [1], capex_spec=1, ls=1, label="=1+1"))
    book = book_of({"=SUM(A1)": result, "#N/A": result, "007": result, "bell\a": result})
    assert [cell.value for cell in book["Comparison"]["A"][1:]] == ["=SUM(A1)", "#N/A", "007", "bell "]
    assert book["Purchases"]["C2"].value == "=1+1"
    assert not {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} & {"f", "e"}
