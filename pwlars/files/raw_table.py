"""The cells under a header, on their way from a reader to a table."""

from dataclasses import dataclass, field

import numpy as np

from pwlars.files.table import number_label, places
from pwlars.files.values.mixed_columns import MixedColumn
from pwlars.notes import Note


@dataclass(eq=False)
class RawTable:
    """`numbers` has a row per line and is NaN where a cell is text or empty.

    `mixed` has, by position, the columns with any text in them. `header` has the names as
    written, "" where there is none. `broken` marks rows whose cells cannot be trusted.
    """

    header: list[str]
    numbers: np.ndarray
    mixed: dict[int, MixedColumn]
    lines: np.ndarray
    word: str
    broken: np.ndarray
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        header: list[str],
        numbers: np.ndarray,
        texts: dict[int, np.ndarray],
        lines: np.ndarray,
        word: str,
        decimal: str,
        fixed: bool,
    ) -> "RawTable":
        """`fixed` says that the user chose the decimal mark, so no column may depart from it."""
        mixed = {j: MixedColumn(numbers[:, j], texts[j], decimal, fixed) for j in sorted(texts)}
        for j, column in mixed.items():
            numbers[:, j] = column.values
        return cls(header, numbers, mixed, lines, word, np.zeros(len(lines), dtype=bool))

    def cell(self, row: int, column: int) -> str:
        if column in self.mixed:
            return self.mixed[column].cell(row)
        value = self.numbers[row, column]
        return "" if np.isnan(value) else number_label(value)

    def places(self, rows: np.ndarray) -> str:
        return places(self.word, self.lines[rows])

    def drop(self, rows: np.ndarray) -> None:
        """Remove the rows that the mask marks."""
        if not rows.any():
            return
        kept = np.flatnonzero(~rows)
        self.numbers = self.numbers.T.take(kept, axis=1).T
        self.lines, self.broken = self.lines[kept], self.broken[kept]
        for column in self.mixed.values():
            column.keep(kept)
