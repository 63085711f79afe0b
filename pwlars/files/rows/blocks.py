"""Points out labelled blocks that follow a gap, such as the regions under a table of countries."""

import re

import numpy as np

from pwlars.files.raw_table import BLANK, RawTable
from pwlars.files.table import quoted
from pwlars.notes import Note, Remedy
from pwlars.text import listing

_AGGREGATE = re.compile(
    r"(?i)\b((sub)?totals?|sum|means?|averages?|median|overall|all|world|regions?|gesamt|summe)\b"
)
_TOTAL = re.compile(r"(?i)(.+ )?(sub-?)?totals?:?|sum|summe|gesamt")
_AVERAGE = re.compile(r"(?i)(mean|average|median|overall):?")
_MOST_BLOCKS = 200
_MOST_LABELS = 5000


def block_offer(raw: RawTable) -> list[Note]:
    """They may as well be more observations, so they stay in until the user says otherwise."""
    rows = np.array(sorted({*_after_gaps(raw), *_called_totals(raw)}), dtype=int)
    if not len(rows):
        return []
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = ["-".join(map(str, dict.fromkeys(raw.lines[run[[0, -1]]]))) for run in runs]
    one = len(rows) == 1
    text = (
        f"{raw.word.capitalize()}{'' if one else 's'} {listing(spans, 3).replace('-', '–')} "
        f"({quoted(_label(raw, rows[0]), 25)}{'' if one else ', …'}) "
        f"may hold totals, not {'an observation' if one else 'observations'}."
    )
    remedy = Remedy(f"Leave {'it' if one else 'them'} out", {"exclude_rows": tuple(spans)})
    return [Note(text, warning=True, remedies=(remedy,))]


def _after_gaps(raw: RawTable) -> list[int]:
    starts = np.flatnonzero(raw.gap_above[1:]) + 1
    if not 0 < len(starts) <= _MOST_BLOCKS:
        return []
    # Where there are blank lines, a heading alone only divides the table proper.
    blank = starts[raw.gap_above[starts] == BLANK]
    return _standing_apart(raw, blank if len(blank) else starts)


def _called_totals(raw: RawTable) -> list[int]:
    """Rows with such a label in the first column, whether or not their numbers add up."""
    column = raw.mixed.get(0)
    if column is None or len(column.words) > _MOST_LABELS:
        return []
    totals = [i for i, word in enumerate(column.words) if _TOTAL.fullmatch(word)]
    rows = np.flatnonzero(np.isin(column.positions, totals)).tolist()
    # "Average" can also be a grade.
    last = column.positions == column.positions[-1]
    if _AVERAGE.fullmatch(column.cell(-1)) and last.sum() == 1:
        rows.append(len(raw.lines) - 1)
    return rows if len(rows) <= min(len(raw.lines) / 4, _MOST_BLOCKS) else []


def _label(raw: RawTable, row: int) -> str:
    return next((column.cell(row) for column in raw.mixed.values() if column.stray[row]), "")


def _standing_apart(raw: RawTable, starts: np.ndarray) -> list[int]:
    """The rows of the small blocks at the end, and of any that call themselves totals."""
    blocks = np.split(np.arange(len(raw.lines)), starts)
    largest = max(blocks, key=len)
    usual = {_label(raw, row) for row in largest[:1000]}
    labels = [[_label(raw, row) for row in block[:20]] for block in blocks]
    chosen, trailing = [], True
    for i in range(len(blocks) - 1, 0, -1):
        novel = all(labels[i]) and usual.isdisjoint(labels[i]) and blocks[i] is not largest
        # Rows of one group, under the group's name, are observations.
        novel = novel and 2 * len(set(labels[i])) > len(labels[i])
        share = 0.6 if len(blocks) == 2 else 1 / 3
        trailing = trailing and novel and len(blocks[i]) <= share * len(largest)
        says_so = 2 * sum(bool(_AGGREGATE.search(x)) for x in labels[i]) >= len(labels[i])
        if trailing or (novel and says_so):
            chosen += blocks[i].tolist()
    return sorted(chosen)
