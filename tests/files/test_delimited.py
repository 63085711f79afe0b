import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pwlars.errors import PwlarsError
from pwlars.files import ReadOptions, read_bytes
from pwlars.files.delimited import block_parser, row_index
from tests.files.notes import warnings_of

TABLE = pd.DataFrame(
    {
        "région": ["north", "São Paulo", "far, east", "north", 'the "isles"', "north"],
        "temp °C": [-1.5, 20.25, np.nan, 3.0, 0.125, 7.5],
        "income": [1234.5, 98765.25, 40.0, 1234567.0, 5.5, 310.0],
        "y": [1.0, 4.0, 2.0, 8.0, 5.0, 7.0],
    }
)
BODY = "1.5,20,3\n2.5,10,5\n0.5,40,4\n4.5,30,9\n3.5,60,7\n"
PLAIN = pd.DataFrame(np.loadtxt(BODY.splitlines(), delimiter=","), columns=["a", "b", "y"])


def read(text, encoding="utf-8", /, **options):
    return read_bytes(text.encode(encoding), "data.csv", ReadOptions(**options))


def column_of(cells, separator="\t", **options):
    lines = [f"{cell}{separator}{i * i}" for i, cell in enumerate(cells)]
    return read("\n".join([f"x{separator}y", *lines]), **options)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_every_dialect_gives_the_same_table(separator, decimal, quoting):
    text = TABLE.to_csv(index=False, sep=separator, decimal=decimal, quoting=quoting, na_rep="NA")
    table = read(text)
    pd.testing.assert_frame_equal(table.frame, TABLE)
    assert table.options == ReadOptions(separator, decimal, "utf-8", 1)
    assert table.notes == ()
    pd.testing.assert_frame_equal(read_bytes(text.encode(), "", table.options).frame, TABLE)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end):
    table = read(TABLE.to_csv(index=False, lineterminator="\n").replace("\n", end), encoding)
    pd.testing.assert_frame_equal(table.frame, TABLE)
    assert list(table.lines) == [2, 3, 4, 5, 6, 7]
    assert ("cp1252" in warnings_of(table)) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Возраст пациента", "Давление крови", "Результат лечения"]),
        ("cp932", ["患者の年齢", "血圧の平均", "治療の結果"]),
    ],
)
def test_other_scripts_in_code_pages(encoding, names):
    text = ",".join(names) + "\n" + BODY
    assert list(read(text, encoding).frame) == names
    assert warnings_of(read(text, encoding, encoding=encoding)) == ""


def test_a_stray_byte_does_not_garble_utf8():
    table = read_bytes("größe,année,y\n1,2,3\n4,5,6\n".encode() + b"7,caf\xe9,9\n", "a.csv")
    assert list(table.frame) == ["größe", "année", "y"]
    assert "stray bytes, first in line 4" in warnings_of(table)


FORMS = {
    "sep line": "sep=;\na;b;y\n" + BODY.replace(",", ";"),
    "title": "Trial 7, spring\n\na,b,y\n" + BODY,
    "padded title": "Trial 7,,\n,,\na,b,y\n" + BODY,
    "comments": '# made by "R, 4.2\n# a; b\na,b,y\n' + BODY + "# end, 5, rows, 2024\n",
    "commented header": "# a b y\n" + BODY.replace(",", " "),
    "padding": ' a , "b" ,y \n' + BODY.replace(",", " , "),
    "aligned": "  a    b \t y\n"
    + "".join(f"  {x}  \n" for x in BODY.replace(",", "   ").split("\n")),
    "trailing separators": "a,b,y,\n" + BODY.replace("\n", ",\n"),
    "trailing in rows only": "a,b,y\n" + BODY.replace("\n", ",\n"),
    "trailing in header only": "a,b,y,\n" + BODY,
    "trailing in one row": "a,b,y\n" + BODY.replace("5\n", "5,,\n", 1),
    "empty rows and columns": (
        ",a,,b,y\n,1.5,,20,3\n\n,,,,\n,2.5,,10,5\n,.5,,40,4\n,4.5,,30,9\n,3.5,,60,7"
    ),
    "header again": "a,b,y\n" + BODY.replace("0.5", "\nSite two\na,b,y\n0.5"),
    "units": "a,b,y\ncm,kg,(mol/L)\n" + BODY,
    "group header": "Inputs,,Output\na,b,y\n" + BODY,
    "footnote": "a,b,y\n" + BODY + "\nSource: our survey,,\n",
    "totals": "a,b,y\n" + BODY + "Total,160,28\n",
    "markdown": "|a|b|y|\n|:-:|:-:|:-:|\n"
    + "".join(f"|{x}|\n" for x in BODY.replace(",", "|").split()),
}


@pytest.mark.parametrize("form", FORMS)
def test_layouts(form):
    pd.testing.assert_frame_equal(read(FORMS[form]).frame, PLAIN)


@pytest.mark.parametrize("form", ["title", "header again", "units", "footnote", "totals"])
def test_no_line_is_skipped_silently(form):
    assert any(note.text.startswith("Skipped line") for note in read(FORMS[form]).notes)


