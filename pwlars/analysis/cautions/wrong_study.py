"""Cautions that what is fitted may not be the study that was meant, for tables and for arrays."""

from dataclasses import replace

import numpy as np

from pwlars.analysis.exposure import as_exposure
from pwlars.analysis.study import Study
from pwlars.design import ModelSpec
from pwlars.design.columns.guesses import event_columns
from pwlars.design.columns.lookalikes import REPEATS, doubt_about_numbers
from pwlars.design.duplicates import copies_in_table, later_copies, row_keys
from pwlars.design.exclusions import DUPLICATES
from pwlars.design.offers import FEWEST_GROUPS
from pwlars.files.limits import MAX_CELLS
from pwlars.files.table import quoted
from pwlars.inference.checks.exposures import exposure_column, offset_is_exposure
from pwlars.inference.checks.frequencies import count_column, weights_are_counts
from pwlars.inference.checks.intervals import start_column
from pwlars.inference.checks.outcome_copies import outcome_copies
from pwlars.inference.checks.records import MOST_COLUMNS, Column, Records
from pwlars.inference.checks.repeated_rows import are_many, repeated_rows
from pwlars.inference.checks.scarce_events import scarce_events
from pwlars.inference.checks.subjects import repeated_subjects
from pwlars.notes import Gravity, Note, Remedy, caution
from pwlars.paths.problem import Problem
from pwlars.text import count, listing, words_of

NAME_WIDTH = 24
NAMES_WIDTH = 80  # What a line has left for a list of names.


def on_table_study(study: Study, records: Records) -> list[Note]:
    design, problem = study.design, study.problem
    spec, rows = design.spec, design.rows[problem.used_rows]
    predictors = {column.name for column in design.columns if column.role == "predictor"}
    start = start_column(records, spec.time_from)
    taken = {spec.weights, spec.counts, spec.groups, *spec.log, *spec.categorical}
    exposure = exposure_column(problem.sample, (c for c in records.columns if c.name not in taken))
    # A start goes with its stop, and an exposure or a simulated signal can be as strong as a copy.
    explained = {start, exposure.name if exposure else None, *study.source.signals}
    copies = [name for name in outcome_copies(records) if name not in explained]
    copies += _their_statuses(copies, study)
    notes = [_on_copies(copies, spec.adjust_for, predictors <= set(copies))]
    if exposure:
        notes.append(_on_exposure(exposure, spec.adjust_for))
    if spec.offset and spec.offset not in spec.log:
        notes.append(_on_offset(problem, spec.offset))
    if spec.counts is not None:
        records = records.rows(np.unique(rows, return_index=True)[1])
    elif start is None and (on_counts := _on_counts(problem, records, spec.weights)):
        return list(filter(None, [*notes, on_counts]))

    repeated = None
    if spec.counts is None and spec.groups is None and repeated_rows(records) is not None:
        # As the remedy finds them, so that it leaves out just so many.
        repeated = copies_in_table(design.table.frame.iloc[rows], (design.response, spec.event))
    notes += _on_rows(records, repeated, start, spec, spec.groups is not None)
    return list(filter(None, [*notes, _on_events(problem)]))


def on_array_study(problem: Problem, records: Records, is_grouped: bool) -> list[Note]:
    start = start_column(records)
    copies = [name for name in outcome_copies(records) if name != start]
    notes = [_on_copies(copies), _on_offset(problem, ""), _on_labels(records)]
    if start is None and (on_counts := _on_counts(problem, records, "")):
        return list(filter(None, [*notes, on_counts]))
    repeated = None if is_grouped else repeated_rows(records)
    if repeated is not None and len(problem.all_names) > MOST_COLUMNS:
        # The records have only some of the columns, and of those only ids may differ.
        labels = {column.name for column in records.columns if column.distinct == records.n}
        kept = [j for j, name in enumerate(problem.all_names) if name not in labels]
        repeated &= later_copies(
            row_keys([*(problem.sample.X[:, j] for j in kept), *records.outcome])
        )
    covariates = tuple(problem.all_names[j] for j in problem.covariates)
    notes += _on_rows(records, repeated, start, ModelSpec(adjust_for=covariates), is_grouped)
    return list(filter(None, [*notes, _on_events(problem)]))


