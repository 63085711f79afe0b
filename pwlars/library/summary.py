"""An analysis in a few lines for a person to read: what was fitted, the cautions and the answer."""

from pwlars import text
from pwlars.analysis import Analysis
from pwlars.analysis.advice import Spelling, with_advice
from pwlars.errors import PwlarsError
from pwlars.figures import coefficients, signals, steps
from pwlars.figures.choice import model_sentence
from pwlars.figures.scene import scene_of
from pwlars.figures.survival import on_model
from pwlars.inference.covariance_test import doubts, p_values
from pwlars.inference.model import Model
from pwlars.library.displays import MOST_STEPS, Display, short_name


def model_with_intervals(analysis: Analysis) -> tuple[Model, list[str]]:
    """The chosen model, with its intervals where the page shows some. If not, why not."""
    model = analysis.chosen_model()
    if not model.terms:
        return model, []
    if not model.refitted:
        return model, ["A shrunken model has no intervals."]
    try:
        return analysis.refit(), []
    except PwlarsError as error:
        return model, [f"No intervals. {error}"]


def summarise(analysis: Analysis, spelling: Spelling) -> list[Display]:
    parts = _signals, _model, _order_of_entry
    return [_what_was_fitted(analysis, spelling), *(part(analysis) for part in parts)]


def _what_was_fitted(analysis: Analysis, spelling: Spelling) -> Display:
    study, cautions = analysis.study, analysis.cautions()
    title = f"{study.source.title}. {study.what_is_fitted()}"
    notes = [note for note in analysis.notes() if note not in cautions]
    return Display(
        title,
        notes=[with_advice(note, analysis.settings, spelling) for note in notes],
        cautions=[with_advice(note, analysis.settings, spelling) for note in cautions],
    )


def _with_share(part: signals.Part) -> str:
    return f"{part.name} ({signals.share_text(part.share)})"


def _signals(analysis: Analysis) -> Display:
    found = analysis.signals()
    rows = [
        [bar.p_value, ", ".join([*map(_with_share, bar.parts), *filter(None, [bar.remark])])]
        for bar in signals.bars(found, scene_of(analysis))
    ]
    head = ["p-value", "At least one of these matters"]
    return Display(signals.answer(found), head, rows, "><", signals.notes(found))


def _model(analysis: Analysis) -> Display:
    model, why_none = model_with_intervals(analysis)
    title = model_sentence(model, analysis.settings.choices())
    if model.caveat:
        title += " The rule “min”, by cross-validation, has no such limit."
    table = coefficients.coefficient_table(model, analysis.problem.p)
    notes = [*table.notes, *why_none, *table.details]
    if hidden := len(table.rows[coefficients.MOST_TERMS :]):
        notes.insert(0, f"… and {text.count(hidden, 'more term')}.")
    shown = [*table.intercept, *table.rows[: coefficients.MOST_TERMS]]
    rows = [[short_name(term), *cells] for term, *cells in shown]
    return Display(
        title,
        table.head,
        rows,
        "<".ljust(len(table.head), ">"),
        notes,
        on_model(analysis),
    )


def _order_of_entry(analysis: Analysis) -> Display:
    alpha, sigma = analysis.alpha, analysis.sigma()
    solution, tests = analysis.path(alpha), analysis.selective(alpha)
    knots = solution.knot_columns()
    shown = knots["step"][:MOST_STEPS].tolist()
    columns = {
        "Step": [str(step) for step in shown],
        "Predictor": [
            short_name(name) if event == "enter" else f"{short_name(name)} leaves"
            for name, event in zip(knots["predictor"][:MOST_STEPS], knots["event"], strict=False)
        ],
        "λ": [text.number(lam) for lam in knots["lambda"][:MOST_STEPS]],
    }
    notes = [sigma.sentence(), *solution.notes()]
    if sigma.null is not None:
        columns["Covariance p"] = list(map(steps.p_cell, p_values(solution, sigma)[:MOST_STEPS]))
    if tests:
        columns["Selective p"] = [
            steps.selective_cell(tests[step]).text if step in tests else steps.NONE
            for step in shown
        ]
        notes.append(analysis.test.sentence())
    lines = [*filter(None, notes), *doubts(sigma, analysis.study.groups)]
    if hidden := knots["step"].size - len(shown):
        lines.insert(0, f"… and {text.count(hidden, 'more step')}.")
    title = (
        f"The order of entry at α = {text.alpha(alpha)}. Each p-value asks whether signal remains "
        "outside the predictors already in."
    )
    rows = list(zip(*columns.values(), strict=True))
    return Display(title, list(columns), rows, "><".ljust(len(columns), ">"), lines)
