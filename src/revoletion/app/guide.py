"""The guided start: its questions, and the scenario file that the answers make. The table checks that file."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass

from revoletion.app.project import Project
from revoletion.app.sheet import Row, Sheet, free_name
from revoletion.batch.project import example_dir
from revoletion.common.errors import InputError
from revoletion.inputs.parameters.scenario_file import ALL, CLASS, SCENARIO
from revoletion.inputs.tables.cells import AmbiguousNumber, parse_number

NEW_FILE = "input/scenarios/plan.csv"
MONEY = "¤"  # in a unit: the currency that is chosen

_BARE = re.compile(r"[-+]?[\d.,' ]+")
_DUTY_HEADERS = ("duty", "departure", "arrival", "distance (%s)", "days")


@dataclass(frozen=True)
class Question:
    address: str  # block.key
    label: str
    unit: str = ""  # that a bare number is given
    estimate: str = ""  # filled in beforehand
    example: str = ""
    optional: str = ""  # says when it can be left empty


# By their part of the form. The estimates are model-made, for a van depot in Germany.
QUESTIONS = {
    "place": (Question("scenario.currency", "Currency", estimate="EUR"),),
    "vehicle": (
        Question("fleet.size_existing", "Battery", "kWh", example="75"),
        Question("fleet.consumption", "Consumption", "kWh/100 km", example="28", optional="unless the file has it"),
        Question("fleet.pwr_chg", "Charging power", "kW", example="11"),
        Question("fleet.soc_reserve", "Reserve that it keeps", "%", "10"),
        Question("fleet.eff_chg_ac", "Charging efficiency", "%", "92"),
    ),
    "connection": (
        Question("grid.size_g2s_existing", "Connection today", "kW", example="100"),
        Question("grid.capex_spec", "Price of enlarging it", "¤/kW", "180"),
        Question("grid.ls", "Lifespan of the enlargement", "years", "40"),
    ),
    "prices": (
        Question("grid.opex_spec_g2s", "Energy price", "ct/kWh", example="22"),
        Question("grid.opex_spec_peak", "Charge on the year's peak", "¤/kW", example="120", optional="if any"),
    ),
    "diesel": (
        Question("diesel.capex_glider", "Price of a diesel vehicle", "¤", example="42000"),
        Question("diesel.opex_spec_dist", "Its fuel and wear", "¤/km", example="0.21"),
        Question("fleet.capex_glider", "Price of an electric vehicle", "¤", example="55000"),
        Question("fleet.opex_spec_dist", "Its wear", "¤/km", "0.04"),
        Question("fleet.capex_charger", "Price of a charger", "¤", "2000"),
        Question("fleet.ls", "Lifespan of vehicles and chargers", "years", "10"),
    ),
    "pv": (
        Question("pv.size_max", "Most that fits on the roof", "kWp", example="200"),
        Question("pv.capex_spec", "Price of PV, with inverter", "¤/kWp", "850"),
        Question("pv.mntex_spec", "Maintenance of PV", "¤/kWp/year", "12"),
        Question("pv.ls", "Lifespan of PV", "years", "25"),
        Question("pv.eff", "Yield left after losses", "%", "86"),
        Question("grid.opex_spec_s2g", "Paid for power fed in", "ct/kWh", example="7", optional="if any"),
    ),
    "battery": (
        Question("battery.capex_spec", "Price of storage, with inverter", "¤/kWh", "450"),
        Question("battery.ls", "Lifespan of storage", "years", "15"),
        Question("battery.crate_chg", "Power per capacity", "C", "0.5"),
        Question("battery.eff_roundtrip", "Round-trip efficiency", "%", "88"),
    ),
    "time": (
        Question("scenario.starttime", "First day", estimate="2025-01-01"),
        Question("scenario.sim_duration", "Time to simulate", "days", "365"),
        Question("scenario.timestep", "Time step", "min", "60"),
        Question("scenario.prj_duration", "Length of the project", "years", "20"),
        Question("scenario.wacc", "Interest on capital", "%", "6"),
    ),
}
OPTIONS = {
    "diesel": "Diesel vehicles",
    "on_arrival": "Charging on arrival",
    "smart": "Smart charging",
    "pv": "Smart charging with PV",
    "battery": "A battery on top",
}


def coordinates(text: str) -> tuple[float, float]:
    """From a pair as a map gives it, such as `52.4, 13.1` or `52,4 13,1`."""
    parts = re.split(r"\s*;\s*|,?\s+", text.strip())
    parts = parts if len(parts) > 1 else text.split(",") if "." in text else []
    try:
        latitude, longitude = (parse_number(part.replace(",", "."), ".") for part in parts)
    except ValueError:
        raise InputError("the place takes a latitude and a longitude, such as 52.4, 13.1") from None
    return latitude, longitude


def duties_file(typed: str, unit: str) -> bytes:
    """Lines as they are typed, or pasted from a spreadsheet with or without a header."""
    lines = typed.strip().splitlines()
    if lines and re.search(r"\d", lines[0]):
        delimiter = next((mark for mark in "\t;" if mark in lines[0]), ",")
        lines = [delimiter.join(_DUTY_HEADERS) % unit, *(_duty(line, delimiter) for line in lines if line.strip())]
    elif lines:
        lines[0] = re.sub(r"(?i)\bdistance\b(?!\s*[(\[/a-z])", f"distance ({unit})", lines[0])
    return "\n".join([*lines, ""]).encode()


def _duty(line: str, delimiter: str) -> str:
    """Its days may be a list."""
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if len(cells) < len(_DUTY_HEADERS) - 1 or any(map(_BARE.fullmatch, cells[4:5])):
        raise InputError(
            f"{line!r} needs a name, a departure, an arrival, a distance and days, set apart as in the first"
        )
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow([*cells[:4], ",".join(filter(None, cells[4:]))])
    return text.getvalue()


def _with_unit(text: str, unit: str, address: str) -> str:
    """Whoever fills in the form has chosen no decimal mark."""
    try:
        parse_number(text, None)
    except AmbiguousNumber:
        raise InputError(f"{address}: {text} could be a fraction or thousands; write it without that mark") from None
    except ValueError:
        pass  # the table shows it at its cell
    return f"{text} {unit}".strip()


def first_sheet(project: Project, answers: Mapping[str, str]) -> Sheet:
    """`answers` are by the name of the form's field."""
    options = [option for option in OPTIONS if answers.get(option)]
    if not set(options) - {"diesel"}:
        raise InputError("choose at least one option with electric vehicles")
    inputs = project.input_dir(NEW_FILE)
    trips = {"data_source": answers.get("fleet_source") or "duties", "filename": answers.get("fleet_file", "")}
    if not trips["filename"]:
        if not (typed := duties_file(answers.get("duties", ""), answers.get("distance_unit", "km"))):
            raise InputError("give the fleet's file, or type its duties")
        trips = {"data_source": "duties", "filename": project.add_file(inputs, "duties.csv", io.BytesIO(typed))}
    latitude, longitude = coordinates(answers.get("place", ""))
    blocks = {
        SCENARIO: {"latitude": _unmistakable(latitude), "longitude": _unmistakable(longitude)},
        "building": {CLASS: "FixedDemand", "load_profile": answers.get("meter_file", "")},
        "grid": {CLASS: "GridConnection", "tariff": answers.get("tariff_file", "")},
        "fleet": {CLASS: "ElectricFleet", **trips},
        "diesel": {CLASS: "CombustionFleet", **trips},
        "pv": {CLASS: "PVSource", "system": "ac", "invest": "True"},
        "battery": {CLASS: "Battery", "system": "ac", "invest": "True"},
    }
    for part in (part for part in QUESTIONS if part in options or part not in OPTIONS):
        for question in QUESTIONS[part]:
            block, key = question.address.split(".")
            text = answers.get(question.address, "").strip()
            unit = question.unit.replace(MONEY, answers.get("scenario.currency", "").strip() or "EUR")
            blocks[block][key] = _with_unit(text, unit, question.address) if _BARE.fullmatch(text) else text
    if answers.get("distance_unit") == "mi":
        blocks[SCENARIO]["distance_unit"] = "mi"
    if "pv" in options:
        blocks["pv"] |= _yield(project, answers)
    _complete(blocks)
    if not blocks["building"]["load_profile"]:
        del blocks["building"]
    return Sheet(name=free_name(project, NEW_FILE), rows=[Row(cells=cells) for cells in _rows(blocks, options)])


