"""Durations in a spreadsheet, which the library gives in four ways."""

import datetime
import re

import numpy as np

from pwlars.files.table import number_label

_ISO = re.compile(r"(-?)P(?=.*\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)")
_TIME_TYPES = {datetime.time, datetime.timedelta}


def _seconds(cell: object) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    # Under the format h:mm, a day and more comes as a date in the calendar's first weeks.
    if isinstance(cell, datetime.date) and cell.year in (1900, 1904) and cell.month <= 2:
        days = cell.timetuple().tm_yday - (cell.year == 1904)
        within = _seconds(cell.time()) if isinstance(cell, datetime.datetime) else 0
        return 86_400 * days + (within or 0)
    if isinstance(cell, str) and (match := _ISO.fullmatch(cell)):
        parts = [float(part or 0) for part in match.groups()[1:]]
        return float(np.dot(parts, [86_400, 3600, 60, 1])) * (-1 if match[1] else 1)
    return None


def times_to_seconds(cells: np.ndarray, kinds: set[type]) -> bool:
    """If a column's cells are mostly times, make them numbers in place."""
    filled = np.flatnonzero(cells != "")
    if not kinds & _TIME_TYPES and all(_seconds(cells[i]) is None for i in filled[:20]):
        return False
    seconds = [_seconds(cell) for cell in cells[filled]]
    # Words may be headings or gaps; other numbers and dates say that this is no column of times.
    others = [x for x, time in zip(cells[filled], seconds, strict=True) if time is None]
    words = sum(isinstance(cell, str) for cell in others)
    times = len(seconds) - len(others)
    if times <= len(others) - words or 2 * times < words:
        return False
    for i, time in zip(filled, seconds, strict=True):
        if time is not None:
            cells[i] = time
        elif isinstance(cells[i], int | float) and cells[i]:
            cells[i] = f"{number_label(cells[i])} without a unit"
    return True
