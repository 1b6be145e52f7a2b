import openpyxl
import pytest
from rental_cases import MAPPER_HEADER, SCENARIO, axis_of

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.mappers import MapperScenario, find_mapper, local_days, map_days
from revoletion.inputs.folder import InputFolder

WEEK = axis_of(7, "2024-04-29")  # Monday to Sunday; Wednesday is 1 May, a holiday


@pytest.fixture
def mapped(tmp_path):
    def mapped(name, text, axis=WEEK, scenario=SCENARIO):
        (tmp_path / "TimeframeMapper").mkdir(exist_ok=True)
        (tmp_path / "TimeframeMapper" / name).write_text(text, encoding="utf-8")
        folder = InputFolder(tmp_path)
        return map_days(folder, find_mapper(folder, "mapper"), "bev", axis, scenario)

    return mapped


def function(body, arguments="days, fleet, scenario"):
    return f"import numpy as np, pandas as pd\ndef map_timeframes({arguments}):\n    {body}\n"


def frames(days):
    return "".join(days["timeframe"])


@pytest.mark.parametrize(
    ("start", "days", "count"), [("2024-05-06", 2, 2), ("2024-05-06 12:00", 2, 3), ("2024-03-30", 2, 3)]
)
def test_days_are_those_that_the_grid_touches(start, days, count):
    assert len(local_days(axis_of(days, start))) == count


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["bev,all,mon-fri,W", "bev,all,sat sun,E"], "WWWWWEE"),
        (["bev,all,all,W", "bev,all,holiday,H"], "WWHWWWW"),
        (["bev,all,all,W", "bev,6-12,holiday,H"], "WWWWWWW"),
        (["bev,all,sun holiday,H", "all,all,all,W"], "WWHWWWH"),
        (["van,all,all,V", "van BEV,1-3 4 11-12,all,A", "bev,all,all,B"], "AABBBBB"),
        (["bev,nov-Apr,all,A", "bev,5,Friday – Mon,B", 'bev,"4, 5","wed,thu",C'], "AACCBBB"),
    ],
)
def test_a_day_takes_its_holiday_row_or_else_its_first(mapped, rows, expected):
    assert frames(mapped("mapper.csv", MAPPER_HEADER + "".join(f"{row},5,2\n" for row in rows))) == expected


def test_a_table_from_a_spreadsheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (MAPPER_HEADER.strip().upper().split(","), ["bev", 4, "all", 1, 2.5, 0], ["bev", 5, "all", 2, 7, 1]):
        book.active.append(row)
    book.save(tmp_path / "mapper.xlsx")
    folder = InputFolder(tmp_path)
    days = map_days(folder, find_mapper(folder, "mapper"), "bev", WEEK, SCENARIO)
    assert days.iloc[1:3].to_numpy().tolist() == [["1", 2.5, 0], ["2", 7, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAPPER_HEADER + "bev,all,mon-fri,A,5,2", "covers Saturday, 2024-05-04"),
        (MAPPER_HEADER + "van,all,all,A,5,2", "no row is for fleet 'bev'"),
        (MAPPER_HEADER + "bev,13,all,A,5,2", "line 2, months: cannot read '13'"),
        (MAPPER_HEADER + "bev,03-Jan,all,A,5,2", "line 2, months: .* turn 1-3 into a date"),
        (MAPPER_HEADER + "bev,all,workdays,A,5,2", "line 2, weekdays: cannot read 'workdays'"),
        (MAPPER_HEADER + "bev,all,,A,5,2", "line 2, weekdays: cannot read ''"),
        (MAPPER_HEADER + ",all,all,A,5,2", "line 2, fleet: the cell is empty"),
        (MAPPER_HEADER + "bev,all,all,,5,2", "line 2, timeframe: the cell is empty"),
        (MAPPER_HEADER + "bev,all,all,A,-5,2", "line 2, demand_mean: '-5' is negative"),
        (MAPPER_HEADER + "bev,all,all,A,5,5,2", "line 2: the row has more values than the header"),
        (MAPPER_HEADER.replace("months", "month"), "line 1: no column months"),
        (MAPPER_HEADER.replace("\n", ",Fleet\n"), "line 1: there are two columns 'Fleet'"),
        ("a,b\n1,2\n", "no header row found"),
    ],
)
def test_mistakes_in_a_table(mapped, text, message):
    with pytest.raises(InputError, match=rf"mapper\.csv.*{message}"):
        mapped("mapper.csv", text)


@pytest.mark.parametrize(
    "source",
    [
        function("return 'A', days.index.day, 2", "days, fleet"),
        function("return ['A'] * 7, days.index.day.to_series(), len(scenario.name) / 2"),
        function("return days.assign(timeframe='A', demand_mean=days.index.day, demand_std=len(fleet) - 1)"),
        function("days['mean'] = days.index.day; return 'A', days['mean'][::-1], 2"),
    ],
    ids=["two arguments", "three arguments", "frame", "other order"],
)
def test_forms_of_a_python_mapper(mapped, tmp_path, source):
    assert mapped("mapper.py", source).iloc[1:3].to_numpy().tolist() == [["A", 30, 2], ["A", 1, 2]]
    assert not list(tmp_path.rglob("__pycache__"))


@pytest.mark.parametrize(
    "test",
    [
        "days.index.isin(scenario.holiday_dates)",
        "[day in scenario.holiday_dates for day in days.index]",
        "[day in scenario.holiday_dates for day in days.index.date]",
        "np.isin(days.index.date, scenario.holiday_dates)",
        "days.index.isin(pd.to_datetime(scenario.holiday_dates))",
    ],
)
def test_holidays_are_found_however_a_mapper_asks(mapped, test):
    new_year = axis_of(8, "2024-12-25")
    assert frames(mapped("mapper.py", function(f"return np.where({test}, 'H', 'W'), 1, 0"), new_year)) == "HHWWWWWH"


def test_holidays_are_looked_up_only_when_needed(mapped):
    nowhere = MapperScenario(name="base", place=None)
    assert frames(mapped("mapper.csv", MAPPER_HEADER + "bev,all,all,A,5,2", scenario=nowhere)) == "A" * 7
    assert frames(mapped("mapper.py", function("return 'B', 5, 2"), scenario=nowhere)) == "B" * 7


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (function("return {'van': 1}[fleet]"), "line 3: map_timeframes failed for fleet 'bev': KeyError: 'bev'"),
        (function("return days['nothing']"), "line 3: .* KeyError"),
        (function("raise SystemExit(3)"), "line 3: .* SystemExit"),
        (function("return ("), "line 3: the mapper cannot be loaded: SyntaxError"),
        ("\nimport no_such_module", "line 2: the mapper cannot be loaded: ModuleNotFoundError"),
        ("map_timeframes = 1", r"must define map_timeframes\(days, fleet\)"),
        (function("pass", "days"), "must define"),
        (function("pass"), "it returned nothing"),
        (function("return 'A', [1, 2], 0"), "demand_mean has 2 values for 7 days"),
        (function("return 'A', 5, -1"), "demand_std is -1 on 2024-04-29"),
        (function("return 'A', 'many', 1"), "demand_mean is many on 2024-04-29"),
        (function("return 'A', pd.Series(5, days.index[:5]), 1"), "demand_mean is nan on 2024-05-04"),
        (function("return pd.Series('A', days.index[:5]), 5, 1"), "2024-05-04 has no timeframe"),
    ],
)
def test_mistakes_in_a_python_mapper(mapped, source, message):
    with pytest.raises(InputError, match=rf"mapper\.py.*{message}"):
        mapped("mapper.py", source)
