"""Reads SPSS, Stata and SAS files, with their value labels and missing codes."""

import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.files.code_pages import guess_code_page
from pwlars.files.formats import sheets
from pwlars.files.formats.damage import refusing_damage
from pwlars.files.formats.typed import DAY, TypedColumns, Values, as_text
from pwlars.files.limits import check_shape
from pwlars.files.table import ReadOptions, Table, number_label, quoted, quoted_list, unique_names
from pwlars.files.values.mixed_columns import tidy
from pwlars.files.values.numerals import is_number
from pwlars.notes import Note
from pwlars.text import listing


class _Calendar(NamedTuple):
    """Patterns for the display formats of times, and the units that they count in, in seconds."""

    durations: str
    moments: str
    dates: str
    origin: str
    tick: float = 1
    date_tick: float = DAY


_SPSS = _Calendar(
    r"[DM]?TIME[\d.]*", r"(DATETIME|YMDHMS)[\d.]*", r"[AEJS]?DATE\d*", "1582-10-14", date_tick=1
)
_STATA = _Calendar(
    r"%-?t[cC]([Hh][Hh]|MM|mm|SS|ss|[aApP]\.?[mM]|[s:._])+",
    r"%-?t[cC].*",
    r"%-?t?d.*",
    "1960-01-01",
    tick=0.001,
)
_SAS = _Calendar(
    r"(TIME|TIMEAMPM|HHMM|MMSS|HOUR|TOD|(IS|E|B)8601TM)[\d.]*",
    r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|(IS|E|B)8601D[TN])[\d.]*",
    r"(DATE|WEEKDAT[EX]|WORDDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(IS|E|B)8601DA)[\d.]*",
    "1960-01-01",
)


class Package(NamedTuple):
    """One file format: how it begins, its name, and pyreadstat's function for it."""

    start: bytes
    description: str
    reader: str
    calendar: _Calendar


