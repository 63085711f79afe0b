"""The matrix that is fitted, and new rows in its terms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pwlars.design import notes as wording
from pwlars.design.columns.column_info import ColumnInfo
from pwlars.design.encoder import Term, expand
from pwlars.design.filling import Filler
from pwlars.design.recoding import Recoding
from pwlars.design.spec import ModelSpec, suggest
from pwlars.errors import PwlarsError
from pwlars.files.limits import check_shape
from pwlars.files.table import Table, quoted_list
from pwlars.notes import Note


@dataclass(frozen=True, eq=False)
class Encoded:
    """New rows as the model sees them. A row that cannot be predicted is all NaN in `X`.

    `y`, `events` and `weights` are None unless the model and the new table both have them.
    """

    X: pd.DataFrame
    y: pd.Series | None
    notes: tuple[Note, ...]
    events: pd.Series | None = None
    offset: pd.Series | None = None
    weights: pd.Series | None = None

    @property
    def outcome(self) -> pd.Series | pd.DataFrame | None:
        return None if self.y is None else _outcome(self.y, self.events)


@dataclass(frozen=True, eq=False)
class Design:
    """What is fitted, and how it came from the table.

    `X` includes the covariates, whose columns `adjust_for` names. `table` has its values recoded.
    `rows` has the positions there of the rows used, each as often as it counts, and `rows_lost`
    how many others there are, by why. `imputed` marks the cells of `X` that were filled in.
    `terms` ties each column of the table to its columns of `X`. For survival, `y` has the times
    and `events` 1 or 0. `events_total` is the sum of those, or else of `y`, over all rows.
    """

    X: pd.DataFrame
    y: pd.Series
    adjust_for: tuple[str, ...]
    response: str
    columns: list[ColumnInfo]
    notes: tuple[Note, ...]
    table: Table
    recoding: Recoding
    rows: np.ndarray
    rows_lost: dict[str, int]
    events_total: float
    imputed: np.ndarray | None
    filler: Filler | None
    spec: ModelSpec
    terms: tuple[Term, ...]
    response_term: Term
    family: str
    events: pd.Series | None
    event_term: Term | None
    groups: pd.Series | None
    weights: pd.Series | None
    offset: pd.Series | None
    offset_term: Term | None

    @property
    def outcome(self) -> pd.Series | pd.DataFrame:
        """What `fit` takes as y: for survival, the times beside the events."""
        return _outcome(self.y, self.events)

    @property
    def rows_total(self) -> int:
        return len(self.rows) + sum(self.rows_lost.values())

    @property
    def event_value(self) -> tuple[str, ...]:
        """The table's values that became 1, in `events` or in `y`."""
        return (self.event_term or self.response_term).events

    @cached_property
    def references(self) -> dict[str, tuple[str, str]]:
        """For each indicator, its column and the level that it is compared with."""
        categories = (term for term in self.terms if term.levels)
        return {name: (term.source, term.levels[0]) for term in categories for name in term.outputs}

    @property
    def response_logged(self) -> bool:
        """Whether `y` is the response's natural logarithm, so that exp turns predictions back."""
        return self.response_term.logged

    def observed(self, names: Sequence[str]) -> pd.DataFrame:
        """These columns of `X`, with NaN where a gap was filled in."""
        columns = self.X[list(names)]
        if self.imputed is None:
            return columns
        return columns.mask(self.imputed[:, self.X.columns.get_indexer(columns.columns)])

    def encode(self, new: Table, needed: Collection[str] | None = None) -> Encoded:
        """Encode every row of `new` with the training levels, logarithms, codes and filling.

        Only the columns of `X` in `needed` have to be derivable from `new`; the others are 0.
        """
        new = self.recoding.apply(new)
        wanted = set(self.X.columns if needed is None else needed)
        terms = [term for term in self.terms if not wanted.isdisjoint(term.outputs)]
        self._check_present(new, [*terms, *filter(None, [self.offset_term])])
        check_shape(
            len(new.frame), self.X.shape[1], "The encoded table", "Predict fewer rows at once."
        )
        outputs = [name for term in terms for name in term.outputs]
        fitted = self.observed(outputs).to_numpy()
        values, gaps, notes = self._encode_terms(new, terms, fitted, self.spec.missing)
        places = self.X.columns.get_indexer(outputs)
        if self.filler and gaps.any():
            values[gaps] = self.filler.fill(self._all_known(new))[:, places][gaps]
        X = np.zeros((len(values), self.X.shape[1]))
        X[:, places] = np.where([name in wanted for name in outputs], values, 0.0)
        X[np.isnan(values).any(axis=1)] = np.nan
        offset = None
        if self.offset_term is not None and self.offset is not None:
            fitted = self.offset.to_frame().to_numpy()
            values, _, offset_notes = self._encode_terms(new, [self.offset_term], fitted, "drop")
            offset = pd.Series(values[:, 0], new.frame.index, name=self.offset.name)
            X[np.isnan(values[:, 0])] = np.nan
            notes += offset_notes
        weights_term = Term(name, (name,)) if (name := self.spec.weights) else None
        y, events, weights = (
            self._encode_optional(new, term, notes)
            for term in (self.response_term, self.event_term, weights_term)
        )
        if self.event_term is not None and events is None:
            y = None  # Times say nothing without their events.
        frame = pd.DataFrame(X, new.frame.index, self.X.columns)
        return Encoded(frame, y, tuple(notes), events, offset, weights)

    def _encode_terms(
        self, new: Table, terms: Sequence[Term], fitted: np.ndarray, missing: str
    ) -> tuple[np.ndarray, np.ndarray, list[Note]]:
        """The values, which of them are gaps, and what there is to say."""
        expansion = expand(new, terms, np.arange(len(new.frame)))
        values, refused = expansion.values, np.zeros(len(new.frame), dtype=bool)
        for rows in (*expansion.unseen.values(), *expansion.not_positive.values()):
            refused |= rows
        gaps = np.isnan(values) & ~refused[:, None]
        notes = [
            *wording.on_refused(new, expansion, "there is no prediction"),
            *wording.on_new_gaps(new, terms, gaps, missing),
            *wording.on_far_rows(new, terms, values, fitted),
        ]
        return values, gaps, notes

    def _all_known(self, new: Table) -> np.ndarray:
        """Every column of `X`, since all help to predict a gap. NaN where `new` lacks it."""
        kinds = {name: dtype.kind for name, dtype in new.frame.dtypes.items()}
        terms = [
            term
            for term in self.terms
            if term.source in kinds
            and (term.levels or kinds[term.source] == ("M" if term.is_date else "f"))
        ]
        X = np.full((len(new.frame), self.X.shape[1]), np.nan)
        places = self.X.columns.get_indexer([name for term in terms for name in term.outputs])
        X[:, places] = expand(new, terms, np.arange(len(new.frame))).values
        return X

    def _encode_optional(
        self, new: Table, term: Term | None, notes: list[Note]
    ) -> pd.Series | None:
        """Predictions do not need this column, so any fault in it only adds to `notes`."""
        if term is None or term.source not in new.frame.columns:
            return None
        try:
            expansion = expand(new, [term], np.arange(len(new.frame)))
        except PwlarsError as error:
            notes.append(Note(str(error), warning=True))
            return None
        notes += wording.on_refused(new, expansion, "it counts as missing")
        return pd.Series(expansion.values[:, 0], new.frame.index, name=term.outputs[0])

    def _check_present(self, new: Table, terms: Sequence[Term]) -> None:
        names = new.frame.columns.tolist()
        present = set(names)
        if absent := [term.source for term in terms if term.source not in present]:
            # A column that the fitted table has too is not a misspelling of another.
            known = {column.name for column in self.columns}
            hint = suggest(absent[0], names, among=[name for name in names if name not in known])
            raise PwlarsError(
                f"The model needs {quoted_list(absent)}, which the new table lacks. "
                f"Add or rename {'it' if len(absent) == 1 else 'them'}. {hint}"
            )


def _outcome(y: pd.Series, events: pd.Series | None) -> pd.Series | pd.DataFrame:
    return y if events is None else pd.concat([y, events], axis=1)
