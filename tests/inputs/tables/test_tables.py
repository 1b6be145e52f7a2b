import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from revoletion.common.errors import InputError
from revoletion.inputs.tables import table as tables
from revoletion.inputs.tables import workbook
from revoletion.inputs.tables.table import read_table

TEXT = "name,value\nWärme €,2\nb,3\n"
ROWS = [["name", "value"], ["Wärme €", "2"], ["b", "3"]]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return read


def rows(table):
    return [table.row(i) for i in range(len(table))]


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for sheet_rows in sheets:
        sheet = book.create_sheet()
        for row in sheet_rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert rows(read(TEXT.encode(encoding))) == ROWS


def test_one_stray_byte_leaves_the_other_names_alone(read):
    assert rows(read(TEXT.encode() + b"\xe4,4")) == [*ROWS, ["ä", "4"]]


def test_names_in_another_code_page_earn_a_warning(read, caplog):
    assert read("name,value\nЦифиджя,2\n".encode("cp1251")).numbers(1, 1) == [2]
    assert "save it as CSV UTF-8" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace(",", ";"),
        TEXT.replace(",", "\t"),
        "sep=:\n" + TEXT.replace(",", ":"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\r\r\n"),
        TEXT.replace("\n", ",,,\n,,,,\n"),
        TEXT.replace(",", " \xa0,\t "),
        '"name", "value"\n"Wärme €" ,"2"\n"",""\nb,3',
        TEXT + "\x1a",
    ],
)
def test_layouts(read, text):
    assert rows(read(text)) == ROWS


def test_lines_are_those_of_the_file(read):
    table = read('Title\n\nname,value\n"two\nlines",1\n\nb,x\n')
    header = table.find_header(lambda cells: "value" in cells)
    assert [table.line(i) for i in range(header, len(table))] == [3, 4, 7]
    assert table.column(0, header + 1).tolist() == ["two\nlines", "b"]
    assert str(table.error(3, "cause")) == f"{table.path}, line 7: cause"
    assert table.find_header(lambda cells: "other" in cells) is None


def test_ragged_rows_with_tabs_in_the_preamble(read):
    table = read("Latitude:\t45.0\nLongitude:\t8.0\nHeight:\t2\ntime,G,T\n20160101:0010,1.5,3\n\nG: a remark, long")
    assert table.row(0) == ["Latitude:\t45.0", "", ""]
    np.testing.assert_array_equal(table.numbers(1, 3), [np.nan, 1.5, np.nan])


def test_every_cell_of_a_wide_ragged_table(read):
    cells = [[f"{i}ü{j}" * (1 + i * j % 17) for j in range(40 - 3 * i)] for i in range(12)]
    table = read("\n".join(map(",".join, cells)))
    for j in (0, 39, 11, 12, 25, 45):
        expected = [row[j] if j < len(row) else "" for row in cells]
        codes, texts = table.distinct(j)
        assert table.column(j).tolist() == [texts[code] for code in codes] == expected
        assert table.column(j, 2, 5).tolist() == expected[2:5]


@pytest.mark.parametrize(
    ("text", "decimal", "numbers"),
    [
        ("a;1.234\nb;0,5", ",", [1234, 0.5]),
        ("a;1.234\nb;0.5", ".", [1.234, 0.5]),
        ("a;1.234\nb;1.234.567", ",", [1234, 1234567]),
        ("01.02.2023;1.234\n02.02.2023;5", None, [np.nan, 5]),
        ("a;1,234\nb;0,5\nc;0.5", None, [np.nan, 0.5, 0.5]),
        ("a,1.234\nb,5", ".", [1.234, 5]),
        ('a,"1,234"\nb,0.5', ".", [1234, 0.5]),
        ('a,"1,234"\nb,5', None, [np.nan, 5]),
        ('a,"1,234"\nb,"0,07"', ",", [1.234, 0.07]),
        ('a,48.137\nb,0.5\nc,"0,07"', ".", [48.137, 0.5, 0.07]),
        ("a,1e999\nb,1_0\nc,inf\nd,1-2", ".", [np.nan] * 4),
    ],
)
def test_the_whole_file_decides_the_decimal_mark(read, text, decimal, numbers):
    table = read(text)
    assert table.decimal == decimal
    np.testing.assert_array_equal(table.numbers(1), numbers)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n;;\n", "empty"),
        (b'a,1\nb,"2\nc,3\n', "line 2: a quote"),
        (b'a,1\nb,"2\nc,3\nd,"4"\n', "line 2: a quote"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"old \.xls"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
    ],
)
def test_unusable_files(read, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(content)


def test_a_workbook_reads_like_its_csv(tmp_path):
    cells = [datetime.datetime(2023, 6, 1, 0, 14, 59, 999_000), datetime.date(2023, 6, 2), datetime.time(0, 15)]
    table = read_table(save_workbook(tmp_path / "a.xlsx", [], [[], [*cells, True, None, 3.0, 1.234, "0,5"]]))
    assert table.row(0)[:6] == ["2023-06-01 00:15", "2023-06-02", "00:15:00", "True", "", "3"]
    assert (table.line(0), table.numbers(6)[0], table.numbers(7)[0]) == (2, 1.234, 0.5)


def test_further_sheets_earn_a_warning(tmp_path, caplog):
    assert rows(read_table(save_workbook(tmp_path / "a.xlsx", [["a"]], [["b"]]))) == [["a"]]
    assert "several sheets" in caplog.text


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="cell B1: a formula without a result"):
        read_table(save_workbook(tmp_path / "a.xlsx", [["size", "=2*3"]]))


def with_results(path, results, calculate):
    """As programs write a workbook that store a result of their own with each formula."""
    with zipfile.ZipFile(save_workbook(path, [["size", *["=2*3"] * len(results)]])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    for result in results:
        members[sheet] = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, members[sheet], count=1)
    if not calculate:
        members["xl/workbook.xml"] = members["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_zeros_that_stand_in_for_results_are_not_read(tmp_path, caplog):
    with pytest.raises(InputError, match="cell B1: a formula without a result"):
        read_table(with_results(tmp_path / "a.xlsx", [0, 0], calculate=True))
    assert read_table(with_results(tmp_path / "b.xlsx", [0, 0], calculate=False)).row(0) == ["size", "0", "0"]
    assert not caplog.text
    assert read_table(with_results(tmp_path / "c.xlsx", [6, 0], calculate=True)).row(0) == ["size", "6", "0"]
    assert "cell C1: the 0 that is read here" in caplog.text


def test_a_table_is_the_same_when_made_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 2)
    (tmp_path / "a.csv").write_text("a,1\nb,2\n\n\nc,3\n")
    table = read_table(tmp_path / "a.csv")
    assert (table.column(0).tolist(), table.line(2)) == (["a", "b", "c"], 5)


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(tables.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000,000,000"):
        read_table(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 100_000)
    path = save_workbook(tmp_path / "a.xlsx", [["a"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit of 100,000"):
        read_table(path)


def test_a_long_table_gives_its_columns_without_keeping_any(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_STEPS", 2)
    table = read(TEXT + "short\n")
    assert table.column(0, 1).tolist() == ["Wärme €", "b", "short"]
    assert table.column(1, 2).tolist() == ["3", ""]
    assert table.numbers(1, 1, 3).tolist() == [2, 3]
    assert table._block is None
