import io
import json

import numpy as np
import pandas as pd
import pytest

import pwlars
from pwlars.analysis import results
from pwlars.web import shell, widgets
from pwlars.web.panels import guide_tab, simulate_tab
from pwlars.web.view import DEFAULTS, parse_view
from tests.servers import link
from tests.tables import clinic

SHOWN = [name for name in shell.TASKS if not name.startswith("export") and name != "simulate"]
AWKWARD = {
    "one predictor": "x,y\n" + "".join(f"{i * i % 7},{i}.5\n" for i in range(12)),
    "noise-free": "a,b,y\n" + "".join(f"{i},{i * i % 7},{2 * i}\n" for i in range(1, 25)),
    "tied": "a,b,y\n"
    + "".join(f"{i % 2},{i // 2 % 2},{i % 2 + i // 2 % 2 + i // 4}\n" for i in range(16)),
}


def test_frames_hold_the_librarys_numbers(site, prostate):
    frames = site.task("frames")
    assert len(frames) == 100
    table = pwlars.covariance_test(pwlars.fit(prostate.X, prostate.y, 0.5, "paper")[0.5])
    rows = pd.DataFrame(frames["0.5"]["rows"])
    assert rows["predictor"].tolist() == table["predictor"].tolist()
    assert rows["p_value"][[0, 1, 7]].tolist() == ["< 0.001", "0.006", "–"]
    assert site.task("frame", alpha=0.5) == frames["0.5"]


@pytest.mark.parametrize("content", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("view", [{}, {"alpha": 1, "x_axis": "l1", "rule": "manual", "lam": 0}])
def test_every_view_copes_with_awkward_data(site, content, view):
    dataset = site.send("upload", content.encode()).json["dataset"]
    for name in SHOWN:
        answer = site.task(name, dataset=dataset, **view)
        assert "error" not in answer, name
        json.dumps(answer, allow_nan=False)  # Browsers cannot parse NaN.


def test_as_published_leaves_out_the_selective_test_or_says_why_it_cannot_run(site):
    answer = site.task("selective", method="published")
    assert answer["cells"] == {}
    assert "first covariance p above 0.05" in site.task("choice", method="published")["summary"]
    assert "Use exact knots" in site.task("frame", dataset="gasoline", method="published")["error"]


def test_selective_column_marks_floor_disagreement_and_more_to_come(site):
    cells = site.task("selective", alpha=0.1)["cells"]
    assert cells["1"][0] == "≤ 0.001"
    assert cells["5"][3] == "Not confirmed by the selective test"
    answer = site.task("selective", alpha=1, entries=3)
    assert (len(answer["cells"]), answer["more"]) == (3, 5)


def test_columns_that_a_table_lacks_are_named_and_taken_out_of_the_view(site):
    answer = site.task("setup", response="yield", exclude='["age","rain"]')
    assert answer["repairs"] == {"response": "", "exclude": '["age"]'}
    assert "“yield” and “rain”" in answer["problem"]


def test_pickers_stay_when_nothing_can_be_fitted(site):
    assert "no predictors" in site.task("frame", start="none")["error"]
    setup = site.task("setup", start="none")
    offered, picked = setup["pickers"]["predictors"]
    assert (offered[:-1], picked) == ("11111111", "000000000")
    assert setup["reasons"][offered[-1]] == "is the response"


@pytest.mark.parametrize(
    ("task", "view", "message"),
    [
        ("frame", {"max_knots": 10**6}, "from 1 to 500"),
        ("frame", {"sigma": "nan"}, "positive number"),
        ("frame", {"sigma": 1e-300}, "out of all proportion"),
        ("frame", {"alpha": 0.555}, "one of 1, 0.99"),
        ("frame", {"dataset": "upload:../../x"}, "deleted"),
        ("frame", {"dataset": "simulated:99999_10_cs_0_0_3_0"}, "from 5 to 2,000"),
        ("frame", {"exclude": "[1]"}, "list of column names"),
        ("frame", {"missing_codes": "1,5"}, "a space after each comma"),
        ("selective", {"entries": 501}, "from 1 to 500"),
        ("errors", {"folds": 101}, "from 2 to 100"),
        ("errors", {"folds": 90}, "too few for 90 folds"),
        ("simulate", {"sim_sets": 10**6}, "from 20 to 10,000"),
        ("simulate", {"sim_n": 2000, "sim_p": 200, "sim_sets": 9000}, "at most 1,250 data sets"),
        ("simulate", {"sim_structure": "cs", "sim_rho": -0.5}, "no valid covariance"),
    ],
)
def test_what_the_browser_sends_is_checked(site, task, view, message):
    assert message in site.task(task, **view)["error"]


def test_predictions_match_columns_by_name_and_name_what_is_wrong(site, prostate):
    frame = prostate.X[["lcavol", "age"]].assign(site=list("ab") * 33 + ["a"], y=prostate.y)
    dataset = site.send("upload", frame.to_csv(index=False).encode()).json["dataset"]
    view = link(dataset=dataset, alpha=1, lam=0, adjust_for='["age"]')
    answer = site.send("predict", b"site,age,lcavol\nb,60,1.5\nnew,60,1.5\n", link=view).json
    X = np.column_stack([np.ones(67), frame[["lcavol", "age"]], frame["site"] == "b"]).astype(float)
    expected = np.linalg.lstsq(X, frame["y"])[0] @ [1, 1.5, 60, 1]
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(answer["csv"]))["predicted y"], [expected, np.nan]
    )
    assert "\nb,60,1.5," in answer["csv"]
    assert "“new”" in str(answer["props"]["prediction-notes"])
    assert "“lcavol”" in site.send("predict", b"site,age\nb,60\na,3\n", link=view).json["error"]


