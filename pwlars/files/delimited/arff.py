"""Weka's ARFF: a list of attributes, then comma-separated rows, which may be sparse."""

import re
from typing import NamedTuple

from pwlars.errors import PwlarsError
from pwlars.files.limits import check_shape

_START = re.compile(rb"(?i)(?:\s*+%[^\n]*+)*+\s*+@relation\b")
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"(?i)\s*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)")
_TOKEN = re.compile(rf"""{_QUOTED}|%.*|[{{}},]|[^\s,{{}}%][^\s,{{}}]*+""")
_NEEDS_CARE = re.compile(r"""['"%{\s]""")


class Arff(NamedTuple):
    """`data` is CSV with the file's line numbers. `nominal` has those attributes' positions."""

    data: bytes
    header_row: int
    nominal: list[int]


def is_arff(data: bytes) -> bool:
    return _START.match(data) is not None


def as_csv(data: bytes) -> Arff:
    """The names take the place of the line '@data'."""
    lines = data.decode().split("\n")
    start = next((i for i, x in enumerate(lines) if x.strip().lower().startswith("@data")), None)
    attributes = [match for line in lines[:start] if (match := _ATTRIBUTE.match(line))]
    if start is None or not attributes:
        raise PwlarsError(
            "The ARFF file has no attributes or no @data line. Check that it is whole."
        )
    if any(match[2].lower().startswith("relational") for match in attributes):
        raise PwlarsError("The ARFF file has tables within its rows. Export it as CSV from Weka.")
    nominal = [j for j, match in enumerate(attributes) if match[2].startswith("{")]
    # What a sparse row leaves out is zero, or a nominal attribute's first value.
    zeros = [_field(_TOKEN.findall(x[2])[1]) if x[2].startswith("{") else "0" for x in attributes]
    rows = [line.strip() for line in lines[start + 1 :]]
    check_shape(sum(row[:1] not in "%" for row in rows), len(attributes))
    written = [
        _row(row, zeros, line) if _NEEDS_CARE.search(row) else row
        for line, row in enumerate(rows, start=start + 2)
    ]
    header = ",".join(_field(match[1]) for match in attributes)
    return Arff("\n".join([*[""] * start, header, *written]).encode(), start + 1, nominal)


def _field(token: str) -> str:
    if token[0] in "'\"" and token[0] == token[-1]:
        token = re.sub(r"\\(.)", lambda match: " " if match[1] in "nrt" else match[1], token[1:-1])
    return '"' + token.replace('"', '""') + '"' if re.search(r'[",]', token) else token


def _row(row: str, zeros: list[str], line: int) -> str:
    tokens = [token for token in _TOKEN.findall(row) if token != "," and token[0] != "%"]
    if "{" in tokens[1:]:
        raise PwlarsError(
            f"Line {line} gives its row a weight. Make the weights an attribute of their own."
        )
    if tokens[:1] != ["{"]:
        return ",".join(map(_field, tokens))
    cells = zeros.copy()
    try:
        for position, token in zip(tokens[1:-1:2], tokens[2:-1:2], strict=True):
            cells[int(position)] = _field(token)
    except (ValueError, IndexError) as error:
        raise PwlarsError(f"Line {line} is not a sparse row of ARFF. Correct it.") from error
    return ",".join(cells)
