"""Exposures that are not fitted as such: an offset without its logarithm, or a mere column."""

import re
from collections.abc import Iterable

import numpy as np

from pwlars.families import FAMILIES
from pwlars.inference.checks.records import Column, some_rows
from pwlars.paths.problem.sample import Sample
from pwlars.text import words_of

CLEAR_GAIN = 10  # In deviance over dispersion: a likelihood ratio of about 150.
FAR_WORSE = 1.25  # The ratio of deviances that it takes if the values could be logarithms.
WRITTEN_DIGITS = 2  # Times and sizes are written with few decimals, and logarithms with many.
_LOG_NAME = re.compile(r"\b(log|ln\b|lg\b)")
_EXPOSURE_NAME = re.compile(
    r"\b(expected|exposures?|population|pop|inhabitants|at ?risk|follow ?up|p ?y(ea)?rs?|"
    r"(person|patient) ?(time|years?|yrs?|months?|weeks?|days?|hours?))\d*\b"
)
_RATIO_NAME = re.compile(r"\b(density|growth|rate|ratio|share|per|percent|pct)\b")
FEWEST_ROWS = 8
_POISSON = FAMILIES["poisson"]


def offset_is_exposure(sample: Sample, name: str = "") -> bool:
    """The Poisson deviance of a constant rate with the offset, against that with its logarithm."""
    offset = sample.offset
    if offset is None or sample.family is not _POISSON or _LOG_NAME.search(words_of(name)):
        return False
    # Nothing can happen in no time, so a count at 0 shows that 0 is the logarithm of 1.
    if offset.min() < 0 or sample.y[offset == 0].any():
        return False
    rows = np.flatnonzero(offset > 0)
    rows = rows[some_rows(rows.size)]
    y, offset = sample.y[rows], offset[rows]
    if rows.size < 3 or not y.any():
        return False
    as_given, logged = _deviance(y, offset), _deviance(y, np.log(offset))
    dispersion = max(logged / (rows.size - 1), 1.0)
    is_round = np.allclose(offset, offset.round(WRITTEN_DIGITS), rtol=0)
    is_clear = as_given - logged > CLEAR_GAIN * dispersion
    return is_clear and (is_round or as_given > FAR_WORSE * logged)


def exposure_column(sample: Sample, columns: Iterable[Column]) -> Column | None:
    """Of those named as exposures, the one to which the counts are most nearly proportional."""
    if sample.family is not _POISSON or sample.offset is not None:
        return None
    y = sample.y[some_rows(len(sample.y))]
    named = (c for c in columns if not c.is_category and _is_exposure_name(c.name))
    gains = {column: _gain_as_exposure(y, column.sampled) for column in named}
    return max((c for c in gains if gains[c] > CLEAR_GAIN), key=gains.__getitem__, default=None)


def _is_exposure_name(name: str) -> bool:
    words = words_of(name)
    is_derived = _LOG_NAME.search(words) or _RATIO_NAME.search(words)
    return bool(_EXPOSURE_NAME.search(words) and not is_derived)


def _gain_as_exposure(y: np.ndarray, values: np.ndarray) -> float:
    """The fall in deviance, over the dispersion, from a constant mean to one in proportion.

    It is 0 if the square fits better still. So counts must go as a power from about ½ to 1½.
    """
    if (values < 0).any() or y[values == 0].any():
        return 0.0
    y, logs = y[values > 0], np.log(values[values > 0])
    if y.size < FEWEST_ROWS or not y.any():
        return 0.0
    constant, proportional, square = (_deviance(y, power * logs) for power in (0, 1, 2))
    dispersion = max(proportional / (y.size - 1), 1.0)
    return (constant - proportional) / dispersion if proportional < square else 0.0


def _deviance(y: np.ndarray, offset: np.ndarray) -> float:
    weights = np.ones(y.size)
    intercept = _POISSON.intercept_guess(y, offset, weights)
    return float(_POISSON.deviance(y, intercept + offset, weights))
