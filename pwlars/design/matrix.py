"""From a table and the user's choices to the matrix that is fitted."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from pwlars.design import notes as wording
from pwlars.design.encoder import Term, expand
from pwlars.design.profiles import labels_of, numbers_of
from pwlars.design.roles import ColumnInfo, describe_columns
from pwlars.design.spec import ModelSpec, suggest
from pwlars.errors import PwlarsError
from pwlars.files.limits import check_shape
from pwlars.files.table import Table, number_label, quoted, quoted_list, unique_names
from pwlars.notes import Note
from pwlars.text import count

MIN_ROWS = 3


@dataclass(frozen=True, eq=False)
class Encoded:
    """New rows as the model sees them. A row that cannot be predicted is all NaN in `X`."""

    X: pd.DataFrame
    y: pd.Series | None
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """What is fitted, and how it came from the table.

    `X` includes the covariates, whose columns `adjust_for` names. `rows` has the positions in
    the table of the rows used. `imputed` marks the cells of `X` that were filled with a mean.
    `terms` ties each column of the table to its columns of `X`.
    """

    X: pd.DataFrame
    y: pd.Series
    adjust_for: tuple[str, ...]
    response: str
    response_guessed: bool
    columns: list[ColumnInfo]
    notes: tuple[Note, ...]
    rows_total: int
    rows: np.ndarray
    imputed: np.ndarray | None
    spec: ModelSpec
    terms: tuple[Term, ...]
    response_term: Term
    family: str = "gaussian"
    events: pd.Series | None = None
    event_value: str | None = None
    groups: pd.Series | None = None
    weights: pd.Series | None = None
    offset: pd.Series | None = None
    response_logged: bool = False

    @property
    def outcome(self) -> pd.Series | pd.DataFrame:
        """What `fit` takes as y: for survival, the times beside the events."""
        return self.y if self.events is None else pd.concat([self.y, self.events], axis=1)

    def encode(self, new: Table, needed: Collection[str] | None = None) -> Encoded:
        """Encode every row of `new` with the training levels, missing codes and means.

        Only the columns of `X` in `needed` have to be derivable from `new`; the others are 0.
        """
        wanted = set(self.X.columns if needed is None else needed)
        terms = [term for term in self.terms if not wanted.isdisjoint(term.outputs)]
        _check_present(new, [term.source for term in terms])
        rows = np.arange(len(new.frame))
        check_shape(len(rows), self.X.shape[1], "The encoded table", "Predict fewer rows at once.")
        expansion = expand(new, terms, self.spec.missing_codes, rows)
        values, outputs = expansion.values, [name for term in terms for name in term.outputs]
        strange = np.zeros(len(rows), dtype=bool)
        for unseen in expansion.unseen.values():
            strange |= unseen
        gaps = np.isnan(values) & ~strange[:, None]
        fill = self.spec.missing == "mean"
        if fill:
            values = np.where(gaps, self.X[outputs].to_numpy().mean(axis=0), values)
        X = np.zeros((len(rows), self.X.shape[1]))
        X[:, self.X.columns.get_indexer(outputs)] = np.where(
            [name in wanted for name in outputs], values, 0.0
        )
        X[np.isnan(values).any(axis=1)] = np.nan
        y, response_notes = self._encode_response(new, rows)
        notes = wording.on_new_rows(new, terms, gaps, expansion.unseen, fill) + response_notes
        return Encoded(pd.DataFrame(X, new.frame.index, self.X.columns), y, tuple(notes))

    def _encode_response(self, new: Table, rows: np.ndarray) -> tuple[pd.Series | None, list[Note]]:
        if self.response not in new.frame.columns:
            return None, []
        try:
            expansion = expand(new, [self.response_term], self.spec.missing_codes, rows)
        except PwlarsError as error:
            # Predictions do not need the response, so they go ahead.
            return None, [Note(str(error), warning=True)]
        y = pd.Series(expansion.values[:, 0], new.frame.index, name=self.response)
        return y, wording.on_unseen(new, expansion.unseen, "the response counts as missing")


def build_design(table: Table, spec: ModelSpec = ModelSpec()) -> Design:  # noqa: B008
    """Choose the rows and columns, expand the categories, and say what was done."""
    spec.check_names(list(table.frame.columns))
    columns = describe_columns(table, spec)
    response = next(column for column in columns if column.role == "response")
    _check_response(table, response)
    used = [column for column in columns if column.role in ("predictor", "covariate")]
    _check_predictors(columns)
    required = [response, *used] if spec.missing == "drop" else [response]
    rows, row_notes = _complete_rows(table, required, spec)
    columns = _restrict(table, columns, rows, spec)
    _check_predictors(columns)
    terms = _terms(table, columns, len(rows))
    response_term = _response_term(table, response, rows, spec)

    index = table.frame.index[rows]
    y = expand(table, [response_term], spec.missing_codes, rows).values[:, 0]
    values = expand(table, terms, spec.missing_codes, rows).values
    gaps = np.isnan(values)
    if gaps.any():
        np.copyto(values, np.nanmean(values, axis=0), where=gaps)
    notes = [
        *wording.on_response(response_term, guessed=spec.response is None),
        *row_notes,
        *wording.on_filling(terms, gaps),
        *wording.on_columns(columns, spec),
    ]
    names = [name for term in terms for name in term.outputs]
    covariates = set(spec.adjust_for)
    return Design(
        X=pd.DataFrame(values, index, names, copy=False),
        y=pd.Series(y, index, name=response.name),
        adjust_for=tuple(name for t in terms if t.source in covariates for name in t.outputs),
        response=response.name,
        response_guessed=spec.response is None,
        columns=columns,
        notes=tuple(notes),
        rows_total=len(table.frame),
        rows=rows,
        imputed=gaps if gaps.any() else None,
        spec=spec,
        terms=tuple(terms),
        response_term=response_term,
    )


def _check_present(new: Table, sources: list[str]) -> None:
    present = set(new.frame.columns)
    if absent := [source for source in sources if source not in present]:
        others = [name for name in new.frame.columns if name not in set(sources[:1000])]
        hint = suggest(absent[0], others or list(new.frame.columns))
        raise PwlarsError(
            f"The model needs {quoted_list(absent)}, which the new table lacks. "
            f"Add or rename {'it' if len(absent) == 1 else 'them'}. {hint}"
        )


def _check_response(table: Table, response: ColumnInfo) -> None:
    if response.can_be_response:
        return
    values = table.frame[response.name].dropna()
    problems = {"empty": "has no values", "constant": "has only one value", "date": "holds dates"}
    if response.kind in problems:
        problem = problems[response.kind]
    elif values.dtype.kind == "f":
        problem = "is marked as categorical"
    else:
        problem = f"is text with {values.nunique():,} values, such as {quoted(str(values.iloc[0]))}"
    raise PwlarsError(
        f"The response {quoted(response.name)} {problem}. "
        "Choose a column of numbers, or one with exactly two values."
    )


def _check_predictors(columns: list[ColumnInfo]) -> None:
    if any(column.role == "predictor" for column in columns):
        return
    reasons = wording.left_out(columns)
    raise PwlarsError(
        "There are no predictors. Choose at least one column that varies, besides the response "
        f"and the covariates.{f' Left out: {reasons}.' if reasons else ''}"
    )


def _complete_rows(
    table: Table, required: list[ColumnInfo], spec: ModelSpec
) -> tuple[np.ndarray, list[Note]]:
    gappy = sorted((c for c in required if c.missing), key=lambda column: -column.missing)
    part = table.frame[[column.name for column in gappy]]
    numeric = part.select_dtypes("float64")
    lacking = np.isnan(numbers_of(numeric, spec.missing_codes)).any(axis=1)
    for name in part.columns.difference(numeric.columns):
        lacking |= labels_of(part[name], spec.missing_codes).isna()
    rows = np.flatnonzero(~lacking)
    causes = wording.tally({column.name: column.missing for column in gappy})
    if len(rows) < MIN_ROWS:
        remedy = f"Values are missing in {causes}: leave such columns out or fill in means."
        raise PwlarsError(
            f"A fit needs at least {MIN_ROWS} complete rows, and the table has {len(rows)}. "
            + (remedy if gappy else "Add more rows.")
        )
    if not gappy:
        return rows, []
    text = (
        f"Left out {lacking.sum():,} of {count(len(lacking), 'row')} "
        f"({table.places(np.flatnonzero(lacking))}) for missing values in {causes}."
    )
    return rows, [Note(text, warning=True)]


def _restrict(
    table: Table, columns: list[ColumnInfo], rows: np.ndarray, spec: ModelSpec
) -> list[ColumnInfo]:
    """Leaving rows out can remove a level, or all of a column's variation."""
    if len(rows) == len(table.frame):
        return columns
    kept = replace(table, frame=table.frame.iloc[rows])
    numeric = kept.frame.select_dtypes("float64")
    values = numbers_of(numeric, spec.missing_codes)
    spread = np.fmin.reduce(values, axis=0) < np.fmax.reduce(values, axis=0)
    varies = dict(zip(numeric.columns, spread, strict=True))

    def restrict(column: ColumnInfo) -> ColumnInfo:
        if column.role not in ("predictor", "covariate"):
            return column
        if column.levels or column.name not in varies:
            seen = set(labels_of(kept.frame[column.name], spec.missing_codes).categories)
            column = replace(column, levels=tuple(x for x in column.levels if x in seen))
            varies[column.name] = len(seen) > 1
        if varies[column.name]:
            return column
        return replace(column, role="left out", reason="has only one value in the rows used")

    return [restrict(column) for column in columns]


