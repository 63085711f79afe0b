"""Reads SPSS, Stata and SAS files, with their value labels and missing codes."""

import datetime
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.files.limits import check_shape
from pwlars.files.table import ReadOptions, Table, number_label, quoted, quoted_list, unique_names
from pwlars.files.values.mixed_columns import MixedColumn, tidy
from pwlars.files.values.numerals import is_number
from pwlars.notes import Note
from pwlars.text import listing


class Package(NamedTuple):
    """One file format: how it begins, its name, and pyreadstat's function for it."""

    start: re.Pattern[bytes]
    description: str
    reader: str


_PACKAGES = [
    Package(re.compile(rb"\$FL[23]"), "SPSS file (.sav)", "read_sav"),
    Package(
        re.compile(rb".{40}ASCII SPSS PORT FILE", re.S), "SPSS portable file (.por)", "read_por"
    ),
    Package(re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"), "Stata file (.dta)", "read_dta"),
    Package(re.compile(rb"\0{12}\xc2\xea\x81\x60"), "SAS file (.sas7bdat)", "read_sas7bdat"),
    Package(re.compile(rb"HEADER RECORD\*{7}LIB"), "SAS transport file (.xpt)", "read_xport"),
]
_MEANS_MISSING = re.compile(r"(?i)missing|refus|don.?t know|no answer|not applicable|unknown")


def find_package(content: bytes) -> Package | None:
    return next((package for package in _PACKAGES if package.start.match(content)), None)


def read_statistical(
    content: bytes, filename: str, options: ReadOptions, package: Package
) -> Table:
    raw, meta = _load(content, package, options.encoding)
    columns, codes = {}, {}
    for name, values in raw.items():
        labels = meta.variable_value_labels.get(name, {})
        columns[name] = _convert(values)
        if labels and (labelled := _apply_labels(columns[name], labels)):
            columns[name], codes[name] = labelled
    frame = pd.DataFrame(columns)
    encoding = options.encoding or (meta.file_encoding or "").lower() or None
    return Table(
        filename,
        frame,
        np.arange(1, len(frame) + 1),
        tuple(_notes(frame, meta, codes)),
        package.description,
        _options_in_effect(encoding if package.reader != "read_por" else None),
        codes={name: scores for name, scores in codes.items() if scores},
    )


def _options_in_effect(encoding: str | None) -> ReadOptions:
    try:
        return ReadOptions(encoding=encoding)
    except PwlarsError:
        # The file declares an encoding that Python has no name for.
        return ReadOptions()


def _load(content: bytes, package: Package, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read = getattr(pyreadstat, package.reader)
    choices = {"encoding": encoding} if encoding and package.reader != "read_por" else {}
    spss = {"user_missing": True} if package.reader == "read_sav" else {}
    damaged = PwlarsError(
        f"The {package.description} is damaged, cut off or in another encoding. "
        "Save it again, or export it as CSV."
    )
    # Transport files are written in whole 80-byte cards, and do not say how many rows they have.
    if package.reader == "read_xport" and len(content) % 80:
        raise damaged
    with tempfile.TemporaryDirectory(prefix="pwlars-") as folder:
        path = Path(folder, "upload")
        path.write_bytes(content)
        try:
            _, stated = read(str(path), metadataonly=True, **choices, **spss)
            check_shape(stated.number_rows or 0, stated.number_columns)
            raw, meta = read(str(path), **choices)
        except PwlarsError:
            raise
        except Exception as error:
            raise damaged from error
    if len(raw) < (stated.number_rows or 0):
        raise damaged
    if raw.empty:
        raise PwlarsError(
            f"The {package.description} has no rows. Check that it is the right file."
        )
    check_shape(*raw.shape)
    meta.missing_ranges = stated.missing_ranges
    return raw, meta


def _convert(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "iufb":
        numbers = values.astype(float)
        return numbers.where(np.isfinite(numbers))
    present = values.dropna()
    if present.empty:
        return pd.Series(np.nan, values.index)
    if isinstance(present.iloc[0], datetime.date):
        return values.astype("datetime64[us]")
    if isinstance(present.iloc[0], int | float):
        return values.astype(float)
    texts = values.astype("str").to_numpy(dtype=object)
    column = MixedColumn(np.full(len(values), np.nan), texts, ".", fixed=True)
    return pd.Series(column.as_text(), values.index)


def _apply_labels(
    values: pd.Series, labels: dict[Any, str]
) -> tuple[pd.Series, dict[str, float]] | None:
    """Codes as their labels, with the way back; None for a measurement with a few labels on it."""
    present = sorted(values.dropna().unique())
    if values.dtype.kind != "f":
        names = unique_names(tidy([labels.get(code) or str(code) for code in present]))
        return values.map(dict(zip(present, names, strict=True))).astype("str"), {}
    if not present or any(code not in labels for code in present):
        return None
    names = unique_names(tidy([labels[code] or number_label(code) for code in present]))
    if all(map(is_number, names)):
        return None
    named = values.map(dict(zip(present, names, strict=True))).astype("str")
    return named, dict(zip(names, map(float, present), strict=True))


def _notes(frame: pd.DataFrame, meta: Any, labelled: dict[str, dict[str, float]]) -> list[Note]:
    notes = []
    if labelled:
        notes.append(Note(f"Value labels replace the codes in {quoted_list(list(labelled))}."))
    if meta.missing_ranges:
        names = quoted_list(list(meta.missing_ranges))
        notes.append(
            Note(f"The missing codes that the file declares for {names} count as missing.")
        )
    undeclared = [
        f"{number_label(code)} in {quoted(name)} ({quoted(label)})"
        for name, labels in meta.variable_value_labels.items()
        if frame[name].dtype.kind == "f"
        for code, label in labels.items()
        if _MEANS_MISSING.search(label) and (frame[name] == code).any()
    ]
    if undeclared:
        text = (
            f"Going by its label, {listing(undeclared)} stands for a missing value, but the file "
            "does not declare it so and it is used as a number; if it is missing, declare it there."
        )
        notes.append(Note(text, warning=True))
    return notes
