"""The sentences that tell the user how a table became a model."""

from collections.abc import Mapping, Sequence

import numpy as np

from pwlars.design.columns.column_info import NOT_CHOSEN, ColumnInfo
from pwlars.design.columns.profiles import MISSING_LEVEL, labels_of
from pwlars.design.encoder import Expansion, Term, first_outputs
from pwlars.design.spec import ModelSpec
from pwlars.files.table import Table, quoted, quoted_list
from pwlars.notes import Note
from pwlars.text import count, listing, number

_FILLINGS = {"mean": "the column's mean", "predict": "predictions from the other predictors"}


def tally(counts: Mapping[str, int]) -> str:
    """'“age” (12) and “sex” (1)', largest first."""
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return listing([f"{quoted(name)} ({cells:,})" for name, cells in ranked])


def left_out(columns: Sequence[ColumnInfo]) -> str:
    """The columns left out for what they hold, not by the user's choice."""
    return listing(
        [f"{quoted(c.name)} ({c.reason})" for c in columns if c.reason not in ("", NOT_CHOSEN)], 8
    )


def _counts_by_source(terms: Sequence[Term], marked: np.ndarray) -> dict[str, int]:
    if not marked.any():
        return {}
    counts = marked.sum(axis=0)[first_outputs(terms)[:-1]].tolist()
    return {term.source: cells for term, cells in zip(terms, counts, strict=True) if cells}


def on_filling(terms: Sequence[Term], gaps: np.ndarray, spec: ModelSpec) -> list[Note]:
    counts = _counts_by_source(terms, gaps)
    if not counts:
        return []
    text = (
        f"Filled {count(sum(counts.values()), 'missing value')} with {_FILLINGS[spec.missing]}, in "
        f"{tally(counts)}; the p-values treat them as observed."
    )
    if spec.missing == "predict":
        text += " If columns are skewed or related by curves, compare with leaving the rows out."
    return [Note(text, warning=True)]


def on_columns(columns: Sequence[ColumnInfo], spec: ModelSpec) -> list[Note]:
    used = [column for column in columns if column.role != "left out"]
    notes = []
    if reasons := left_out(columns):
        asked = {*spec.include, *spec.adjust_for, *spec.categorical}
        refused = any(c.name in asked and c.reason not in ("", NOT_CHOSEN) for c in columns)
        notes.append(Note(f"Left out {reasons}.", warning=refused))
    references = [
        f"{quoted(column.levels[0])} for {quoted(column.name)}"
        for column in used
        if column.levels and column.in_model
    ]
    if references:
        text = f"Categories enter as indicators, against the reference level {listing(references)}."
        notes.append(Note(text))
    if dates := [column.name for column in used if column.kind == "date" and column.in_model]:
        notes.append(Note(f"Dates in {quoted_list(dates)} enter as days since 1 January 1970."))
    if spec.missing_level and (kept := [c.name for c in used if MISSING_LEVEL in c.levels]):
        notes.append(Note(f"Gaps in {quoted_list(kept)} are a level, {quoted(MISSING_LEVEL)}."))
    if spec.log:
        notes += _on_logarithms(columns, set(spec.log))
    return notes


def _on_logarithms(columns: Sequence[ColumnInfo], asked: set[str]) -> list[Note]:
    chosen = [column for column in columns if column.name in asked]
    taken = [c.name for c in chosen if c.in_model or c.role in ("response", "offset", "exposure")]
    notes = [Note(f"Natural logarithms are taken of {quoted_list(taken)}.")] if taken else []
    if others := [
        c.name for c in chosen if c.role in ("event", "start", "groups", "weights", "counts")
    ]:
        text = f"No logarithm is taken of {quoted_list(others)}, which is not a measurement here."
        notes.append(Note(text, warning=True))
    return notes


def on_refused(new: Table, expansion: Expansion, outcome: str) -> list[Note]:
    """The new values that the model has no number for."""
    notes = []
    for name, rows in expansion.unseen.items():
        levels = list(labels_of(new.frame[name][rows]).categories)
        text = (
            f"{quoted(name)} has {quoted_list(levels)}, which the fitted rows never had, so "
            f"{outcome} for {new.places(np.flatnonzero(rows))}."
        )
        notes.append(Note(text, warning=True))
    for name, rows in expansion.not_positive.items():
        text = (
            f"{quoted(name)} is zero or negative and has no logarithm, so "
            f"{outcome} for {new.places(np.flatnonzero(rows))}."
        )
        notes.append(Note(text, warning=True))
    return notes


def on_new_gaps(new: Table, terms: Sequence[Term], gaps: np.ndarray, missing: str) -> list[Note]:
    if not (counts := _counts_by_source(terms, gaps)):
        return []
    outcome = {
        "drop": "there is no prediction",
        "predict": "they are predicted from the other predictors",
        "mean": "the fitted rows' means stand in",
    }[missing]
    where = new.places(np.flatnonzero(gaps.any(axis=1)))
    return [Note(f"Values are missing in {tally(counts)}, so {outcome} for {where}.", warning=True)]


def on_far_rows(
    new: Table, terms: Sequence[Term], values: np.ndarray, fitted: np.ndarray
) -> list[Note]:
    """Far is beyond the fitted range by more than that range's own width."""
    low, high = np.nanmin(fitted, axis=0), np.nanmax(fitted, axis=0)
    far = (values < 2 * low - high) | (values > 2 * high - low)
    far &= low < high  # An offset can be constant.
    if not (counts := _counts_by_source(terms, far)):
        return []
    row, j = np.argwhere(far)[0]
    term = terms[np.searchsorted(first_outputs(terms), j, side="right") - 1]
    value, least, most = (_as_given(term, x) for x in (values[row, j], low[j], high[j]))
    text = (
        f"Values in {quoted_list(list(counts))} lie far outside the fitted range at "
        f"{new.places(np.flatnonzero(far.any(axis=1)))}: {quoted(term.source)} is {value}, where "
        f"the fitted rows run from {least} to {most}. Check them before trusting the predictions."
    )
    return [Note(text, warning=True)]


def _as_given(term: Term, value: float) -> str:
    if term.is_date:
        return str(np.datetime64(int(value), "D"))
    return number(np.exp(value) if term.logged else value)