def _unmistakable(number: float) -> str:
    """With three decimals, the point could be a thousands mark."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(number))


def _yield(project: Project, answers: Mapping[str, str]) -> dict[str, str]:
    if answers.get("yield") == "sample":
        with (example_dir() / "PVSource" / "roof.csv").open("rb") as sample:
            name = project.add_file(project.input_dir(NEW_FILE), "sample_yield_potsdam.csv", sample)
        return {"data_source": "file", "filename": f"{name}#year=any"}
    if answers.get("yield") == "file":
        return {"data_source": answers.get("yield_source") or "file", "filename": answers.get("yield_file", "")}
    return {"data_source": "pvgis api"}


def _complete(blocks: dict[str, dict[str, str]]) -> None:
    """Add what follows from the answers."""
    grid = blocks["grid"]
    grid |= {"capex_existing_g2s": "False", "invest_g2s": "True"}
    if grid["opex_spec_peak"]:
        grid["peak_period"] = "year"
    if paid := grid.get("opex_spec_s2g"):
        grid["opex_spec_s2g"] = "-" + paid.lstrip("-+")
        grid |= {"size_s2g_existing": grid["size_g2s_existing"], "capex_existing_s2g": "False"}
    blocks["diesel"]["ls"] = blocks["fleet"].get("ls", "")
    blocks["battery"]["crate_dis"] = blocks["battery"].get("crate_chg", "")


def _rows(blocks: Mapping[str, Mapping[str, str]], options: list[str]) -> list[list[str]]:
    present = {
        "fleet": [option for option in options if option != "diesel"],
        "diesel": {"diesel"} & {*options},
        "pv": {"pv", "battery"} if "pv" in options else set(),
        "battery": {"battery"} & {*options},
    }
    rows = [["block", "key", ALL, *("solar" if option == "pv" else option for option in options)]]
    for block, cells in blocks.items():
        if not (where := present.get(block, options)):
            continue
        for key, text in cells.items():
            if key == CLASS:
                rows.append([block, key, text, *("" if option in where else "-" for option in options)])
            elif text:
                rows.append([block, key, text, *[""] * len(options)])
        if block == "fleet":
            rows.append([block, "mode_scheduling", "oc", *("uc" * (option == "on_arrival") for option in options)])
    return rows