def test_examples_and_presets_are_valid_views():
    for _, _, changes in guide_tab.EXAMPLES:
        assert parse_view(DEFAULTS | changes) != parse_view(DEFAULTS)
    views = [parse_view(preset.values) for preset in simulate_tab.PRESETS]
    assert len(set(map(simulate_tab.experiment_of, views))) == len(views)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_every_view_works_for_each_family(site, family):
    frame = clinic(family, 100)
    view = {"family": family, "response": frame.columns[-1], "event": "status" * (family == "cox")}
    view["folds"] = 3
    view["dataset"] = site.send("upload", frame.to_csv(index=False).encode()).json["dataset"]
    answers = {name: site.task(name, **view) for name in SHOWN}
    assert [name for name, answer in answers.items() if "error" in answer] == []
    shown = json.dumps(answers, allow_nan=False, ensure_ascii=False)
    assert {"binomial": "Odds ratio", "poisson": "Rate ratio", "cox": "Hazard ratio"}[
        family
    ] in shown
    assert {row["predictor"] for row in answers["frame"]["rows"][:2]} == {"age", "marker"}


def test_the_path_and_the_selective_test_do_not_wait_for_sigma(site, monkeypatch):
    monkeypatch.setattr(results, "find_sigma", lambda *_, **__: pytest.fail("σ was asked for"))
    view = {"dataset": "gasoline", "entries": 1}
    sketch = site.task("sketch", **view)
    assert (sketch["needsSigma"], sketch["rows"][0]["p_value"]) == (True, "–")
    assert site.task("selective", **view)["cells"]["1"][0] == "≤ 0.001"


def test_the_model_follows_its_rule_and_the_switch(site, prostate):
    assert site.task("model")["coefficients"] == "refitted"
    assert site.task("model", rule="min")["coefficients"] == "shrunken"
    assert site.task("model", rule="min", coefficients="refitted")["coefficients"] == "refitted"
    assert "not the refit's" in str(site.task("errors"))
    at_zero = str(site.task("effects", rule="manual", lam=0)["props"]["coefficient-table"])
    assert "hrunken" not in at_zero

    new = prostate.X.head(2).assign(age=[60, 2000]).to_csv(index=False).encode()
    notes = site.send("predict", new, link=link(lam=0.01)).json["props"]["prediction-notes"]
    assert any("“age”" in str(note) and "outside" in str(note) for note in notes["children"])


def test_a_logged_response_is_predicted_on_both_scales(site, prostate):
    frame = pd.DataFrame({"volume": np.exp(prostate.X["lcavol"]), "psa": np.exp(prostate.y)})
    dataset = site.send("upload", frame.to_csv(index=False).encode()).json["dataset"]
    view = link(dataset=dataset, response="psa", log='["psa","volume"]', lam=0)
    answer = site.send("predict", b"volume,note\n2.5,a\n4.5,b\n", link=view).json
    line = np.polyval(np.polyfit(prostate.X["lcavol"], prostate.y, 1), np.log([2.5, 4.5]))
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(answer["csv"]))["predicted psa"], np.exp(line)
    )


def test_the_example_of_repeated_visits_shows_what_it_says(site):
    view = {"dataset": "repeated-visits", "alpha": 1, "entries": 4}
    assert "keeps no predictor" not in site.task("choice", **view)["summary"]
    assert "Use as groups" in str(site.task("cautions", **view))
    assert "keeps no predictor" in site.task("choice", **view, groups="subject_id")["summary"]


def test_steps_side_by_side_name_their_p_values_or_have_none(site):
    assert "Covariance p" in json.dumps(site.task("compare"))
    overdispersed = clinic("poisson").eval("visits = 10 * visits").to_csv(index=False)
    dataset = site.send("upload", overdispersed.encode()).json["dataset"]
    answer = site.task("compare", dataset=dataset, response="visits", family="poisson")
    shown = json.dumps(answer, ensure_ascii=False)
    assert "α = 0.50" in shown
    assert "Covariance p" not in shown
    assert "–" not in shown


def test_a_name_is_kept_whole_and_its_sentence_unchanged():
    parts = widgets.unbroken(
        "It has 11214 nm, 1214 nm, a (b c) and d.", ["1214 nm", "a (b c)", "d"]
    )
    whole = [part.children for part in parts[1::2]]
    assert (parts[::2], whole) == (["It has 11214 nm, ", " ", " and d."], ["1214 nm,", "a (b c)"])