def _their_statuses(times: list[str], study: Study) -> list[str]:
    """Another endpoint's events are an outcome too, however little they are like this one's."""
    if study.design.events is None:
        return []
    columns = [column for column in study.design.columns if column.in_model]
    in_all = set(words_of(study.design.response).split())
    stems = {word for time in times for word in words_of(time).split()} - in_all
    statuses = (name for name in event_columns(columns) if name not in times)
    return [name for name in statuses if not stems.isdisjoint(words_of(name).split())]


def _name(name: str) -> str:
    return quoted(name, NAME_WIDTH)


def _names(names: list[str]) -> str:
    """As many as fit the line."""
    shown = [_name(name) for name in names]
    lists = (listing(shown, most) for most in range(min(len(shown), 8), 0, -1))
    return next(text for text in lists if len(text) <= NAMES_WIDTH)


def _leave_out(names: list[str]) -> Remedy:
    return Remedy(f"Leave {'it' if len(names) == 1 else 'them'} out", {"exclude": tuple(names)})


def _on_copies(
    names: list[str], covariates: tuple[str, ...] = (), are_all: bool = False
) -> Note | None:
    """If they are all the predictors, leaving them out leaves nothing to fit."""
    if not names:
        return None
    look = "looks like a copy" if len(names) == 1 else "look like copies or parts"
    text = f"{_names(names)} {look} of the outcome, hiding real effects."
    remedy = _leave_out(names)
    if not set(names).isdisjoint(covariates):
        # Being a covariate outranks being left out. A list replaces, where a tuple would add.
        remedy.changes["adjust_for"] = [name for name in covariates if name not in names]
    return caution(text, Gravity.WRONG_STUDY, *([] if are_all else [remedy]))


def _on_exposure(column: Column, covariates: tuple[str, ...]) -> Note:
    name = column.name
    text = f"{_name(name)} looks like the exposure: the counts are about proportional to it."
    remedy = as_exposure(name, column.values)
    if name in covariates:  # Being a covariate outranks being the exposure.
        remedy.changes["adjust_for"] = [other for other in covariates if other != name]
    return caution(text, Gravity.WRONG_STUDY, remedy)


def _on_offset(problem: Problem, name: str) -> Note | None:
    offset = problem.sample.offset
    if offset is None or not offset_is_exposure(problem.sample, name):
        return None
    subject = f"The offset {_name(name)}" if name else "The offset"
    text = f"{subject} looks like an exposure: its logarithm fits far better."
    return caution(text, Gravity.WRONG_STUDY, as_exposure(name, offset))


def _on_labels(records: Records) -> Note | None:
    """A table's columns have their doubts from `design`. Identifiers that repeat are subjects."""
    doubts = {
        column.name: doubt_about_numbers(column.name, column.values)
        for column in records.columns
        if column.is_whole and not column.is_category
    }
    if not (names := [name for name, doubt in doubts.items() if doubt not in ("", REPEATS)]):
        return None
    text = f"{_names(names)} do not look like measurements, but are fitted."
    if len(names) == 1:
        text = f"{_name(names[0])} {doubts[names[0]]}, but is fitted as a predictor."
    return caution(text, Gravity.FALSE_FINDINGS, _leave_out(names))


