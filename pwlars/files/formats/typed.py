"""Gathers the columns of a format that stores their types, and makes a table of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.files.findings import Findings
from pwlars.files.frame_builder import assemble, column_names
from pwlars.files.limits import check_shape
from pwlars.files.raw_table import RawTable
from pwlars.files.table import ReadOptions, Table, places
from pwlars.files.transposing import transposition_offer
from pwlars.files.values.mixed_columns import MixedColumn, tidy
from pwlars.notes import Note

DAY = 86_400
# The years 1 to 9999, in seconds from 1970.
_EARLIEST, _LATEST = -62_135_596_800, 253_402_300_800

Values: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray


def as_text(cells: Sequence[str | None] | np.ndarray) -> Values:
    """Tidied, and with the spellings of missing that a text file has."""
    texts = np.array(cells, dtype=object)
    return MixedColumn(np.full(len(texts), np.nan), texts, ".", fixed=True).as_text()


def as_truths(values: np.ndarray) -> Values:
    """0, 1 and NaN as a text file would give them."""
    return as_text(np.where(np.isnan(values), np.array(None), np.where(values, "TRUE", "FALSE")))


class TypedColumns:
    """Columns in the making, with the notes on them."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.notes: list[Note] = []
        self._names: list[str] = []
        self._values: list[Values] = []
        self._codes: dict[int, dict[str, float]] = {}
        self._descriptions: dict[int, str] = {}
        self._findings = Findings()

    def add(self, name: str, values: Values, codes: dict[str, float] | None = None) -> None:
        """Numbers as floats, or text as `as_text` gives it."""
        check_shape(self.rows, len(self._names) + 1)
        if isinstance(values, np.ndarray) and (infinite := np.isinf(values)).any():
            values = np.where(infinite, np.nan, values)
            self._remark_on_cells("Infinite values", name, infinite)
        elif values.dtype == "str" and len(labels := pd.Series(values).dropna().unique()) <= 1000:
            self._findings.add_lookalikes(name, list(labels))
        if codes:
            self._codes[len(self._names)] = codes
        self._names.append(name)
        self._values.append(values)

    def add_dates(self, name: str, seconds: np.ndarray) -> None:
        """`seconds` count from 1970."""
        if (beyond := (seconds < _EARLIEST) | (seconds >= _LATEST)).any():
            self._remark_on_cells("Dates outside the years 1 to 9999", name, beyond)
        absent = beyond | np.isnan(seconds)
        dates = np.round(np.where(absent, 0, seconds) * 1e6).astype("datetime64[us]")
        dates[absent] = np.datetime64("NaT", "us")
        self.add(name, dates)

    def add_durations(self, name: str, values: np.ndarray, unit: str = "seconds") -> None:
        self._findings.add_durations(name, unit)
        self.add(name, values)
        self.describe(f"in {unit}")

    def describe(self, text: str | None) -> None:
        """Say something of the column that was added last."""
        last = len(self._names) - 1
        if text and text.strip() and text != self._names[last]:
            known = self._descriptions.get(last)
            self._descriptions[last] = ", ".join(filter(None, [" ".join(text.split()), known]))

    def leave_out(self, name: str) -> None:
        template = "Left out {names}, whose cells are not single numbers, dates or words."
        self._findings.add(template, name, warning=True)

    def _remark_on_cells(self, what: str, name: str, rows: np.ndarray) -> None:
        first = places("row", np.flatnonzero(rows) + 1)
        template = f"{what} in {{names}} count as missing, first in {{example}}."
        self._findings.add(template, name, first, warning=True)

    def table(
        self,
        filename: str,
        description: str,
        options: ReadOptions,
        row_names: Sequence[str] | None = None,
        sheets: Sequence[str] = (),
    ) -> Table:
        """`options` are those in effect."""
        if not self.rows or not self._names:
            lacking = "usable columns" if self.rows else "rows"
            raise PwlarsError(
                f"The {description} has no {lacking}. Check that it is the right file."
            )
        names, renamed = column_names(self._names)
        frame = pd.DataFrame(dict(zip(names, self._values, strict=True)))
        frame = frame if row_names is None else frame.set_axis(tidy(list(row_names)))
        notes = [*self.notes, *renamed, *self._findings.notes()]
        if options.transpose:
            raw = RawTable.of_frame(frame)
            raw.notes += notes
            return replace(assemble(raw, filename, description, options), sheets=tuple(sheets))
        return Table(
            filename,
            frame,
            np.arange(1, self.rows + 1),
            (*notes, *transposition_offer(frame)),
            description,
            options,
            tuple(sheets),
            codes={names[j]: codes for j, codes in self._codes.items()},
            descriptions={names[j]: text for j, text in self._descriptions.items()},
        )
