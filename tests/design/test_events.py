"""Which value is the event, under many spellings, and before any row is lost."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pwlars.design import ModelSpec, build_design
from pwlars.errors import PwlarsError
from pwlars.files import table_from_frame
from pwlars.notes import Refusal
from tests.design.tables import FRAME, ROWS, offered, said, table

FIRST = np.arange(ROWS) % 2 == 0


def survival(name, event, other, **settings):
    data = table(**{name: np.where(FIRST, event, other)})
    return build_design(data, ModelSpec("growth", family="cox", event=name, **settings))


def cautions(design):
    return [note for note in design.notes if note.is_caution]


@pytest.mark.parametrize(
    ("name", "event", "other"),
    [
        ("OS_STATUS", "1:DECEASED", "0:LIVING"),
        ("DSS_STATUS", "1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        ("DFS_STATUS", "1:Recurred/Progressed", "0:DiseaseFree"),
        ("PFS_STATUS", "1:PROGRESSION", "0:CENSORED"),
        ("vital", "1 = dead", "2 = alive"),
        ("status", "Relapse", "Relapse-free"),
        ("status", "Metastasis", "Metastasis free"),
        ("status", "With tumor", "Without tumor"),
        ("Verlauf", "Rezidiv", "rezidivfrei"),
        ("Verlauf", "Rezidiv", "kein Rezidiv"),
        ("verstorben", "ja", "nein"),
        ("état", "décédé", "vivant"),
        ("estado", "fallecido", "vivo"),
        ("转归", "死亡", "生存"),
        ("CNSR", 0, 1),
        ("OS_CNSR", 0, 1),
        ("is_alive", 0, 1),
        ("Survived", "no", "yes"),
        ("relapse_free", 0, 1),
        ("zensiert", "nein", "ja"),
        ("sobrevivió", 0, 1),
        ("not censored", 1, 0),
        ("Status (0 = censored, 1 = dead)", 1, 0),
        ("status", 2, 1),
    ],
)
def test_the_event_is_read_the_right_way_round_and_needs_no_caution(name, event, other):
    design = survival(name, event, other)
    np.testing.assert_array_equal(design.events, FIRST)
    assert not cautions(design)


@pytest.mark.parametrize(
    ("name", "values"), [("cens", (1, 0)), ("zyje", (1, 0)), ("lopputulos", ("kuollut", "elossa"))]
)
def test_an_event_that_is_not_evident_is_asked_about_until_it_is_chosen(name, values):
    (question,) = cautions(survival(name, *values))
    assert "may mark the censored rows" in question.text
    swapped, kept = (survival(name, *values, **remedy.changes) for remedy in question.remedies)
    assert not cautions(swapped) + cautions(kept)
    np.testing.assert_array_equal(swapped.events, 1 - kept.events)


def test_a_link_that_wrote_down_the_wrong_event_is_cautioned():
    design = survival("OS_STATUS", "1:DECEASED", "0:LIVING", event_value=("0:LIVING",))
    assert "reads like the lack of one" in cautions(design)[0].text


@pytest.mark.parametrize(("lost", "noun"), [(FIRST, "events"), (~FIRST, "other rows")])
def test_gaps_that_remove_a_class_are_refused(lost, noun):
    data = table(y=np.where(FIRST, "case", "control"), age=FRAME["age"].mask(lost))
    with pytest.raises(Refusal, match=f"All 12 {noun} .* gaps in “age”") as caught:
        build_design(data, ModelSpec("y", family=None))
    for remedy in caught.value.note.remedies:
        assert build_design(data, ModelSpec("y", family=None, **remedy.changes)).y.sum() == 12


def test_an_ending_that_gaps_remove_is_pointed_out():
    endings = np.arange(ROWS) % 3
    data = table(status=endings, age=FRAME["age"].mask(endings == 2))
    design = build_design(data, ModelSpec("growth", family="cox", event="status"))
    assert "No row with “2” in “status” is left." in said(design)


def test_one_species_against_the_others_carries_to_new_rows():
    data = table(y=["setosa", "versicolor", "virginica"] * 8)
    with pytest.raises(Refusal) as caught:
        build_design(data, ModelSpec("y", family=None))
    design = build_design(
        data, ModelSpec("y", family=None, **caught.value.note.remedies[1].changes)
    )
    assert design.y.tolist() == design.encode(data).y.tolist() == [0, 1, 0] * 8
    with pytest.raises(PwlarsError, match="Every value"):
        build_design(
            data,
            ModelSpec("y", family="binomial", event_value=("setosa", "versicolor", "virginica")),
        )


def test_an_event_chosen_for_a_measurement_is_not_passed_over():
    design = build_design(table(y=[0, 3, 4] * 8), ModelSpec("y", event_value=("3", "4")))
    assert {"family": "binomial"} in offered(design)


@pytest.mark.parametrize(("third", "events"), [("Case.", 16), ("unknown", 8)])
def test_a_third_value_that_hardly_means_no_event_is_pointed_out(third, events):
    data, spec = table(y=["case", "control", third] * 8), ModelSpec("y", family="binomial")
    (doubt,) = cautions(build_design(data, replace(spec, event_value=("case",))))
    design = build_design(
        data, replace(spec, **{"event_value": ("case",)} | doubt.remedies[0].changes)
    )
    assert (design.y.sum(), (design.y == 0).sum(), cautions(design)) == (events, 8, [])


@pytest.mark.parametrize(
    ("censored_end", "censored_status", "words"),
    [
        ("NaT", "nein", "no time for 12 of 12 censored rows and 0 of 12 events"),
        ("2199-12-31", "nein", "over 130 years at rows 2, 4"),
        ("2023-01-01", None, "“Tod” is blank in 12 rows"),
    ],
)
def test_censored_rows_without_a_real_end_are_cautioned(censored_end, censored_status, words):
    start = np.datetime64("2020-01-01", "s") + np.arange(ROWS).astype("m8[D]")
    end = np.where(
        FIRST, start + (np.arange(ROWS) * 7).astype("m8[D]"), np.datetime64(censored_end, "s")
    )
    data = table(Beginn=start, Ende=end, Tod=["ja", censored_status] * 12)
    spec = ModelSpec("Ende", family=None, time_from="Beginn")
    (found,) = cautions(build_design(data, replace(spec, event="Tod")))
    assert words in found.text


def test_survival_is_offered_in_other_languages():
    data = table(dias=FRAME["age"] * 9, estado=["fallecido", "vivo", "perdido"] * 8)
    assert {"family": "cox", "response": "dias", "event": "estado"} in offered(
        build_design(data, ModelSpec("dias"))
    )
    start = np.datetime64("2020-01-01", "s") + np.arange(ROWS).astype("m8[D]")
    data = table(
        Beginn=start, Ende=start + (np.arange(ROWS) * 7).astype("m8[D]"), Tod=["ja", "nein"] * 12
    )
    design = build_design(data, ModelSpec("Ende", time_from="Beginn"))
    assert offered(design) == [{"family": "cox", "event": "Tod"}]


def test_a_code_in_a_yes_or_no_response_does_not_make_it_counts():
    data = table_from_frame(
        pd.DataFrame({"x": np.sin(np.arange(100)), "y": [0, 1] * 46 + [9] * 8}), ""
    )
    assert offered(build_design(data, ModelSpec("y"))) == [{"missing_codes": ("y=9",)}]


def test_an_event_without_its_column_is_told_what_survival_needs():
    data = table(status=np.where(FIRST, "died", "alive"))
    with pytest.raises(PwlarsError, match=r"“died” in “growth”.*choose the event column too"):
        build_design(data, ModelSpec("growth", family=None, event_value=("died",)))
