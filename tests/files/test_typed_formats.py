"""Parquet, R and ARFF files, and times and encodings in the other formats."""

import datetime as dt
import io
import subprocess
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from pwlars.errors import PwlarsError
from pwlars.files import ReadOptions, limits, read_bytes, read_file
from pwlars.files.formats import r_objects
from tests.files.notes import notes_of
from tests.files.test_binary_formats import rewritten, statistical, workbook
from tests.servers import need

# What the Parquet and the R file both hold.
TYPED = pd.DataFrame(
    {
        "n": [1.0, np.nan, 3.0],
        "word": ["é", None, "b"],
        "level": ["8", "4", None],
        "ok": ["TRUE", None, "FALSE"],
        "day": pd.to_datetime(["2021-03-04", None, "1950-01-01"]).as_unit("us"),
        "wait": [129_600.0, 30.0, np.nan],
    }
)


def parquet(frame, **choices):
    frame.write_parquet(stream := io.BytesIO(), **choices)
    return stream.getvalue()


@pytest.mark.parametrize("compression", ["snappy", "zstd", "gzip", "lz4", "brotli"])
def test_parquet_types(compression):
    columns = {
        "n": [1, None, 3],
        "word": ["é", None, "b"],
        "level": pl.Series(["8", "4", None], dtype=pl.Categorical),
        "ok": [True, None, False],
        "day": [dt.date(2021, 3, 4), None, dt.date(1950, 1, 1)],
        "wait": [dt.timedelta(hours=36), dt.timedelta(seconds=30), None],
        "price": [Decimal("1.25"), None, Decimal(2)],
        "at": [dt.datetime(2021, 3, 4, 5, tzinfo=dt.UTC)] * 3,
        "tags": [[1], [], [2, 3]],
        "__index_level_0__": ["u", "v", "w"],
    }
    content = parquet(pl.DataFrame(columns), compression=compression, row_group_size=2)
    table = read_bytes(content, "")
    at = pd.Timestamp(2021, 3, 4, 5)
    expected = TYPED.assign(price=[1.25, np.nan, 2], at=at).set_axis(["u", "v", "w"])
    pd.testing.assert_frame_equal(table.frame, expected)
    assert "Left out “tags”" in notes_of(table)
    with pytest.raises(PwlarsError, match="cut off"):
        read_bytes(content[:-20], "")


def test_parquet_with_a_faulty_arrow_schema(capfd):
    content = parquet(pl.DataFrame({"x": [1.5, 2], "word": ["a", "b"]}))
    at = content.index(b"/////", content.rindex(b"ARROW:schema")) + 12
    table = read_bytes(content[:at] + b"////" + content[at + 4 :], "")
    assert table.frame.to_dict("list") == {"x": [1.5, 2], "word": ["a", "b"]}
    assert "schema is faulty" in notes_of(table)
    assert capfd.readouterr().err == ""


def test_parquet_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 10_000)
    with pytest.raises(PwlarsError, match="20,000 rows and 1 columns"):
        read_bytes(parquet(pl.DataFrame({"x": np.zeros(20_000)})), "")
    with pytest.raises(PwlarsError, match="10,000 cells"):
        read_bytes(parquet(pl.DataFrame({"x": [[0] * 20_000]})), "")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    for kind in (pl.String, pl.Categorical):
        with pytest.raises(PwlarsError, match="unpacks to"):
            read_bytes(parquet(pl.DataFrame({"x": ["a" * 1000] * 5000}, {"x": kind})), "")


R_SCRIPT = """
d <- data.frame(n = c(1L, NA, 3L), word = c("\\u00e9", NA, "b"), level = factor(c(8, 4, NA)),
                ok = c(TRUE, NA, FALSE), day = as.Date(c("2021-03-04", NA, "1950-01-01")),
                wait = as.difftime(c(129600, 30, NA), units = "secs"))
for (how in c("gzip", "bzip2", "xz")) saveRDS(d, how, compress = how)
saveRDS(d, "old", version = 2); saveRDS(d, "text", ascii = TRUE)
m <- matrix(1:6 / 2, 2, dimnames = list(c("g1", "g2"), c("s1", "s2", "s3")))
spectra <- data.frame(y = 2:1, grade = ordered(c("low", "high"), c("low", "mid", "high")))
spectra$nir <- I(m); spectra$notes <- list(1, 1:2)
attr(spectra$y, "label") <- "Yield"
pair <- list(x = unname(m), y = c(5, 6))
trap <- compiler::cmpfun(function() file.create("ran"))
delayedAssign("promise", file.create("ran"))
model <- lm(mpg ~ wt, mtcars)
save(trap, promise, m, spectra, pair, model, file = "space", eval.promises = FALSE)
saveRDS(trap, "function")
long <- structure(list(x = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L))
saveRDS(long, "long")
"""


@pytest.fixture(scope="module")
def r_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    subprocess.run([need("Rscript"), "-"], input=R_SCRIPT, text=True, cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "old", "text"])
def test_r_types(r_files, name):
    pd.testing.assert_frame_equal(read_file(r_files / name).frame, TYPED)


