"""Numbers and missing values as people write them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Missing in any column.
MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "?", ".", "#N/A", "#NA", "<NA>", "NULL", "null"]
)
# Missing among numbers, whatever the case; among words these could be real answers.
_MISSING_AMONG_NUMBERS = frozenset(
    [
        *("na", "n/a", "nan", "-nan", "n.a.", "n.a", "null", "none", "missing", "unknown", "\\n"),
        *("-", "--", "---", "–", "—", "−", "..", "...", "…", "#div/0!", "#value!", "#ref!"),
        *("#num!", "#null!", "#name?", "#nv", "#n/d"),
    ]
)
OTHER_DECIMAL = {".": ",", ",": "."}
_INFINITE = re.compile(r"(?i)[-+−]?(inf|infinity|∞)")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[£€¥￥₹₩₽₺₪₫฿¢]|USD|EUR|GBP|CHF|JPY|CNY|INR|SEK|NOK|DKK|kr\.?|zł|Kč)"
_TO_NINES = str.maketrans("0123456789\x01", "99999999990")
# Full-width forms, as East Asian keyboards type them, and the Unicode minus.
_TO_ASCII = {0xFF01 + i: 0x21 + i for i in range(94)} | {ord("−"): ord("-")}
# These two settle nearly every word, in a fraction of the full patterns' time.
_PLAIN, _DIGIT = re.compile(r"-?[0-9]+(?:[.,][0-9]*)?"), re.compile("[0-9]")
_LEADING_ZERO = re.compile(r"0(?<![0-9.,]0)")


def _pattern(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), re.escape(OTHER_DECIMAL[decimal])
    return re.compile(
        rf"""'?(?P<bracket>\()?(?P<sign>[-+−–])?\s?(?P<before>{_CURRENCY}|%)?\s*(?P<late>[-−])?
        (?P<digits>
            (?: [1-9][0-9]{{0,2}} (?P<group>[{group}'’ \u00a0\u202f\u2009]) [0-9]{{3}}
                (?:(?P=group)[0-9]{{3}})*
              | [1-9][0-9]? (?P<lakh>{group}) (?:[0-9]{{2}}{group})+ [0-9]{{3}}
              | [0-9]+
              | (?={point}[0-9])
            ) (?:{point}[0-9]*)? (?:[eE][-+−]?[0-9]+)?
        )
        (?P<trailing>(?(sign)(?!)|[-−]))?\s*(?P<after>{_CURRENCY}|%)?(?(bracket)\))""",
        re.VERBOSE,
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in OTHER_DECIMAL}


class Parsed(NamedTuple):
    """`values` is NaN for words that are not numbers; `missing` marks those that mean no value.

    `units` has the percent and currency signs met, and "" if some number had none. `examples`
    has a word with a "thousands" separator and an "accounting" negative, if there are any.
    """

    values: np.ndarray
    missing: np.ndarray
    units: set[str]
    examples: dict[str, str]


def _in_ascii(text: str) -> str:
    return text if text.isascii() else text.translate(_TO_ASCII)


def is_number(word: str) -> bool:
    """Under either decimal mark."""
    if _PLAIN.fullmatch(word):
        return True
    word = _in_ascii(word)
    return bool(_DIGIT.search(word)) and any(each.fullmatch(word) for each in _PATTERNS.values())


def is_missing(word: str) -> bool:
    return word in MISSING or word.casefold() in _MISSING_AMONG_NUMBERS


def _shapes(joined: str) -> list[str]:
    """Each word with its digits as nines, but for a leading zero: 0,123 is no thousand."""
    return _LEADING_ZERO.sub("\x01", joined.replace("\x01", "?")).translate(_TO_NINES).split("\0")


def parse_numbers(words: Sequence[str], decimal: str) -> Parsed:
    """Read trimmed words as numbers.

    Words that differ only in their digits share a shape, which is matched once for them all.
    """
    joined = _in_ascii("\0".join(words))
    by_shape: dict[str, list[int]] = {}
    for position, shape in enumerate(_shapes(joined) if words else []):
        by_shape.setdefault(shape, []).append(position)
    plain = joined.split("\0")
    parsed = Parsed(np.full(len(words), np.nan), np.zeros(len(words), dtype=bool), set(), {})
    for shape, positions in by_shape.items():
        if match := _PATTERNS[decimal].fullmatch(shape):
            parsed.values[positions] = _values([plain[i] for i in positions], match, decimal)
            parsed.units.add(match["before"] or match["after"] or "")
            if match["group"] == OTHER_DECIMAL[decimal] or match["lakh"]:
                parsed.examples.setdefault("thousands", words[positions[0]])
            if match["bracket"] or match["trailing"]:
                parsed.examples.setdefault("accounting", words[positions[0]])
        elif _INFINITE.fullmatch(shape):
            parsed.values[positions] = np.inf
        elif is_missing(words[positions[0]]):
            parsed.missing[positions] = True
    return parsed


def _values(words: list[str], shape: re.Match[str], decimal: str) -> np.ndarray:
    start, stop = shape.span("digits")
    digits = "\0".join([word[start:stop] for word in words])
    if group := shape["group"] or shape["lakh"]:
        digits = digits.replace(group, "")
    values = np.array(list(map(float, digits.replace(decimal, ".").split("\0"))))
    negative = any(shape.group("bracket", "late", "trailing")) or shape["sign"] not in (None, "+")
    return -values if negative else values


def detect_decimal(words: Sequence[str], separator: str | None) -> tuple[str, str | None]:
    """The decimal mark that a sample of cells points to, and a doubtful cell if it is a guess."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, str] = {}
    shapes = _shapes(_in_ascii("\0".join(words)))
    for shape, times in Counter(shapes).items():
        if "." not in shape and "," not in shape:
            continue
        fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(shape)]
        if len(fits) == 1:
            votes[fits[0]] += times
        elif fits:
            doubtful.setdefault("," if "," in shape else ".", words[shapes.index(shape)])
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), None
    if "," in doubtful:
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        return ("," if separator == ";" else "."), doubtful[","]
    return ".", None if separator == "," else doubtful.get(".")
