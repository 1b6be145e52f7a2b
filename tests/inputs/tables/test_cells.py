import pytest

from revoletion.inputs.tables.cells import AmbiguousNumber, is_none, parse_bool, parse_mapping, parse_number


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        ("0,07", ".", 0.07),
        ("0.07", ",", 0.07),
        ("0,070", None, 0.07),
        ("1234,567", None, 1234.567),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("1.234.567", None, 1234567),
        ("1.234,5", ".", 1234.5),
        ("1,234.5", None, 1234.5),
        ("1\xa0234,5", None, 1234.5),
        ("1'234.5", None, 1234.5),
        ("−3,5E-04", None, -0.00035),
        ("1,234E+03", None, 1234),
        (" +.5 ", None, 0.5),
        ("7%", None, 0.07),
        ("12,5 %", None, 0.125),
        ("0,30 €", None, 0.3),
    ],
)
def test_numbers(text, decimal, number):
    assert parse_number(text, decimal) == number


@pytest.mark.parametrize(
    "text", ["", ".", "nan", "inf", "1e999", "1_000", "1,23,4", "1.2.3", "1 2", "2*3", "5 kW", "--1"]
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="number"):
        parse_number(text)


def test_an_ambiguous_number_names_both_unambiguous_spellings():
    with pytest.raises(AmbiguousNumber, match=r"1,2340 for the fraction or 1234 for thousands"):
        parse_number("1,234", None)


def test_truth_values():
    assert [parse_bool(text) for text in ("TRUE", " yes", "1", "WAHR")] == [True] * 4
    assert [parse_bool(text) for text in ("False", "no", "0", "FALSCH")] == [False] * 4
    with pytest.raises(ValueError, match="'2' is neither"):
        parse_bool("2")


def test_none():
    assert [is_none(text) for text in ("", " None ", "NONE", "0", "nonesuch")] == [True, True, True, False, False]


@pytest.mark.parametrize(
    "text",
    [
        "{'ac': 0.35, 'Heat': 'C:/a b.csv'}",
        "{‘ac’: 0.35, “Heat”: “C:/a b.csv”,}",
        "{ac:0.35,Heat:C:/a b.csv}",
        "ac: '0.35'; Heat: C:/a b.csv",
    ],
)
def test_mappings(text):
    assert parse_mapping(text) == {"ac": "0.35", "Heat": "C:/a b.csv"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{'a': 1, 'a': 2}", "twice"),
        ("{'a': 1", "brace"),
        ("{'a': 0,35}", "cannot read '35'"),
        ("{'a': 0,35, 'b': 1}", "cannot read"),
        ("{'a': 'x' 'b': 'y'}", "cannot read"),
        ("{'a': __import__('os')}", "cannot read"),
    ],
)
def test_bad_mappings(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_mapping(text)
