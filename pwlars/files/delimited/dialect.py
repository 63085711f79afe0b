"""Works out what separates the fields of a text file."""

import re
from collections import Counter
from typing import NamedTuple

from pwlars.files.rows.header import is_comment
from pwlars.files.table import WHITESPACE
from pwlars.files.values.numerals import is_number


class Dialect(NamedTuple):
    separator: str
    # For whitespace: 1, or 2 where single spaces belong to the text, as in "New York".
    least_gap: int = 0


# Where several fit equally, the first wins: commas and spaces also occur inside values.
_SPLITTERS = {
    Dialect("\t"): re.compile(r"\t"),
    Dialect(";"): re.compile(";"),
    Dialect("|"): re.compile(r"\|"),
    Dialect(","): re.compile(","),
    Dialect(WHITESPACE, 1): re.compile(r"[ \t](?<=\S.)[ \t]*+(?=\S)"),
    Dialect(WHITESPACE, 2): re.compile(r"[ \t](?<=\S.)(?:[ \t]++|(?<=\t))(?=\S)"),
}
_QUOTED = re.compile(r'"(?<![^\s,;|]")((?:[^"]|"")*+)"(?![^\s,;|])')
_SAMPLE_LINES = 200
_SAMPLE_BYTES = 2**16
_MOST_SAMPLE_BYTES = 2**23
_FIELDS_JUDGED = 40


def detect_dialect(data: bytes, separator: str | None) -> Dialect | None:
    """The dialect that splits the first lines best, or None if none splits them at all."""
    candidates = [d for d in _SPLITTERS if separator in (None, d.separator)]
    if len(candidates) == 1:
        return candidates[0]
    lines = _sample(data)
    merits = {dialect: _merit(lines, _SPLITTERS[dialect]) for dialect in candidates}
    best = max(candidates, key=merits.__getitem__)
    return best if merits[best] or separator else None


def _sample(data: bytes) -> list[str]:
    data, stop = data.lstrip(b"\n"), 0
    for line in range(_SAMPLE_LINES):
        stop = data.find(b"\n", stop) + 1 or len(data)
        if stop > _SAMPLE_BYTES and line >= 8:
            break
    text = data[: min(stop, _MOST_SAMPLE_BYTES)].decode(errors="ignore")
    masked = _QUOTED.sub(lambda match: "0" if is_number(match[1]) else "x", text)
    lines = [line for line in masked.split("\n") if line.strip(" \t,;|")]
    return [line for line in lines if not is_comment(line)] or lines


def _merit(lines: list[str], splitter: re.Pattern[str]) -> tuple[bool, ...]:
    """Tests of a split, weightiest first; empty if it splits too few lines."""
    rows = [splitter.split(line) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if 3 * widths.total() < len(rows) or not widths:
        return ()
    width = max(widths, key=lambda width: (widths[width], width))
    body = [row for row in rows if len(row) == width]
    body = body[len(body) // 2 :][:20]
    numbers = sorted(map(_count_numbers, body))[len(body) // 2]
    regularity = widths[width] / widths.total()
    has_header = any(
        len(row) > 1 and abs(len(row) - width) <= 1 and 2 * _count_numbers(row) < numbers
        for row in rows[: rows.index(body[0])]
    )
    header_fits = any(len(row) == width and not _count_numbers(row) for row in rows)
    unsplit = all(any(map(_is_run_of_numbers, row[:_FIELDS_JUDGED])) for row in body)
    return (
        numbers > 0 and regularity >= 0.5,
        has_header,
        regularity >= 0.75,
        not unsplit,
        header_fits,
        regularity >= 0.9,
        regularity >= 0.99,
    )


def _count_numbers(row: list[str]) -> int:
    judged = row if len(row) <= 2 * _FIELDS_JUDGED else row[:_FIELDS_JUDGED] + row[-_FIELDS_JUDGED:]
    return sum(is_number(field.strip()) for field in judged)


def _is_run_of_numbers(field: str) -> bool:
    parts = field.split()
    return len(parts) > 1 and all(map(is_number, parts)) and not is_number(field.strip())