def _terms(table: Table, columns: list[ColumnInfo], rows: int) -> list[Term]:
    used = [column for column in columns if column.role in ("predictor", "covariate")]
    widest = max(used, key=lambda column: len(column.levels))
    check_shape(
        rows,
        sum(max(len(column.levels) - 1, 1) for column in used),
        "With its indicator columns the model",
        f"Leave out columns with many levels, such as {quoted(widest.name)}.",
    )
    wanted = [f"{column.name} = {level}" for column in used for level in column.levels[1:]]
    indicators = iter(unique_names(wanted, taken=[column.name for column in columns]))
    return [
        Term(
            column.name,
            tuple(islice(indicators, len(column.levels) - 1)) if column.levels else (column.name,),
            column.levels,
            is_date=column.kind == "date",
            scores=table.codes.get(column.name, {}),
        )
        for column in used
    ]


def _response_term(table: Table, response: ColumnInfo, rows: np.ndarray, spec: ModelSpec) -> Term:
    name = response.name
    values = table.frame[name].iloc[rows].unique()
    if len(values) < 2:
        raise PwlarsError(
            f"The response {quoted(name)} has only one value in the {count(len(rows), 'row')} "
            "without missing values. Leave out the columns with gaps, or fill in means."
        )
    scores = table.codes.get(name, {})
    if len(values) > 2:
        return Term(name, (name,), scores=scores)
    if response.levels:
        seen = labels_of(table.frame[name].iloc[rows], spec.missing_codes).categories
        levels = tuple(level for level in response.levels if level in seen)
    else:
        levels = tuple(number_label(value) for value in sorted(values))
    return Term(name, (name,), levels, scores=scores)