_PACKAGES = [
    Package(rb"\$FL[23]", "SPSS file (.sav)", "read_sav", _SPSS),
    Package(rb"(?s).{40}ASCII SPSS PORT FILE", "SPSS portable file (.por)", "read_por", _SPSS),
    Package(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata file (.dta)", "read_dta", _STATA),
    Package(rb"\0{12}\xc2\xea\x81\x60", "SAS file (.sas7bdat)", "read_sas7bdat", _SAS),
    Package(rb"HEADER RECORD\*{7}LIB", "SAS transport file (.xpt)", "read_xport", _SAS),
]
_MEANS_MISSING = re.compile(r"(?i)missing|refus|don.?t know|no answer|not applicable|unknown")
_CARD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
# Read in this encoding, every byte comes through, and any of Python's codecs can then be applied.
_BYTES = "ISO-8859-1"


def find_package(content: bytes) -> Package | None:
    return next((package for package in _PACKAGES if re.match(package.start, content)), None)


def read_statistical(
    content: bytes, filename: str, options: ReadOptions, package: Package
) -> Table:
    members = _data_sets(content) if package.reader == "read_xport" else {}
    sheet = sheets.choose(list(members), options.sheet, "data set") if members else None
    raw, meta, encoding, notes = _load(members[sheet] if sheet else content, package, options)
    columns, labelled, undeclared = TypedColumns(len(raw)), [], []
    for name, stored in raw.items():
        values, labels = _convert(stored), meta.variable_value_labels.get(name, {})
        if labels and (named := _apply_labels(pd.Series(values), labels)):
            columns.add(name, *named)
            labelled.append(name)
        else:
            _add(columns, name, values, meta.original_variable_types.get(name), package.calendar)
            undeclared += _undeclared(name, values, labels)
        columns.describe(meta.column_names_to_labels.get(name))
    columns.notes += sheets.choice_note(list(members), sheet or "", options.sheet, "data set")
    columns.notes += notes + _notes(labelled, list(meta.missing_ranges), undeclared)
    in_effect = ReadOptions(encoding=encoding, sheet=sheet, transpose=options.transpose)
    return columns.table(filename, package.description, in_effect, sheets=list(members))


def _data_sets(content: bytes) -> dict[str, bytes]:
    """Each of several as a transport file of its own; pyreadstat would read on past the first."""
    found = [match for match in _MEMBER.finditer(content) if match.start() % _CARD == 0]
    if len(found) < 2:
        return {}
    starts = [match.start() for match in found]
    names = [
        content[match.start() + 2 * _CARD + 8 :][: 32 if match[1] == b"V8" else 8]
        for match in found
    ]
    parts = [
        content[: starts[0]] + content[a:b]
        for a, b in zip(starts, [*starts[1:], None], strict=True)
    ]
    unique = unique_names([name.decode("latin-1").strip() or "unnamed" for name in names])
    return dict(zip(unique, parts, strict=True))


def _load(
    content: bytes, package: Package, options: ReadOptions
) -> tuple[pd.DataFrame, Any, str | None, list[Note]]:
    """The cells, pyreadstat's metadata, the encoding, and a note if that is a guess."""
    import pyreadstat

    damaged = (
        f"The {package.description} is damaged or cut off. Save it again, or export it as CSV."
    )
    # Transport files are written in whole cards, and do not say how many rows they have.
    if package.reader == "read_xport" and len(content) % _CARD:
        raise PwlarsError(damaged)
    has_encoding = package.reader != "read_por"
    encoding, notes = options.encoding if has_encoding else None, []
    with tempfile.TemporaryDirectory(prefix="pwlars-") as folder, refusing_damage(damaged):
        path = Path(folder, "upload")
        path.write_bytes(content)
        try:
            raw, meta = _read(path, package, {"encoding": _BYTES} if encoding else {})
        except (UnicodeError, pyreadstat.ReadstatError):
            if encoding or not has_encoding:
                raise
            # The file may be sound, but in another encoding than it declares.
            raw, meta = _read(path, package, {"encoding": _BYTES})
            encoding, note = guess_code_page(_all_text(raw, meta).encode(_BYTES))
            notes.append(note)
    if len(raw) < (meta.number_rows or 0):
        raise PwlarsError(damaged)
    if encoding:
        return _recode(raw, meta, encoding), meta, encoding, notes
    return raw, meta, _declared_encoding(meta) if has_encoding else None, notes


def _read(path: Path, package: Package, choices: dict[str, str]) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read = getattr(pyreadstat, package.reader)
    spss = {"user_missing": True} if package.reader == "read_sav" else {}
    _, stated = read(str(path), metadataonly=True, **choices, **spss)
    check_shape(stated.number_rows or 0, stated.number_columns)
    raw, meta = read(str(path), disable_datetime_conversion=True, **choices)
    meta.missing_ranges, meta.number_rows = stated.missing_ranges, stated.number_rows
    return raw, meta


def _declared_encoding(meta: Any) -> str | None:
    try:
        return ReadOptions(encoding=(meta.file_encoding or "").lower() or None).encoding
    except PwlarsError:
        # Python has no name for it.
        return None


def _all_text(raw: pd.DataFrame, meta: Any) -> str:
    labels = (label for labels in meta.variable_value_labels.values() for label in labels.values())
    cells = (
        cell
        for _, column in raw.select_dtypes(exclude="number").items()
        for cell in column.unique()
    )
    texts = [*raw, *meta.column_labels, *labels, *cells]
    return "\n".join(text for text in texts if isinstance(text, str))


def _recode(raw: pd.DataFrame, meta: Any, encoding: str) -> pd.DataFrame:
    """Decode what was read as bytes. `meta` is changed in place."""

    def decoded(item: Any) -> Any:
        if isinstance(item, dict):
            return {decoded(key): decoded(value) for key, value in item.items()}
        return item.encode(_BYTES).decode(encoding) if isinstance(item, str) else item

    parts = ("variable_value_labels", "original_variable_types", "column_names_to_labels")
    try:
        for part in (*parts, "missing_ranges"):
            setattr(meta, part, decoded(getattr(meta, part)))
        for name in raw.select_dtypes(exclude="number"):
            raw[name] = raw[name].map(decoded)
        return raw.rename(columns=decoded)
    except UnicodeError as error:
        raise PwlarsError(f"The file's text is not {encoding}. Choose another encoding.") from error


def _convert(values: pd.Series) -> Values:
    present = values.dropna()
    if present.empty or not isinstance(present.iloc[0], str):
        return values.to_numpy(dtype=float, na_value=np.nan)
    return as_text(values.to_numpy(dtype=object))


def _add(
    columns: TypedColumns, name: str, values: Values, shown: str | None, calendar: _Calendar
) -> None:
    """Times are stored as plain numbers; only the format in which they are shown tells."""
    shown = shown if shown and values.dtype.kind == "f" else ""
    origin = np.datetime64(calendar.origin, "s").astype(float)
    if re.fullmatch(calendar.durations, shown):
        columns.add_durations(name, values * calendar.tick)
    elif re.fullmatch(calendar.moments, shown):
        columns.add_dates(name, origin + values * calendar.tick)
    elif re.fullmatch(calendar.dates, shown):
        columns.add_dates(name, origin + np.floor(values * (calendar.date_tick / DAY) + 1e-9) * DAY)
    else:
        columns.add(name, values)


def _apply_labels(
    values: pd.Series, labels: dict[Any, str]
) -> tuple[Values, dict[str, float]] | None:
    """Codes as their labels, with the way back; None for a measurement with a few labels on it."""
    present = sorted(values.dropna().unique())
    if values.dtype.kind != "f":
        names = unique_names(tidy([labels.get(code) or str(code) for code in present]))
        return values.map(dict(zip(present, names, strict=True))).astype("str").array, {}
    if not present or any(code not in labels for code in present):
        return None
    names = unique_names(tidy([labels[code] or number_label(code) for code in present]))
    if all(map(is_number, names)):
        return None
    named = values.map(dict(zip(present, names, strict=True))).astype("str")
    return named.array, dict(zip(names, map(float, present), strict=True))


def _undeclared(name: str, values: Values, labels: dict[Any, str]) -> list[str]:
    return [
        f"{number_label(code)} in {quoted(name)} ({quoted(label)})"
        for code, label in labels.items()
        if values.dtype.kind == "f" and _MEANS_MISSING.search(label) and (values == code).any()
    ]


def _notes(labelled: list[str], with_codes: list[str], undeclared: list[str]) -> list[Note]:
    notes = []
    if labelled:
        notes.append(Note(f"Value labels replace the codes in {quoted_list(labelled)}."))
    if with_codes:
        names = quoted_list(with_codes)
        notes.append(
            Note(f"The missing codes that the file declares for {names} count as missing.")
        )
    if undeclared:
        text = (
            f"Going by its label, {listing(undeclared)} stands for a missing value, but the file "
            "does not declare it so and it is used as a number; if it is missing, declare it there."
        )
        notes.append(Note(text, warning=True))
    return notes
