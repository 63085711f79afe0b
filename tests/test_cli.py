import io

import numpy as np
import pandas as pd
import pytest

from pwlars.cli import main
from pwlars.simulation.paper import PRINTED_TABLE_2


@pytest.fixture
def run(capfd):
    def run(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        out, err = capfd.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return run


def test_published_method_gives_table_2(run, prostate):
    misses = []
    for alpha, (numbers, printed) in PRINTED_TABLE_2.items():
        table, notes = run("table", "prostate", "--alpha", alpha, "--method", "published")
        assert "paper convention" in notes
        names = [prostate.X.columns[number - 1] for number in numbers]
        # The paper's last cell names lweight a second time, where age is the one left.
        assert table["predictor"].tolist() == (names if alpha > 0.1 else [*names[:7], "age"])
        misses += [(alpha, i + 1) for i in np.flatnonzero(abs(table["p_value"] - printed) > 0.001)]
    assert misses == [(0.1, 8)]


def test_reproduce_table_1_agrees_within_monte_carlo_error(run):
    table, notes = run("reproduce", "table1")
    assert list(table.columns[:6]) == ["structure", "p", "alpha", "mean", "variance", "q95"]
    assert len(table) == 18
    assert "50%" in notes
    # Three standard errors of the difference of two studies with 1,000 data sets each.
    for measure, error in (("mean", 0.035), ("variance", 0.14), ("q95", 0.16)):
        assert (table[measure] - table[f"paper_{measure}"]).abs().max() < 3 * np.sqrt(2) * error


def test_reproduce_table_2(run):
    table, _ = run("reproduce", "table2")
    assert list(table.columns[:4]) == ["alpha", "step", "predictor", "p_value"]
    assert ((table["p_value"] - table["paper_p_value"]).abs() <= 0.001).sum() == 31


def test_file_with_options_and_notes(run, prostate, tmp_path):
    frame = prostate.X.assign(lpsa=prostate.y)
    frame.iloc[3, 0] = -999
    frame.to_csv(tmp_path / "men.csv", sep=";", decimal=",", index=False)
    options = "--response lpsa --adjust-for age --exclude lcp --missing-codes -999 --selective"
    table, notes = run("table", tmp_path / "men.csv", "--alpha", 0.555, *options.split())
    assert set(table["predictor"]) == set(prostate.X.columns) - {"age", "lcp"}
    assert table["p_selective"][0] == 0.001
    assert "66 of 67 rows, 6 predictors, 1 covariate" in notes
    assert "glmnet convention" in notes


def test_report_is_written(run, tmp_path):
    run("report", "prostate", "--alpha", 0.5, "--lambda", 2, "--output", tmp_path / "r.html")
    assert "lcavol" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table nothing.csv", "There is no file nothing.csv"),
        ("table prostate --alpha 0", "no knots"),
        ("table prostate --response lpas", "Did you mean “lpsa”"),
        ("table prostate --method published --selective", "Use exact knots"),
        ("table prostate --seed -1", "The seed must be a whole number"),
        ("--port many", "whole number"),
    ],
)
def test_bad_input_gets_one_sentence(run, arguments, message):
    table, notes = run(*arguments.split(), status=2)
    assert table is None
    assert message in notes
