"""A caller's DataFrame as the kind of table that a file gives."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.files.table import Table, number_label, quoted

_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}
_DATES = {"datetime64", "datetime", "date"}
_WORDS = {"string", "mixed", "mixed-integer"}


def holds_numbers(frame: pd.DataFrame) -> bool:
    return all(dtype.kind in "fiub" for dtype in set(frame.dtypes.tolist()))


def as_table(frame: pd.DataFrame, name: str) -> Table:
    """The frame's names must be different texts. Its rows are numbered from 1.

    `codes` has the order of each Categorical's levels, as it has for a labelled column of a file.
    """
    frame = frame.reset_index(drop=True)
    others = [own for own, dtype in frame.dtypes.items() if dtype.kind not in "fiub"]
    numbers = frame.drop(columns=others)
    numbers = pd.DataFrame(numbers.to_numpy(float, na_value=np.nan), columns=numbers.columns)
    typed = pd.DataFrame({own: _typed(frame[own]) for own in others}, frame.index)
    codes = {
        own: {_label(level): float(place) for place, level in enumerate(frame[own].cat.categories)}
        for own in others
        if isinstance(frame[own].dtype, pd.CategoricalDtype)
    }
    whole = pd.concat([numbers, typed], axis=1)[frame.columns]
    return Table(name, whole, np.arange(1, len(frame) + 1), format="data in memory", codes=codes)


def as_labels(column: pd.Series) -> pd.Series:
    """Text that is the same for equal values, whatever their type: 1 and 1.0 are one level."""
    return column.astype(object).map(_label, na_action="ignore").astype("str")


def _label(value: object) -> str:
    return number_label(value) if isinstance(value, float) else str(value)


def _typed(column: pd.Series) -> pd.Series:
    """As floats, dates or text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return as_labels(column)
    kind = pd.api.types.infer_dtype(column.dropna())
    if kind in _NUMBERS:
        return pd.Series(column.to_numpy(object, na_value=np.nan), dtype=float)
    if kind in _DATES:
        return pd.to_datetime(column, utc=True).dt.tz_localize(None)
    if kind in _WORDS and all(isinstance(cell, Hashable) for cell in column.tolist()):
        return as_labels(column)
    raise PwlarsError(
        f"{quoted(str(column.name))} holds values such as {quoted(str(column.dropna().iloc[0]))}, "
        "which are neither real numbers, words nor dates. Convert it, or leave it out."
    )
