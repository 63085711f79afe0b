"""Columns that were read as written, but may not mean what they say."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

_COLUMNS_JUDGED = 500
_CELLS_SPELT = 30


def lookalikes(words: Iterable[str]) -> tuple[str, list[str]] | None:
    """Two labels that are probably one, after how they differ."""
    spellings: dict[str, str] = {}
    for word in words:
        narrow = unicodedata.normalize("NFKC", word)
        earlier = spellings.setdefault(narrow.casefold().rstrip(".。 "), word)
        if earlier == word or {earlier.casefold(), word.casefold()} in ({"true"}, {"false"}):
            continue
        if earlier.casefold() == word.casefold():
            return "in case", [earlier, word]
        same = unicodedata.normalize("NFKC", earlier).casefold() == narrow.casefold()
        return "in character width" if same else "by a full stop", [earlier, word]
    return None


def maybe_thousands(numbers: np.ndarray, spell: Callable[[int, int], str] | None) -> dict[int, int]:
    """The columns like 3.449, 987, 1.624, each with the row of such a fraction.

    `spell` gives a cell as it was written, where the file keeps that: 1.620 is not 1.62.
    """
    # A look at the first rows rules out nearly every column.
    columns = np.flatnonzero(_could_be_thousands(numbers[:20]).all(axis=0))
    found = {}
    for j in columns[:_COLUMNS_JUDGED].tolist():
        values = numbers[:, j]
        fractions = np.flatnonzero(np.floor(values) < values)
        if not len(fractions) or not _could_be_thousands(values).all():
            continue
        wholes = np.flatnonzero((np.floor(values) == values) & (values != 0))
        if not len(wholes):
            continue
        if spell is None:
            third = np.round(values[fractions] * 1000) % 10 != 0
            larger = np.abs(values[wholes]).max() > np.abs(values[fractions]).max()
            fits = third.mean() >= 0.7 and (larger or 5 * len(wholes) >= len(fractions))
        else:
            # Those that could do with fewer decimals are the test.
            telling = fractions[np.argsort(np.round(values[fractions] * 1000) % 10)[:_CELLS_SPELT]]
            fits = all(_has_three_decimals(spell(row, j)) for row in telling) and not all(
                re.search(r"[.,]", spell(row, j)) for row in wholes[:_CELLS_SPELT]
            )
        if fits:
            found[j] = int(fractions[0])
    return found


def _could_be_thousands(values: np.ndarray) -> np.ndarray:
    size = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).clip(max=1000)
    return (size == 0) | ((size >= 1) & (size < 1000) & (np.round(size, 3) == size))


def _has_three_decimals(word: str) -> bool:
    return re.search(r"\d[.,]\d{3}(?!\d)", word) is not None