def test_a_workspace_offers_its_tables_and_runs_nothing(r_files, monkeypatch):
    def read(**options):
        return read_file(r_files / "space", ReadOptions(**options))

    monkeypatch.chdir(r_files)
    table = read()
    assert {"spectra", "m", "pair", "model$model"} <= set(table.sheets)
    assert list(table.frame) == ["y", "grade", "nir.s1", "nir.s2", "nir.s3"]
    assert table.frame.iloc[1].tolist() == [1, "high", 1, 2, 3]
    assert table.codes == {"grade": {"low": 1, "mid": 2, "high": 3}}
    assert table.descriptions == {"y": "Yield"}
    assert "Left out “notes”" in notes_of(table)
    assert read(sheet="m", transpose=True).frame["g2"].to_dict() == {"s1": 1, "s2": 2, "s3": 3}
    assert list(read(sheet="pair").frame) == ["x.1", "x.2", "x.3", "y"]
    with pytest.raises(PwlarsError, match="no data frame or matrix"):
        read_file(r_files / "function")
    assert not (r_files / "ran").exists()


def test_r_limits(r_files, monkeypatch):
    assert (r_files / "long").stat().st_size < 1000
    with pytest.raises(PwlarsError, match="50,000,000 cells"):
        read_file(r_files / "long")
    monkeypatch.setattr(r_objects, "MAX_R_OBJECTS", 20)
    with pytest.raises(PwlarsError, match="texts and other objects"):
        read_file(r_files / "gzip")


def test_arff():
    text = """% A comment, with 'quotes
@RELATION trial
@attribute 'leaf area' REAL
@attribute\tgears{4, 5}
@attribute remark string
@attribute y integer % counted

@DATA
1.5, 5, 'it\\'s "big", 5%', 3
% between rows
?,4,plain,4 % at the end
{2 "sparse row", 3 7}
"""
    table = read_bytes(text.encode(), "")
    expected = {
        "leaf area": [1.5, np.nan, 0],
        "gears": ["5", "4", "4"],
        "remark": ['it\'s "big", 5%', "plain", "sparse row"],
        "y": [3.0, 4, 7],
    }
    pd.testing.assert_frame_equal(table.frame, pd.DataFrame(expected))
    assert list(table.lines) == [9, 11, 12]
    with pytest.raises(PwlarsError, match="Line 13 gives its row a weight"):
        read_bytes(f"{text}1,4,a,2,{{5}}".encode(), "")


HOURS = [0.5, 12, 24, 36, 100]


@pytest.mark.parametrize(
    ("kind", "shown", "tick"),
    [
        ("sav", "DTIME11", 1),
        ("xport", "TIME8.", 1),
        ("xport", "HHMM5.", 1),
        ("dta", "%tcHH:MM", 1000),
    ],
)
def test_durations_in_statistical_files(kind, shown, tick, tmp_path):
    frame = pd.DataFrame({"t": np.multiply(HOURS, 3600 * tick), "y": HOURS})
    table = read_bytes(statistical(kind, tmp_path, frame, variable_format={"t": shown}), "")
    assert (table.frame["t"] / 3600).tolist() == HOURS


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm:ss", "mm:ss"])
def test_durations_in_excel(shown):
    book = openpyxl.Workbook()
    book.active.append(["t", "y"])
    for row, hours in enumerate(HOURS, start=2):
        book.active.append([hours / 24, hours])
        book.active.cell(row, 1).number_format = shown
    book.save(stream := io.BytesIO())
    assert (read_bytes(stream.getvalue(), "").frame["t"] / 3600).tolist() == HOURS


def test_durations_in_opendocument():
    content = workbook("ods", Data=[["t", "y"], [77, 1], [77, 2], [77, 5]])
    old = b'office:value-type="float" office:value="77"'
    new = b'office:value-type="time" office:time-value="PT36H00M01.5S"'
    assert read_bytes(rewritten(content, "content.xml", old, new), "").frame["t"][0] == 129_601.5


@pytest.mark.parametrize(
    ("encoding", "word"), [("latin-1", "été"), ("utf_8", "été"), ("euc_kr", "나이"), (None, "été")]
)
@pytest.mark.parametrize("kind", ["sav", "xport"])
def test_statistical_files_in_any_of_pythons_encodings(kind, encoding, word, tmp_path):
    stored = word.encode(encoding or "cp1252")
    filler = "Q" * len(stored)
    frame = pd.DataFrame({"w": [filler, "b"], "y": [1.0, 2.0]})
    content = statistical(kind, tmp_path, frame, column_labels=[None, filler])
    table = read_bytes(content.replace(filler.encode(), stored), "", ReadOptions(encoding=encoding))
    assert (table.frame["w"][0], table.descriptions["y"]) == (word, word)
    assert ("read as cp1252" in notes_of(table)) == (encoding is None)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "hæð;þyngd"),
        ("cp1252", "São Paulo;Zürich, Málaga"),
        ("cp1252", "µg/m³;città"),
        ("cp1250", "počet;skóre"),
        ("cp1250", "płeć;imię"),
        ("cp1250", "vârstă;înălţime"),
        ("cp1250", "hőmérséklet;súly"),
        ("cp1254", "yaş;İlçe"),
        ("cp1254", "İl;yıl"),
        ("cp1257", "amžius;ūgis"),
        ("cp1251", "Цена;вес"),
        ("gbk", "姓名;性别"),
        ("euc_kr", "기온;나이"),
    ],
)
def test_code_pages_from_two_words(encoding, names):
    assert list(read_bytes(f"{names}\n1;2\n3;5\n".encode(encoding), "").frame) == names.split(";")


def test_the_sample_word_shows_the_letter_in_doubt():
    text = f"a,\xa0,y\n1,{'long ' * 20}café,2\n3,b,4\n"
    assert "café” looks wrong" in notes_of(read_bytes(text.encode("cp1252"), ""))
    assert "“”" not in notes_of(read_bytes(b"a,y\n1,\xa0\n2,3\n", ""))
