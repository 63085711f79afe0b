"""The user's choices about which columns play which part."""

import difflib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pwlars.errors import PwlarsError
from pwlars.files.table import quoted, quoted_list

_NAME_LISTS = ("include", "exclude", "categorical", "adjust_for")


@dataclass(frozen=True)
class ModelSpec:
    """Stored as differences from the defaults, so that it stays small for wide tables.

    Predictors are the default columns (none if `start_empty`), plus `include`, less `exclude`.
    The response outranks `adjust_for`, which outranks both lists. A response of None is guessed.
    """

    response: str | None = None
    start_empty: bool = False
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    adjust_for: tuple[str, ...] = ()
    missing: Literal["drop", "mean"] = "drop"
    missing_codes: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.response is not None and not isinstance(self.response, str):
            raise PwlarsError(f"Give the response as a column name, not {self.response!r}.")
        if not isinstance(self.start_empty, bool):
            raise PwlarsError(f"start_empty must be true or false, not {self.start_empty!r}.")
        if self.missing not in ("drop", "mean"):
            raise PwlarsError(f"Missing values are handled by drop or mean, not {self.missing!r}.")
        for name in _NAME_LISTS:
            names = getattr(self, name)
            if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
                raise PwlarsError(f"{name} must be a list of column names.")
            object.__setattr__(self, name, tuple(names))
        object.__setattr__(self, "missing_codes", _finite_numbers(self.missing_codes))

    def check_names(self, columns: Sequence[str]) -> None:
        """Raise for a name that the table lacks, suggesting what may have been meant."""
        known = set(columns)
        named = [] if self.response is None else [self.response]
        for name in named + [name for part in _NAME_LISTS for name in getattr(self, part)]:
            if name not in known:
                raise PwlarsError(f"There is no column {quoted(name)}. {suggest(name, columns)}")


def suggest(name: str, columns: Sequence[str]) -> str:
    by_folded = {column.casefold(): column for column in columns}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=3)
    if close:
        return f"Did you mean {' or '.join(quoted(by_folded[match]) for match in close)}?"
    return f"The columns are {quoted_list(columns)}."


def _finite_numbers(codes: object) -> tuple[float, ...]:
    try:
        if isinstance(codes, list | tuple) and all(math.isfinite(code) for code in codes):
            return tuple(float(code) for code in codes)
    except (TypeError, OverflowError):
        pass
    raise PwlarsError(f"Missing codes must be a list of numbers such as -999, not {codes!r}.")
