import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from pwlars.analysis import Settings, analysis_of
from pwlars.analysis.sources import open_source
from pwlars.design import ModelSpec
from pwlars.export.report import figures as report_figures
from pwlars.export.report.works import WORKS
from pwlars.export.request import Request
from pwlars.figures import theme
from tests.export.studies import (
    AWKWARD,
    awkward,
    bundled,
    content,
    mixed_frame,
    of_family,
    of_frame,
    outcome_frame,
    random_frame,
    request_for,
)

SCOPE = (
    "Each interval is for a term's coefficient in the model with just these terms; it allows for "
    "the path's choice of predictors and, approximately, for ForwardStop, but not for the choice "
    "of α."
)


class Report(HTMLParser):
    """A report's visible text, its tags and its JSON."""

    def __init__(self, request):
        super().__init__()
        self.words, self.tags, self.blocks, self.inside = [], [], [], None
        self.feed(content(request, "report").decode())
        self.text = " ".join("".join(self.words).split())
        *self.figures, self.config = map(json.loads, self.blocks)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.inside = dict(attributes).get("type", tag)

    def handle_endtag(self, tag):
        self.inside = None
        self.words += " " * (tag == "td")

    def handle_data(self, words):
        if self.inside == "application/json":
            self.blocks.append(words)
        elif self.inside not in ("script", "style"):
            self.words.append(words)


def assert_says(report, *phrases):
    assert [phrase for phrase in phrases if phrase not in report.text] == []


def assert_lists_what_it_cites(report):
    prose = report.text[report.text.index("We regressed") : report.text.index("References")]
    cited = re.findall(r"[A-Z][\w’]+(?: et al\.| and \w+)? (?:19|20)\d\d", prose)
    assert {key for key, work in WORKS.items() if work in report.text} == set(cited)


def test_the_report_has_every_part():
    request = request_for(bundled(seed=7), 0.5, "1se")
    report = Report(request)
    assert len(report.figures) == 10
    assert report.config == theme.CONFIG
    marks = {shape["label"]["text"]: shape["x0"] for shape in report.figures[0]["layout"]["shapes"]}
    assert marks == pytest.approx({"chosen model": request.model.lam})
    assert report.text.index("lcavol matters. So does one of") < report.text.index("enters first")
    assert_says(
        report,
        "Stamey et al. (1989)",
        "σ = 0.7062 estimated from least squares",
        "F(2, 59)",
        "within one standard error",
        "10-fold cross-validation of exact paths (seed 7)",
        "kept in its own units",
        "It does not show that the entering predictor",
        "choosing α after seeing them is not accounted for",
        "too small once a strong signal",
        f"numpy{np.__version__}",
    )
    assert "not computed" not in report.text


@pytest.mark.parametrize(
    ("make", "said", "unsaid"),
    [
        (
            lambda: request_for(
                bundled(convention="glmnet", sigma=0.5, folds=5, noise="gaussian"), 1.0, "min"
            ),
            [
                "the lasso (Tibshirani 1996)",
                "Exp(1)",
                "taken as known",
                "Friedman et al.",
                "5-fold",
                "This was the Gaussian test",
            ],
            ["Zou", "too small once", "Reid", "robust", "Hemerik"],
        ),
        (
            lambda: request_for(
                bundled(method="published", level=0.2, coefficients="shrunken"), 0.5
            ),
            ["Algorithm 1", "level 0.2 to the covariance p-values", "interpolated", "No intervals"],
            ["Fithian", "Selective p", "computed exactly", "In glmnet this model"],
        ),
        (
            lambda: request_for(bundled("gasoline", max_knots=30, entries=1), 0.5, "manual", 0.5),
            ["Reid et al. 2016", "listed for the first 30 steps", "by hand", "Steps 26 to 30"],
            ["by applying ForwardStop"],
        ),
    ],
)
def test_the_methods_follow_the_settings(make, said, unsaid):
    report = Report(make())
    assert_says(report, *said)
    assert [phrase for phrase in unsaid if phrase in report.text] == []
    assert_lists_what_it_cites(report)


@pytest.mark.parametrize(
    ("family", "said"),
    [
        ("binomial", ["logistic regression", "Odds ratio", "AUC 0.", "event was “case” in “y”"]),
        ("poisson", ["Rate ratio", "Observed against expected", "The offset was log(years)"]),
        ("cox", ["Hazard ratio", "Kaplan–Meier", "Breslow 1974", "stratified on the event"]),
    ],
)
def test_each_family_is_reported_in_its_own_words(family, said):
    spec = {"offset": "years", "log": ("years",)} if family == "poisson" else {"groups": "subject"}
    report = Report(request_for(of_family(family, spec=spec, folds=4), 0.5))
    assert_says(report, *said, "95% interval", "refitted by maximum", "Deviance explained", SCOPE)
    assert ("one sign for each whole group" in report.text) == ("groups" in spec)
    assert ("Intercept" in report.text) == (family != "cox")
    assert not re.findall(r"σ|R²|squared|least squares|Gaussian|not computed|\bnan\b", report.text)
    assert_lists_what_it_cites(report)