def test_no_header():
    table = read(BODY)
    assert list(table.frame) == ["column 1", "column 2", "column 3"]
    assert len(table.frame) == 5
    assert table.options.header_row == 0
    assert "No column names" in warnings_of(table)
    assert list(read(BODY, header_row=1).frame) == ["1.5", "20", "3"]


def test_columns_that_nearly_touch_are_still_split():
    rows = [f"{i:4.1f} {1.7**i:8.3f}  {i % 3}  {i * i % 7}" for i in range(1, 15)]
    assert read("\n".join(rows).replace("    ", "  ")).frame.shape == (14, 4)


def test_aligned_text_keeps_its_single_spaces():
    text = "home town  mean age  y\nNew York   31.5  2\nParis      40    3\nLa Paz     28    5\n"
    assert read(text).frame["home town"].tolist() == ["New York", "Paris", "La Paz"]


@pytest.mark.parametrize("header", ["octane,900,902", "0,1,2", "2019,2020,2021"])
def test_names_that_are_numbers(header):
    frame = read(f"{header}\n{BODY}").frame
    assert list(frame) == header.split(",")
    assert len(frame) == 5


def test_duplicate_and_odd_names():
    table = read('x,x,x (2),"<b>""体重""</b>"\n1,2,3,4\n5,6,7,9\n')
    assert list(table.frame) == ["x", "x (3)", "x (2)", '<b>"体重"</b>']
    assert "share a name" in warnings_of(table)


