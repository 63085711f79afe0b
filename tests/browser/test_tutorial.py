"""The tutorial's steps on the page. `make docs` takes its screenshots along the same way."""

import pwlars
from tests.browser.test_predict import fill
from tests.manual.examples import TUTORIAL

PATIENT = {"bilirubin": 3, "stage": "II", "albumin": 3.2, "AST": 140, "age": 60, "years": 5}


def follow_tutorial(page, photograph=lambda name: None):
    file = pwlars.example_file()
    page.upload(file.read_bytes(), file.name)
    page.click("#cautions button", "Fit as survival")
    (died,) = [label for label in page.texts("#cautions button") if label.startswith("“died”")]
    page.click("#cautions button", died)
    photograph("cautions")
    page.click("#cautions button", "Treat as missing")
    page.click("#cautions button", "Predict the gaps")
    for tab in "across", "model":
        page.click(f"#tab-{tab}")
        photograph(tab)
    page.click("#tab-predict")
    fill(page, PATIENT)
    photograph("predict")


def test_the_tutorial_leads_from_its_file_to_the_numbers_that_it_quotes_and_a_report(page):
    tutorial = " ".join(TUTORIAL.read_text(encoding="utf-8").split())
    follow_tutorial(page)
    assert page.texts("#cautions button") == []
    assert "It ignores competing events" in page.text(".calculator output")
    assert "71.2%" in page.text(".calculator strong")
    assert "within five years is 71.2%" in tutorial
    quoted = {
        "#fitted": "206 events in 400 rows",
        "#signals-answer": "one of AST and ALT",
        "#coefficient-table": "1.43 to 2.19",
        "#nested-verdict": "0.72 (0.66 to 0.77)",
    }
    page.click("#export summary")
    page.click("[data-export=report]")
    report = page.download("*.html").read_text(encoding="utf-8")
    for place, words in quoted.items():
        assert words in page.texts(place)[0]
        assert words in tutorial
        assert words in report
