"""One small made-up file of each kind that is easy to misread."""

from pathlib import Path

import pandas as pd
import pytest

import pwlars
from pwlars.errors import PwlarsWarning
from pwlars.files import ReadOptions, join_tables, read_bytes, read_file
from tests.files.notes import notes_of

INPUTS = Path(__file__).parents[1] / "fixtures" / "inputs"
PLAIN = ["plain.arff", "plain.csv.gz", "plain.zip", "plain.parquet", "plain.rds", "plain.RData"]
# The response, the number of rows, and the response's mean.
EXPECTED = {
    "year_row.csv": ("score", 20, 70.165),
    "series_matrix.txt": ("S4", 12, 6.8675),
    "survey_three_headers.csv": ("score", 24, 26.291667),
    "two_members.xpt": ("Y", 80, 0.256236),
    "durations.sav": ("Y", 80, 2.612692),
    "durations.xlsx": ("y", 80, 0.010134),
    "far_date.dta": ("y", 4, 3.75),
    "na_category.csv": ("price", 30, 89.733333),
    **dict.fromkeys(PLAIN, ("score", 20, 70.165)),
}


def read(name, **options):
    return read_file(INPUTS / name, ReadOptions(**options))


@pytest.mark.parametrize("name", EXPECTED)
def test_rows_and_mean(name):
    response, rows, mean = EXPECTED[name]
    table = read(name)
    assert len(table.frame) == len(table.lines) == rows
    assert table.frame[response].mean() == pytest.approx(mean, abs=1e-6)
    again = read_bytes((INPUTS / name).read_bytes(), "misnamed.txt", table.options)
    pd.testing.assert_frame_equal(again.frame, table.frame)


@pytest.mark.parametrize("name", PLAIN)
def test_every_format_gives_the_same_table(name):
    pd.testing.assert_frame_equal(read(name).frame, pd.read_csv(INPUTS / "plain.csv.gz"))
    assert read(name).notes == ()


def test_a_row_of_years_does_not_make_noise_significant():
    with pytest.warns(PwlarsWarning, match="Skipped line 2"):
        frame = pwlars.read_table(INPUTS / "year_row.csv")
    path = pwlars.fit(frame[["rain", "cover"]], frame["score"], alphas=1.0)[1.0]
    assert pwlars.covariance_test(path)["p_value"].iloc[0] == pytest.approx(0.988, abs=5e-4)


def test_a_series_matrix_transposed():
    assert {"transpose": True} in [r.changes for r in read("series_matrix.txt").notes[-1].remedies]
    frame = pwlars.read_table(INPUTS / "series_matrix.txt", transpose=True)
    assert frame.shape == (4, 12)
    assert frame.loc["S2", "probe3"] == 6.5


def test_a_survey_is_named_by_its_first_row_and_described_by_its_second():
    table = read("survey_three_headers.csv")
    assert list(table.frame) == ["StartDate", "Progress", "Q1", "Q2", "Q3", "arm", "score"]
    assert table.descriptions["Q1"] == "Think of today. How calm?"
    assert table.lines[0] == 5
    assert not any(note.warning for note in table.notes)


def test_the_second_data_set_is_a_sheet():
    assert read("two_members.xpt").sheets == ("ONE", "TWO")
    second = read("two_members.xpt", sheet="TWO")
    assert second.frame.abs().max().max() < 1e6
    assert not second.frame.equals(read("two_members.xpt").frame)


def test_durations_are_numbers_with_a_stated_unit():
    spss, excel = read("durations.sav"), read("durations.xlsx")
    assert spss.frame["incub"].mean() == 113_400
    assert excel.frame["t"][3] == pytest.approx(129_808.392)
    assert "seconds" in notes_of(spss)
    assert "seconds" in notes_of(excel)


def test_a_date_out_of_range_is_missing_and_named():
    table = read("far_date.dta")
    assert table.frame["d"].isna().tolist() == [False, False, True, False]
    assert table.frame["d"][0] == pd.Timestamp(1960, 1, 1) + pd.Timedelta(days=20_000)
    assert "“d” count as missing, first in row 3" in notes_of(table)


def test_czech_and_turkish_names():
    assert list(read("czech.csv").frame) == ["věk", "výška", "měření", "score"]
    assert list(read("turkish.csv").frame) == ["yaş", "ağırlık", "şehir", "score"]


def test_genes_in_rows_with_their_sample_sheet():
    table = join_tables(
        read("genes_in_rows.tsv", transpose=True), read("genes_in_rows_samples.csv")
    )
    assert (len(table.frame), table.frame["height"].mean()) == (12, pytest.approx(24.9))
    genes = table.frame.drop(columns=list(table.sample_columns))
    assert genes.corrwith(table.frame["height"]).abs().idxmax() == "gene7"
