"""The plan as a workbook: the comparison, the purchases, the cash flows and the bill, with all their digits."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from revoletion.evaluation.comparison import sentence
from revoletion.outputs.client_wording import ClientWording
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import fleet_metrics
from revoletion.outputs.purchases import SALVAGE, items_of
from revoletion.outputs.ranking import Ranking

Column = tuple[str, str]  # its heading and its number format

MOST_DETAILED = 50  # scenarios on the sheets after the first, beside the baseline
_TEXT, _MONEY, _CENTS, _TENTHS, _RATE, _ANY = "@", "#,##0", "#,##0.00", "#,##0.0", "0.0%", "General"
_GAINS = {"irr": _RATE, "payback_years": _TENTHS}
_FIGURES = {"cost": _MONEY, "npv": _MONEY, "investment": _MONEY, "running": _MONEY, "peak": _TENTHS, "co2": _TENTHS}
_CASH = {
    "capex": "Purchases and residual value",
    "grant": "Grants",
    "mntex": "Maintenance",
    "opex": "Operation",
    "crev": "Revenue",
    "tax": "Tax",
    "net": "Net cash flow",
    "discounted": "Present value",
    "cumulative_discounted": "Sum of present values",
}
_KINDS = {"new": "New", "replacement": "Replacement", SALVAGE: "Residual value"}
_CHARGES = {"energy": "Energy", "demand": "Peak charge", "fixed": "Fixed charges"}
_WIDEST = 60  # characters


def plan_xlsx(title: str, ranking: Ranking) -> bytes:
    book = Workbook(write_only=True)
    book.properties.title, book.properties.creator = _legal(ranking.title or title), "revoletion"
    detailed = [own for at, own in enumerate(ranking.in_order) if at < MOST_DETAILED or own is ranking.baseline]
    _add(book, "Comparison", *_comparison(ranking))
    for name, table in (("Purchases", _purchases), ("Cash flows", _cash_flows), ("Bill", _bill)):
        _add(book, name, *table(detailed, ranking.any_currency))
    book.save(content := io.BytesIO())
    return content.getvalue()


def _comparison(ranking: Ranking) -> tuple[list[Column], Iterable[Sequence[Any]]]:
    word, gains, solved = ClientWording(ranking.digests.values()), ranking.gain_columns(), ranking.solved
    figures = [(ranking.metrics[key], form) for key, form in _FIGURES.items() if key in ranking.metrics]
    figures += [(metric, "0.000") for metric in fleet_metrics(solved, ranking.any_currency)]
    columns = [("Scenario", _TEXT), ("Rank", "0")]
    columns += [(name if unit == "%" else f"{name} ({unit})", _GAINS.get(field, _MONEY)) for field, name, unit in gains]
    columns += [(f"{metric.name} ({metric.unit})", form) for metric, form in figures]

    def rows() -> Iterator[Sequence[Any]]:
        for name, row in ranking.rows.items():
            own = ranking.digests[name]
            notes = ["The baseline"] * (own is ranking.baseline)
            notes += dict.fromkeys(map(word, (*row.not_ranked_because, *row.caveats)))
            yield (
                name,
                row.rank,
                *(ranking.gain(row, field) for field, _, _ in gains),
                *(metric.of(own) if "figures" in own else None for metric, _ in figures),
                " ".join(map(sentence, notes)),
            )

    return [*columns, ("Notes", _TEXT)], rows()


def _year(scenario: Digest, year: float) -> float:
    return scenario["stages"][0]["year"] + int(year + 1e-9) if scenario["stages"] else round(year, 2)


def _purchases(scenarios: Sequence[Digest], currency: str) -> tuple[list[Column], Iterable[Sequence[Any]]]:
    columns = [
        *(("Scenario", _TEXT), ("Year", _ANY), ("Equipment", _TEXT), ("Part", _TEXT), ("Occasion", _TEXT)),
        *(("Quantity", _TENTHS), ("Unit", _TEXT), ("Power of each (kW)", _TENTHS)),
        *((f"{name} ({currency})", _MONEY) for name in ("Price", "Grant", "To pay")),
        ("Lifespan (years)", _TENTHS),
    ]
    return columns, (
        (
            *(own["name"], _year(own, item.year), item.block, item.part, _KINDS[item.kind], item.amount or 1),
            *(item.unit or ("pieces" if item.amount else "at each terminus"), item.power),
            *(("no price given", None, None) if item.price is None else (item.price, item.grant, item.paid)),
            item.lifespan,
        )
        for own in scenarios
        for item in items_of(own)
    )


def _cash_flows(scenarios: Sequence[Digest], currency: str) -> tuple[list[Column], Iterable[Sequence[Any]]]:
    """A digest of an earlier release has only the net."""
    flows = {own["name"]: own.get("cashflows") or {"net": own["candidate"]["cash"]} for own in scenarios}
    kinds = [kind for kind in _CASH if any(kind in own for own in flows.values())]
    columns = [("Scenario", _TEXT), ("Year", "0"), *((f"{_CASH[kind]} ({currency})", _MONEY) for kind in kinds)]
    by_name = {own["name"]: own for own in scenarios}
    return columns, (
        (name, _year(by_name[name], year), *(own[kind][year] if kind in own else None for kind in kinds))
        for name, own in flows.items()
        for year in range(len(own["net"]))
    )


def _bill(scenarios: Sequence[Digest], currency: str) -> tuple[list[Column], Iterable[Sequence[Any]]]:
    stage = [("Stage", "0")] if any(own["stages"] for own in scenarios) else []
    cases = {own["name"]: own.get("safety", {}).get("heaviest") for own in scenarios}
    case = [("Case", _TEXT)] if any(cases.values()) else []
    columns = [
        *(("Scenario", _TEXT), *case, *stage, ("Connection", _TEXT), ("Month", "mmm yyyy"), ("Kind", _TEXT)),
        *(("Charge", _TEXT), ("Quantity", _TENTHS), ("Unit", _TEXT)),
        *((f"In the simulated time ({currency})", _CENTS), (f"Scaled to a year ({currency})", _CENTS)),
    ]
    return columns, (
        (
            *(own["name"], *[cases[own["name"]]] * len(case)),
            *(*[row["stage"]] * len(stage), row["connection"], datetime.strptime(row["month"], "%Y-%m")),
            *(_CHARGES[row["kind"]], row["charge"], row["quantity"], row["unit"], row["amount"], row["amount_yrl"]),
        )
        for own in scenarios
        for row in own.get("bill_items", ())
    )


def _legal(text: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub(" ", text).encode(errors="replace").decode()


def _add(book: Workbook, name: str, columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> None:
    sheet, table = book.create_sheet(name), list(rows)

    def cell(value: Any, form: str) -> Any:
        made = WriteOnlyCell(sheet, _legal(value) if isinstance(value, str) else value)
        if isinstance(value, str):  # or one that begins with = would be a formula, and #N/A an error
            made.data_type = "s"
        made.number_format = form
        return made

    for at in range(len(columns)):
        longest = max((len(row[at]) for row in table if isinstance(row[at], str)), default=0)
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(max(longest + 2, 15), _WIDEST)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight, sheet.print_title_rows = "landscape", 0, "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.row_dimensions[1].height = 48
    headings = [cell(heading, _TEXT) for heading, _ in columns]
    for heading in headings:
        heading.font, heading.fill = Font(bold=True), PatternFill("solid", fgColor="E8EDF2")
        heading.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.append(headings)
    for row in table:
        sheet.append([cell(value, form) for value, (_, form) in zip(row, columns, strict=True)])