@pytest.mark.parametrize("header", ['"","a","b","y"', '"a","b","y"'])
@pytest.mark.parametrize("names", [list("pqrst"), [1, 2, 5, 8, 9]])
def test_row_names(header, names):
    rows = [f'"{name}",{row}' for name, row in zip(names, BODY.split(), strict=True)]
    frame = read("\n".join([header, *rows])).frame
    pd.testing.assert_frame_equal(frame, PLAIN.set_axis(names))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12", "1,000,000"], [1234.5, 12, 1e6]),
        (["1.234,5", "12", "1.000.000"], [1234.5, 12, 1e6]),
        (["1\u202f234,5", "12 000", "0,125"], [1234.5, 12000, 0.125]),
        (["1'234.5", "12,34,567", "1e3"], [1234.5, 1234567, 1000]),
        (["$1,200.50", "-$3", "$-4", "($5.25)"], [1200.5, -3, -4, -5.25]),
        (["12,5 €", "3 €", "4 €"], [12.5, 3, 4]),
        (["12.5%", "7 %", "−3%"], [12.5, 7, -3]),
        (["−1.5", "2e−2", "1.5-", "１２.５"], [-1.5, 0.02, -1.5, 12.5]),
        (["0,123", "1,234", "2,500"], [0.123, 1.234, 2.5]),
        (["123456789012345678901234567890", "1", "2"], [1.2345678901234568e29, 1, 2]),
        (["1", "", "NA", "N/A", "NaN", "?", ".", "#N/A", " n.a. ", "2"], [1, *[np.nan] * 8, 2]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    np.testing.assert_array_equal(column_of(cells).frame["x"], values)


def test_an_ambiguous_comma_is_reported_and_can_be_overridden():
    cells = ["1,234", "2,500", "999"]
    assert column_of(cells).frame["x"][0] == 1234
    assert "thousands separator" in warnings_of(column_of(cells))
    assert column_of(cells, ";").frame["x"][0] == 1.234
    assert "read as the decimal mark" in warnings_of(column_of(cells, ";"))
    chosen = column_of(cells, decimal=",")
    assert (chosen.frame["x"][0], chosen.notes) == (1.234, ())


def test_one_column_with_the_other_decimal_mark():
    table = read("a;b;c\n1,5;2,5;0.5\n2,5;3,5;1.250\n3,5;1,5;2.5\n")
    assert table.frame["c"].tolist() == [0.5, 1.25, 2.5]
    assert "“c” was read with a decimal point" in warnings_of(table)


@pytest.mark.parametrize("word", ["oops", ">100", "2,5", "inf"])
def test_a_stray_word_is_named_and_the_column_stays_numeric(word):
    table = column_of(["1.5", "2.5", word, "4.5"])
    np.testing.assert_array_equal(table.frame["x"], [1.5, 2.5, np.nan, 4.5])
    assert table.frame["y"][2] == 4
    assert "line 4" in warnings_of(table)


def test_categories_that_are_partly_numbers_stay_text():
    cells = ["1", "2", "3+", "None"] * 4
    assert column_of(cells).frame["x"].tolist() == cells


@pytest.mark.parametrize("row", ["0.5,40", "0,5,40,4", "0.5 40,4,"])
def test_a_ragged_row_is_named_and_never_shifted(row):
    table = read("a,b,y\n" + BODY.replace("0.5,40,4", row))
    expected = PLAIN.copy()
    expected.iloc[2] = np.nan
    pd.testing.assert_frame_equal(table.frame, expected)
    assert "line 4" in warnings_of(table).lower()


@pytest.mark.parametrize("row", ["A,pending,lost", "A,?,7"])
def test_a_damaged_first_row_is_not_taken_for_the_header(row):
    frame = read(f"g,x,y\n{row}\nB,2,1\nA,3,4\nB,5,2\nA,1,1\n").frame
    assert list(frame) == ["g", "x", "y"]
    assert frame["x"].dropna().tolist() == [2, 3, 5, 1]


def test_a_first_row_of_gaps_in_a_file_without_header_is_kept():
    assert list(read("NA,NA,u\n1,2,v\n4,5,u\n2,2,v\n").lines) == [1, 2, 3, 4]


def test_a_header_that_may_have_lost_a_name():
    assert "one name short" in warnings_of(read("a,y\n1,234,5\n2,345,6\n3,456,7\n"))


def test_units_in_cells_are_pointed_out():
    assert "because of units" in warnings_of(column_of(["12 kg", "13.5 kg", "15 kg"]))


def test_settings_above_a_narrow_table():
    frame = read("Gain,5\nOffset,7\nt,y\n1,4\n2,7\n3,2\n4,4\n").frame
    assert frame.to_dict("list") == {"t": [1, 2, 3, 4], "y": [4, 7, 2, 4]}


def test_a_cut_off_last_line():
    assert "cut off" in warnings_of(read("a,b,y\n" + BODY[:-4]))


def test_line_numbers_count_breaks_inside_quotes():
    table = read('t,b,y\n"two\nlines",1,2\n\n5\'10",2,3\n"a \\"b\\"",3,x\nz,4,5\n')
    assert table.frame["t"].tolist() == ["two\nlines", "5'10\"", 'a "b"', "z"]
    assert list(table.lines) == [2, 5, 6, 7]
    assert "“x” in line 6" in warnings_of(table)


def test_quotes_that_swallow_rows_are_reported():
    assert "A quote in line 3" in warnings_of(read('t,b,y\nu,0,1\n",1,2\nv,2,3\n",3,4\nw,5,6\n'))


@pytest.mark.parametrize(
    ("cells", "doubtful"),
    [
        (["2021-02-01", "2021-03-04 00:00"], False),
        (["01/02/2021", "04/03/2021", "25/03/2021"], False),
        (["2/1/21", "3/4/21", "3/25/21 1:30 PM"], False),
        (["1 Feb 2021", "March 4, 2021"], False),
        (["01.02.2021", "04.03.2021"], True),
    ],
)
def test_dates(cells, doubtful):
    table = column_of(cells)
    assert table.frame["x"][:2].tolist() == [pd.Timestamp(2021, 2, 1), pd.Timestamp(2021, 3, 4)]
    assert table.frame["x"].notna().all()
    assert ("either way" in warnings_of(table)) == doubtful


def test_the_result_does_not_depend_on_block_boundaries(monkeypatch):
    rows = [f'{i % 7:03},"{i}\n.",{i / 4},{i % 2 == 0}' for i in range(2500)]
    rows[2000:] = [f"x{i % 9},t,{i / 4},true" for i in range(2000, 2500)]
    rows[1500], rows[1700] = "007,t,oops,false", "1,2"
    text = "code,t,x,flag\n" + "\n".join(rows)
    whole = read(text)
    monkeypatch.setattr(block_parser, "_CELLS_PER_BLOCK", 1)
    monkeypatch.setattr(row_index, "_BLOCK_BYTES", 500)
    pieces = read(text)
    pd.testing.assert_frame_equal(pieces.frame, whole.frame)
    assert pieces.notes == whole.notes
    assert pieces.frame.loc[1].tolist() == ["001", "1\n.", 0.25, "FALSE"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (" \n\n", {}, "empty"),
        ("a,b,y\n", {}, "no rows of data"),
        ('{"a": [1, 2]}', {}, "JSON"),
        ("<html><table>", {}, "HTML"),
        ("a,b\n1,2\n3,\0\n", {}, "binary data in line 3"),
        ("a,b,y\n" + BODY, {"header_row": 40}, "no column names in line 40"),
        (f"a,b,y\n{BODY}b,a,y\n{BODY}", {}, "second table starts in line 7"),
        ("a,b,c,d,e\n" + BODY, {}, "5 names, but most lines have 3"),
        ("é,b,y\n" + BODY, {"encoding": "ascii"}, "Line 1 is not valid ascii"),
    ],
)
def test_refusals_name_the_cause(text, options, message):
    with pytest.raises(PwlarsError, match=message):
        read(text, **options)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*'\n\n\n,,,;\t "#ab.-é', "1", "25", "NA", "1/2/20"]), max_size=40),
    st.builds(
        ReadOptions,
        separator=st.sampled_from([None, None, ",", "whitespace"]),
        decimal=st.sampled_from([None, ","]),
        header_row=st.sampled_from([None, None, 0, 2]),
    ),
)
def test_any_text_gives_a_sound_table_or_a_refusal(pieces, options):
    try:
        table = read_bytes("".join(pieces).encode(), "a.csv", options)
    except PwlarsError:
        return
    assert table.frame.columns.is_unique
    assert len(table.lines) == len(table.frame) > 0
    assert {str(dtype) for dtype in table.frame.dtypes} <= {"float64", "str", "datetime64[us]"}
