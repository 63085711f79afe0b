"""The sentences that tell the user how a table became a model."""

from collections.abc import Mapping, Sequence

import numpy as np

from pwlars.design.encoder import Term
from pwlars.design.profiles import labels_of
from pwlars.design.roles import NOT_CHOSEN, ColumnInfo
from pwlars.design.spec import ModelSpec
from pwlars.files.table import Table, number_label, quoted, quoted_list
from pwlars.notes import Note
from pwlars.text import count, listing


def tally(counts: Mapping[str, int]) -> str:
    """'“age” (12) and “sex” (1)', largest first."""
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return listing([f"{quoted(name)} ({number:,})" for name, number in ranked])


def left_out(columns: Sequence[ColumnInfo]) -> str:
    """The columns left out for what they hold, not by the user's choice."""
    return listing(
        [f"{quoted(c.name)} ({c.reason})" for c in columns if c.reason not in ("", NOT_CHOSEN)], 8
    )


def on_response(term: Term, guessed: bool) -> list[Note]:
    name, notes = quoted(term.source), []
    if guessed:
        notes.append(Note(f"The response is a guess: {name}; choose another if that is wrong."))
    if term.levels:
        zero, one = map(quoted, term.levels)
        text = (
            f"The response {name} has two values and is fitted as 0 for {zero} and 1 for {one}; "
            "the p-values assume Gaussian noise, so take them as approximate."
        )
        notes.append(Note(text, warning=True))
    elif term.scores:
        coding = listing(
            [f"{number_label(x)} = {quoted(label)}" for label, x in term.scores.items()]
        )
        text = f"The response {name} is fitted as the numbers behind its labels ({coding})."
        notes.append(Note(text, warning=True))
    return notes


def _gaps_by_source(terms: Sequence[Term], gaps: np.ndarray) -> dict[str, int]:
    starts = np.cumsum([0, *(len(term.outputs) for term in terms)])[:-1]
    counts = gaps.sum(axis=0)[starts].tolist()
    return {term.source: number for term, number in zip(terms, counts, strict=True) if number}


def on_filling(terms: Sequence[Term], gaps: np.ndarray) -> list[Note]:
    counts = _gaps_by_source(terms, gaps)
    if not counts:
        return []
    text = (
        f"Filled {count(sum(counts.values()), 'missing value')} with the column's mean, in "
        f"{tally(counts)}; the p-values treat them as observed."
    )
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
        if column.levels and column.role != "response"
    ]
    if references:
        text = f"Categories enter as indicators, against the reference level {listing(references)}."
        notes.append(Note(text))
    if dates := [column.name for column in used if column.kind == "date"]:
        notes.append(Note(f"Dates in {quoted_list(dates)} enter as days since 1 January 1970."))
    if spec.missing_codes:
        codes = listing([number_label(code) for code in spec.missing_codes])
        notes.append(Note(f"Declared as missing in every column: {codes}."))
    return notes + _on_suspected_codes(used)


def _on_suspected_codes(columns: Sequence[ColumnInfo]) -> list[Note]:
    holders: dict[float, list[str]] = {}
    for column in columns:
        for code in column.suspected_codes:
            holders.setdefault(code, []).append(column.name)
    return [
        Note(
            f"{number_label(code)} in {quoted_list(names)} looks like a code for a missing value "
            "but is used as it stands; if it is one, declare it under missing codes.",
            warning=True,
        )
        for code, names in holders.items()
    ]


def on_unseen(new: Table, unseen: Mapping[str, np.ndarray], outcome: str) -> list[Note]:
    notes = []
    for name, rows in unseen.items():
        levels = list(labels_of(new.frame[name][rows], ()).categories)
        text = (
            f"{quoted(name)} has {quoted_list(levels)}, which the fitted rows never had, so "
            f"{outcome} for {new.places(np.flatnonzero(rows))}."
        )
        notes.append(Note(text, warning=True))
    return notes


def on_new_rows(
    new: Table,
    terms: Sequence[Term],
    gaps: np.ndarray,
    unseen: Mapping[str, np.ndarray],
    filled: bool,
) -> list[Note]:
    notes = on_unseen(new, unseen, "there is no prediction")
    if counts := _gaps_by_source(terms, gaps):
        outcome = "the fitted rows' means stand in" if filled else "there is no prediction"
        where = new.places(np.flatnonzero(gaps.any(axis=1)))
        text = f"Values are missing in {tally(counts)}, so {outcome} for {where}."
        notes.append(Note(text, warning=True))
    return notes
