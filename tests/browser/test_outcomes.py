import numpy as np
import pytest

import pwlars
from tests.servers import ROOT
from tests.tables import clinic


def shown_ratios(page):
    """The coefficient table's second column, by term."""
    names = page.texts("#coefficient-table td:nth-child(1)")
    cells = page.texts("#coefficient-table td:nth-child(2)")
    return {
        name: float(cell) for name, cell in zip(names, cells, strict=True) if name in "age marker"
    }


def library_ratios(page, frame, y, family):
    path = pwlars.fit(frame[["age", "marker", "bmi", "site"]], y, 0.9, family=family)[0.9]
    # The box rounds λ, which ForwardStop puts on a knot.
    table = pwlars.refit(path, 1.001 * float(page.find("input#lam").get_attribute("value")))
    return pytest.approx(np.exp(table["coef"][["age", "marker"]]).to_dict(), rel=2e-3)


def report(page):
    page.click("#export summary")
    page.click("[data-export=report]")
    return page.download("*.html").read_text()


def test_repeated_subjects_are_offered_as_groups_which_end_the_false_finding(page):
    page.upload((ROOT / "tests" / "fixtures" / "inputs" / "repeated.csv").read_bytes())
    assert "subject_id" in page.text("#cautions")
    assert "subject_id" not in page.order()
    assert page.find("#test-table td.selective.significant")
    page.click("#cautions button")
    assert page.view()["groups"] == page.text("#groups") == "subject_id"
    assert float(page.text("#test-table td.selective")) > 0.02
    assert "groups" in page.text("#test-note")
    assert "independent rows" in page.text("#table-caution")


def test_yes_or_no_from_file_to_report(page):
    frame = clinic("binomial")
    page.upload(frame.to_csv(index=False))
    assert (page.text("#family"), page.order()[:2]) == ("Yes/no", ["age", "marker"])
    assert "The event is “yes”" in page.text("#event-about")
    page.click("#event-about button")
    page.click("#tab-model")
    assert "Odds ratio" in page.texts("#coefficient-table th")
    assert shown_ratios(page) == library_ratios(page, frame, frame["relapse"] == "no", "binomial")
    assert page.text("#check-1-title").startswith("ROC curve: AUC 0.")
    assert page.label_faults() == []
    html = report(page)
    assert all(words in html for words in ("logistic regression", "Odds ratio", "ROC"))


def test_survival_from_file_to_report(page):
    frame = clinic("cox")
    page.upload(frame.to_csv(index=False))
    assert page.view()["family"] == "gaussian"  # It is offered, and never assumed.
    page.click("#cautions button")
    assert [page.view()[name] for name in ("family", "response", "event")] == [
        "cox",
        "months",
        "status",
    ]
    assert "The event is “dead”" in page.text("#event-about")
    assert page.order()[:2] == ["age", "marker"]
    page.click("#tab-model")
    y = np.column_stack([frame["months"], frame["status"] == "dead"])
    assert shown_ratios(page) == library_ratios(page, frame, y, "cox")
    assert page.text("#check-1-title").startswith("Kaplan–Meier")
    html = report(page)
    assert all(words in html for words in ("Cox", "Hazard ratio", "Kaplan–Meier"))
