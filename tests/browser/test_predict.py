"""From a file to one case's prediction, on the page and in the exported calculator."""

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

import pwlars
from pwlars.export import EXPORTS, Request
from tests.servers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::pwlars.PwlarsWarning")

STUDY = ROOT / "tests/fixtures/studies/three_statuses.csv"
MARKUP = "</script><img src=x onerror=alert(1)>"


def fill(page, values):
    controls = {e.get_attribute("name"): e for e in page.all(".calculator :is(input, select)")}
    for name, value in values.items():
        if controls[name].tag_name == "select":
            Select(controls[name]).select_by_visible_text(str(value))
        elif controls[name].get_attribute("type") == "date":
            controls[name].send_keys(f"{value:%m%d%Y}")
        else:
            controls[name].send_keys(Keys.CONTROL, "a", Keys.NULL, str(value))


def answer(page):
    return float(page.find(".calculator strong").get_attribute("data-value"))


def test_a_survival_file_gives_a_patients_five_year_risk(page):
    page.upload(STUDY.read_bytes(), STUDY.name)
    page.click("#cautions button", "Fit as survival")
    page.click("#cautions button", "“2” (105)")
    page.click("#tab-predict")
    result = pwlars.analyse(STUDY, "months", event="status", event_value=2)
    assert f"a concordance of {result.performance()['estimate'].iloc[0]:.2f}" in page.text(
        ".verdict"
    )
    assert "at risk: High" in page.trace_names("nested-check-1")
    assert page.label_faults() == []

    patient = {"arm": "Drug B", "marker": 0.4}
    fill(page, patient | {"months": 60})
    assert answer(page) == pytest.approx(1 - result.predict(patient, 60)[0])
    assert page.texts(".curve .y-axis bdi") == ["100%", "0%"]
    last = f"{pd.read_csv(STUDY)['months'].max():g}"
    assert page.texts(".curve .x-axis bdi") == ["0", "months", last]
    fill(page, {"months": 600})
    assert "The follow-up ends at" in page.text(".calculator output")

    page.type("horizon", "60")
    page.upload(STUDY.read_bytes(), "others.csv", "predict-upload")
    first = 1 - result.predict(STUDY, 60)[0]
    assert page.texts("#prediction-table td")[2] == f"{first:#.3g}"
    assert page.text("#new-verdict").startswith("On the ")
    page.click("#save-predictions")
    assert pd.read_csv(page.download("others-*.csv"))["risk by 60"][0] == pytest.approx(first)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_the_calculator_agrees_with_predict_and_keeps_text_as_text(unopened, family):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({MARKUP: generator.choice(["a", "<b>b</b>"], 200)})
    frame["dose"], frame["years"] = generator.lognormal(size=(2, 200))
    frame["seen"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        generator.integers(0, 900, 200), "D"
    )
    counts = generator.poisson(frame["dose"] ** 0.5 * frame["years"])
    outcomes = {"gaussian": counts + generator.uniform(1, 2, 200), "binomial": counts > 1}
    frame["y"] = outcomes.get(family, counts + (family == "cox"))
    settings = {
        "gaussian": {"log": ["dose", "y"]},
        "poisson": {"log": "dose", "exposure": "years"},
        "cox": {"event": "died"},
    }.get(family, {})
    table = frame.assign(died=np.arange(200) % 3 > 0) if family == "cox" else frame
    result = pwlars.analyse(table, "y", family=family, include="seen", lam=0, **settings)
    content = EXPORTS["calculator"].make(Request(result._analysis)).content
    assert len(content) < 30_000
    assert not any(f"{value:.6f}"[:-1].encode() in content for value in frame["dose"])
    (unopened.folder / "calculator.html").write_bytes(content)
    unopened.driver.get((unopened.folder / "calculator.html").as_uri())

    case = {MARKUP: "<b>b</b>", "dose": 1.7, "years": 2.5, "seen": pd.Timestamp("2021-03-04")}
    fill(unopened, case | ({"y": 3} if family == "cox" else {}))
    expected = result.predict(case, 3 if family == "cox" else None)[0]
    expected = {"gaussian": np.exp(expected), "cox": 1 - expected}.get(family, expected)
    assert answer(unopened) == pytest.approx(expected)
    assert unopened.all("img, b") == []
    fill(unopened, {"dose": "1,7"})
    default = f"{frame['dose'].median():.1f}".removesuffix(".0")
    assert unopened.text("output") == f"Give dose as a number, such as {default}."


def test_a_measurement_has_its_validated_error_and_a_phone_shows_every_field(unopened):
    unopened.open(dataset="diabetes", tab="predict", rule="manual", lam=0)
    rmse = pwlars.analyse("diabetes", lam=0).performance()["estimate"]["rmse"]
    assert f"by {rmse:.0f} (by nested cross-validation)" in unopened.text(".calculator output")
    assert unopened.text(".calculator strong") == f"{answer(unopened):.0f}"
    assert answer(unopened) % 1

    unopened.resize(390, 844)
    hidden = "return arguments[0].scrollHeight - arguments[0].clientHeight"
    fields = unopened.find(".calculator .fields")
    assert fields.size["height"] > 330
    assert unopened.js(hidden, fields) == 0


def test_a_range_is_written_as_it_must_be_typed(page):
    years = np.arange(1960, 2011)
    page.upload(pd.DataFrame({"built": years, "outcome": years + years % 3}).to_csv(index=False))
    page.click("#tab-predict")
    assert page.texts(".calculator label small") == ["1960 to 2010"]


def test_the_best_alpha_moves_the_slider_until_it_is_moved_by_hand(unopened):
    unopened.open(dataset="diabetes", tab="model", alpha=0.37)
    unopened.click("#rule button", "Best α too")
    best = pwlars.analyse("diabetes", rule="best").path.alpha
    unopened.until(lambda: float(unopened.text("#alpha-value")) == best)
    assert unopened.view()["rule"] == "best"
    unopened.slide(Keys.ARROW_LEFT)
    unopened.until(lambda: unopened.view()["rule"] == "min")
