"""Filled gaps are fitted, but a column is described by the values that were observed."""

import numpy as np
import pandas as pd
import pytest

import pwlars
from pwlars.analysis.performance import performance
from pwlars.export.report.page import _column_summary
from pwlars.figures.coefficients import coefficient_table
from pwlars.figures.equation import equation
from pwlars.files import table_from_frame

pytestmark = pytest.mark.filterwarnings("ignore::pwlars.PwlarsWarning")

ROWS = 200


def patients():
    rng = np.random.default_rng(0)
    size = rng.normal(size=ROWS)
    frame = pd.DataFrame({"size": size, "enlarged": (size + rng.normal(size=ROWS) > -0.5) * 1.0})
    frame["habit"] = np.where(rng.random(ROWS) < 0.2, "smoker", "nonsmoker")
    frame["dose"] = np.where(rng.random(ROWS) < 0.7, 10.0, 100.0)
    frame["stage"] = np.tile([1.0, 2, 3, 4], ROWS // 4)
    frame["y"] = size + frame["enlarged"] - (frame["habit"] == "smoker") + rng.normal(size=ROWS)
    frame.loc[size > 1.3, "enlarged"] = np.nan
    frame.loc[:19, ["habit", "dose", "stage"]] = np.nan
    return frame


@pytest.fixture(scope="module", params=["mean", "predict"])
def analysis(request):
    settings = {"missing": request.param, "log": "dose", "lam": 0}
    return pwlars.analyse(patients(), "y", **settings)._analysis


def test_a_filled_yes_no_term_is_standardised_for_the_change_between_its_values(analysis):
    for model in (analysis.chosen_model(), analysis.refit()):
        shown = {row[0]: row[-1].replace("−", "-") for row in coefficient_table(model, 5).rows}
        for term in ("enlarged", "habit = smoker"):
            assert model.scales.loc[term, ["span", "is_two_valued"]].tolist() == [1, True]
            change = model.coefficients[term] / patients()["y"].std(ddof=0)
            assert shown[term] == f"{change:.2f}"
        assert not model.scales["is_two_valued"][["size", "stage"]].any()


def test_the_form_offers_what_was_observed(analysis):
    form = equation(analysis.study.design, model := analysis.chosen_model(), np.nan)
    inputs = {field["name"]: field for field in form["inputs"]}
    for name, labels, default in (
        ("enlarged", ["0", "1"], 1),
        ("dose", ["10", "100"], 0),
        ("habit", ["nonsmoker", "smoker"], 0),
    ):
        assert [option["label"] for option in inputs[name]["options"]] == labels
        assert inputs[name]["value"] == default
    effect = inputs["dose"]["options"][1]["effect"]
    assert effect == pytest.approx(model.coefficients["log(dose)"] * np.log(100))
    assert [inputs["stage"][key] for key in ("low", "value", "high")] == [1, 2, 4]


def test_the_forms_error_names_its_source(analysis):
    design, model, nested = analysis.study.design, analysis.chosen_model(), performance(analysis)
    rmse = nested.table.loc["rmse"]
    assert equation(design, model, np.nan)["error"] == {
        "size": pytest.approx(rmse["apparent"]),
        "source": "on the fitted rows, which flatters",
    }
    assert equation(design, model, np.nan, nested)["error"] == {
        "size": rmse["estimate"],
        "source": "by nested cross-validation",
    }


def test_the_report_summarises_what_was_observed(analysis):
    (row,) = (row for row in _column_summary(analysis.study) if row["name"] == "enlarged")
    seen = patients()["enlarged"]
    assert row["numbers"] == pytest.approx([seen.mean(), seen.std(), 0, 1])
    assert row["filled"] == seen.isna().sum()


def test_a_new_row_is_far_from_the_observed_range(analysis):
    new = table_from_frame(patients()[20:22].assign(enlarged=2.1), "new")
    notes = analysis.study.design.encode(new).notes
    assert any("run from 0 to 1" in note.text.replace(".00", "") for note in notes)


def test_a_logged_fields_range_starts_above_zero():
    frame = patients().assign(dose=np.linspace(0.69, 250, ROWS))
    analysis = pwlars.analyse(frame, "y", missing="mean", log="dose", lam=0)._analysis
    inputs = equation(analysis.study.design, analysis.chosen_model(), np.nan)["inputs"]
    assert [field["low"] for field in inputs if field["name"] == "dose"] == [0.6]
