import pytest
from rental_cases import JOB, TRIP, usecase_text

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.usecases import read_usecases
from revoletion.inputs.tables.table import read_table

PLAIN = usecase_text(A={"taxi": TRIP})


@pytest.fixture
def read(tmp_path):
    def read(text, kind="vehicle"):
        (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
        return read_usecases(read_table(tmp_path / "cases.csv"), kind).to_dict("records")

    return read


def without(case, key):
    return {name: value for name, value in case.items() if name != key}


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("rel_prob", " REL_PROB "),
        PLAIN.replace(",A" * 14, ",A" + "," * 13),
        PLAIN.replace("taxi", "usecase\ntaxi"),
        "Our use cases\n\n" + PLAIN,
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
        usecase_text(A={"taxi": TRIP}, Remarks={"taxi": {"source": "a guess"}}),
    ],
    ids=["plain", "german", "case", "merged cells", "index label", "title", "empty first column", "notes"],
)
def test_spellings_of_one_file(read, text):
    assert read(text) == [{"timeframe": "A", "usecase": "taxi", **TRIP, "patience_rex": 1}]


def test_a_use_case_is_left_out_where_its_cells_are_empty_or_its_weight_is_zero(read):
    text = usecase_text(work={"taxi": TRIP, "van": {"rel_prob": 0}}, rest={"van": TRIP | {"patience_rex": 3}})
    found = [(case["timeframe"], case["usecase"], case["patience_rex"]) for case in read(text)]
    assert found == [("work", "taxi", 1), ("rest", "van", 3)]


def test_each_kind_needs_only_its_own_columns(read):
    assert read(usecase_text(A={"mill": JOB}), "battery")[0]["power_avg"] == 400
    assert read(usecase_text(A={"taxi": without(TRIP, "consumption")}), "combustion")[0]["dist_mean"] == 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            usecase_text(A={"x": TRIP}, B={"x": without(TRIP, "dist_std")}),
            "line 2: timeframe 'B' lacks the column dist_std",
        ),
        (usecase_text(A={"x": JOB}), "lacks the column dist_mean, dist_std, speed_avg, consumption, which a vehicle"),
        (usecase_text(A={"x": TRIP | {"patience_rx": 1}}), "line 2, column 16: .* did you mean patience_rex"),
        (usecase_text(A={"x": TRIP | {"Patience": 1}}), "has patience twice"),
        (usecase_text(A={"x": TRIP | {"dist_mean": "far"}}), "line 3, use case 'x', timeframe 'A', dist_mean: 'far'"),
        (usecase_text(A={"x": TRIP | {"dist_std": ""}}), "dist_std: the cell is empty"),
        (usecase_text(A={"x": TRIP | {"idle_std": -1}}), "idle_std: '-1' is negative"),
        (usecase_text(A={"x": TRIP | {"idle_mean": 1e300}}), "too large"),
        (usecase_text(A={"x": TRIP | {"speed_avg": 0}}), "speed_avg: the rental would never end"),
        (usecase_text(A={"x": TRIP | {"dep2_time_mean": 1630}}), "1630 is no time of day"),
        (usecase_text(A={"x": TRIP | {"dep1_magnitude": 0, "dep2_magnitude": 0}}), "both are 0"),
        (PLAIN.replace("1.5", "1,5"), "line 3: '25' is in column 16, under no header"),
        (PLAIN + PLAIN.splitlines()[2], "line 4: use case 'taxi' is on line 3 already"),
        (PLAIN + PLAIN.splitlines()[2].removeprefix("taxi"), "line 4: the use case has no name"),
        (PLAIN.split("\n", 1)[1], "the row above must name the timeframe"),
        (PLAIN.split("taxi")[0], "no use case follows"),
        ("time,bev0\ntime,atbase\n", "set data_source to log or demand"),
    ],
)
def test_mistakes_name_their_place(read, text, message):
    with pytest.raises(InputError, match=rf"cases\.csv.*{message}"):
        read(text)


def test_all_bad_cells_are_reported_together(read):
    with pytest.raises(InputError) as error:
        read(usecase_text(A={"x": TRIP | {"patience": "?", "dist_std": -1}, "y": TRIP | {"speed_avg": 0}}))
    assert len(error.value.problems) == 3