def _on_counts(problem: Problem, records: Records, weights_name: str | None) -> Note | None:
    weights = problem.sample.weights
    if weights is not None:
        if not weights_are_counts(records, weights, weights_name or ""):
            return None
        subject = f"The weights {_name(weights_name)}" if weights_name else "The weights"
        text = (
            f"{subject} look like counts, but the p-values rest on {count(problem.n, 'row')}, "
            f"not {weights.sum():,.0f}."
        )
        changes = {"weights": None, "counts": weights_name}
        return caution(text, Gravity.WRONG_STUDY, *_as_counts(changes, weights, records))
    if (column := count_column(records)) is None:
        return None
    name = column.name
    text = f"{_name(name)} looks like the counts of a frequency table, but each row counts once."
    return caution(text, Gravity.WRONG_STUDY, *_as_counts({"counts": name}, column.values, records))


def _as_counts(
    changes: dict[str, str | None], counts: np.ndarray, records: Records
) -> list[Remedy]:
    """No offer if the rows, once repeated, would be more than a table may hold."""
    cells = counts.sum() * (len(records.columns) + len(records.outcome))
    return [Remedy("Use as counts", changes)] if cells <= MAX_CELLS else []


def _on_rows(
    records: Records,
    repeated: np.ndarray | None,
    start: str | None,
    spec: ModelSpec,
    is_grouped: bool,
) -> list[Note | None]:
    """Why the rows are not one for each subject. Copies alone do not make an id repeat."""
    notes: list[Note | None] = []
    if repeated is not None and are_many(copies := int(repeated.sum()), records.n):
        text = f"{copies:,} rows are exact copies of others, so the p-values may be far too small."
        remedy = Remedy("Leave the copies out", {"exclude_rows": (DUPLICATES,)})
        notes.append(caution(text, Gravity.FALSE_FINDINGS, remedy))
        records = records.rows(~repeated)
    if start is not None:
        text = (
            f"The rows are start–stop intervals from {_name(start)}. Such rows are not supported: "
            "the numbers cannot be used."
        )
        notes.append(caution(text, Gravity.WRONG_STUDY))
    elif not is_grouped:
        notes.append(_on_subjects(records, spec))
    return notes


def _on_subjects(records: Records, spec: ModelSpec) -> Note | None:
    # These have their part already, and cannot be the groups too.
    taken = {spec.weights, spec.counts, spec.offset_column, spec.time_from}
    free = [column for column in records.columns if column.name not in taken]
    found = repeated_subjects(replace(records, columns=free), by_values=spec.counts is None)
    if found is None:
        return None
    name, remedy = found.name, Remedy("Use as groups", {"groups": found.name})
    if found.distinct < FEWEST_GROUPS:
        # A caller's covariates are the indicators, whose names start with their column's.
        stems = (f"{name} = ", f"{name}_")
        if any(other == name or other.startswith(stems) for other in spec.adjust_for):
            return None
        remedy = Remedy("Adjust for it", {"adjust_for": (name,)})
    elif found.gaps:
        label = f"Use as groups, less {count(found.gaps, 'row')} without one"
        remedy = Remedy(label, {"groups": name, "exclude_rows": (f"{name}=",)})
    text = (
        f"{_name(name)} repeats ({count(found.distinct, 'value')} in {count(records.n, 'row')}), "
        "so the p-values may be far too small."
    )
    return caution(text, Gravity.FALSE_FINDINGS, remedy)


def _on_events(problem: Problem) -> Note | None:
    if (found := scarce_events(problem)) is None:
        return None
    few = count(found.events, "event")
    if not found.are_events:
        few = f"{count(found.events, 'row')} without the event"
    if not found.for_covariates:
        text = (
            f"With only {few} for {count(problem.p, 'predictor')}, real effects will be missed and "
            "one row can change the model."
        )
        if problem.p > 1:
            text += " Choose fewer beforehand."
        return caution(text, Gravity.FALSE_FINDINGS)
    text = (
        f"{few} are too few for {count(problem.covariates.size, 'unpenalised covariate')}, so "
        "effects may be overstated and p-values off."
    )
    return caution(text, Gravity.FALSE_FINDINGS, Remedy("Penalise them too", {"adjust_for": []}))