def test_a_shrunken_model_stays_and_its_refit_stands_beside_it():
    request = request_for(bundled(coefficients="shrunken"), 0.5)
    report, design = Report(request), request.analysis.study.design
    chosen = np.column_stack([np.ones(67), design.X[request.model.selected]])
    refit = np.linalg.lstsq(chosen, design.y)[0][1]
    shrunken = request.model.coefficients[request.model.selected[0]]
    assert shrunken < 0.7 * refit
    first, second = report.text.split("The same terms refitted")
    assert f"lcavol {shrunken:.3f}" in first
    assert f"lcavol {refit:.3f}" in second
    assert_says(report, SCOPE, "the shrunken models’, not the refit’s", "The refitted coefficients")


def test_the_path_plot_stops_before_separation_flattens_it():
    frame = outcome_frame("binomial")
    frame["y"] = np.where(frame["dose"] + 0.1 * frame["noise"] > 0, "case", "control")
    analysis = of_family("binomial", frame)
    heights = []
    for lam in (0.1, 0.0):
        request = request_for(analysis, 1.0, "manual", lam)
        (figure,) = report_figures.paths(request, request.model).figures
        heights.append(figure["layout"]["yaxis"]["range"][1])
    assert 3 * heights[0] < request.model.standardised["dose"] < heights[1]


def test_all_that_was_left_out_is_named():
    frame = mixed_frame()
    constants = [f"flat {number}" for number in range(25)]
    frame[constants], frame["twice age"] = 1.0, 2 * frame["age"]
    analysis = of_frame(frame, spec=ModelSpec(adjust_for=("age",), exclude=("height",)))
    assert_says(
        Report(request_for(analysis, 0.5)),
        *(note.text for note in analysis.study.notes),
        "Of the table’s 60 rows, 59 were fitted",
        ", ".join(constants),
        "not chosen height",
        "fitted exactly by the covariates twice age",
        "We adjusted for age",
    )


def test_users_text_is_legible_and_makes_no_tags():
    report = Report(request_for(awkward(), 0.5, "manual", 0.0))
    assert_says(report, *(name.replace("\n", " ") for name in AWKWARD), "data</title>.csv")
    assert not {"img", "r"} & set(report.tags)
    assert len(report.figures) == 10


def test_parts_that_cannot_be_computed_say_why():
    analysis = of_frame(random_frame(5, ["a", "b"]))
    report = Report(request_for(analysis, 0.5))
    assert_says(
        report,
        "Cross-validation: not computed. 5 rows are too few for 10 folds",
        "Stability: not computed. Half of 5 rows",
        "Performance: not computed.",
    )
    assert "Meinshausen" not in report.text
    without_model = Report(request_for(analysis, 0.5, "min"))
    assert_says(without_model, "The model: not computed. 5 rows are too few", "Steps of the path")


def test_a_noise_free_response_gets_a_report_without_p_values():
    frame = random_frame(30, ["a", "b", "c"])
    frame["y"] = frame["a"] - frame["b"]
    report = Report(request_for(of_frame(frame), 1.0))
    assert_says(report, "The covariance test could not be computed: the predictors fit")
    assert not re.search(r"\bnan\b", report.text)


def test_the_reports_equation_gives_the_predictions():
    request = request_for(of_family("cox"), 0.9)
    text, model = Report(request).text, request.model
    X = request.analysis.study.design.X
    start, *terms = re.search(r"f = (.*?) S₀\(t\), the", text)[1].replace("−", "-").split(" × ")
    constant, sign, size = start.split()
    linear = float(constant)
    for term in terms:
        name, *following = term.rsplit(" ", 2) if term is not terms[-1] else [term]
        linear += float(sign + size) * X[name.strip("[] ")]
        sign, size = following or (None, None)
    np.testing.assert_allclose(np.exp(linear), model.predict(X), rtol=1e-4)
    assert "nested 10-fold cross-validation" in text
    assert "median follow-up" in text


@pytest.mark.parametrize(
    ("header", "ending"),
    [
        (b"x,outcome\n", "“outcome”."),
        (b"1990,1991\n", "as column names."),
        ("größe,y\n".encode("cp1252"), "was read as cp1252."),
    ],
)
def test_notes_lose_their_instructions_for_the_page(header, ending, tmp_path):
    file = tmp_path / "table.csv"
    file.write_bytes(header + b"".join(b"%d.5,%d.25\n" % (i, i * i % 7) for i in range(20)))
    request = Request(analysis_of(open_source(file, Settings()), Settings()))
    assert any(" wrong" in note.text for note in request.analysis.notes())
    text = Report(request).text
    assert ending in text
    assert " wrong" not in text


def test_a_model_without_predictors_points_to_cross_validation():
    frame = random_frame(40, ["a", "b"]).assign(y=np.random.default_rng(5).normal(size=40))
    report = Report(request_for(of_frame(frame), 0.5, "first"))
    assert_says(report, "kept no predictor; cross-validation is the rule for prediction.")
