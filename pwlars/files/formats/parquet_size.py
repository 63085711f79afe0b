"""Measures a Parquet file from its footer, which the library does not show.

A few kilobytes can stand for a billion equal cells, or for a million copies of one long text.
"""

from collections import Counter
from typing import Any

from pwlars.files.limits import MAX_UNPACKED_BYTES, check_cells, check_shape, check_unpacked_size

_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _LIST, _SET, _STRUCT = 1, 2, 3, 7, 8, 9, 10, 12
_TEXT_TYPES = (6, 7)
_MOST_BATCH_ROWS = 2**16


class _Thrift:
    """Reads Thrift's compact protocol: a struct becomes a dict by field number."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._data[self._at]
            self._at += 1
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    def _byte(self) -> int:
        self._at += 1
        return self._data[self._at - 1]

    def value(self, kind: int) -> Any:
        if kind == _STRUCT:
            fields, number = {}, 0
            while head := self._byte():
                number = number + (head >> 4) if head >> 4 else self._varint() >> 1
                fields[number] = None if head & 15 in (_TRUE, _FALSE) else self.value(head & 15)
            return fields
        if kind in (_LIST, _SET):
            head = self._byte()
            return [
                self.value(head & 15)
                for _ in range(self._varint() if head >> 4 == 15 else head >> 4)
            ]
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind in (_DOUBLE, _BINARY):
            length = 8 if kind == _DOUBLE else self._varint()
            self._at += length
            return self._data[self._at - 1]
        # Sizes and counts are not negative, so the sign bit is dropped.
        return self._varint() >> 1


def safe_batch_size(content: bytes) -> int:
    """Refuse a file that is over a limit, or say how many rows can be unpacked at a time."""
    length = int.from_bytes(content[-8:-4], "little")
    groups = _Thrift(content[-8 - length : -8]).value(_STRUCT).get(4, [])
    # The numbers are those of parquet.thrift's RowGroup, ColumnChunk and ColumnMetaData.
    chunks = [(j, chunk[3]) for group in groups for j, chunk in enumerate(group[1])]
    check_shape(sum(group[3] for group in groups), max((j + 1 for j, _ in chunks), default=0))
    check_cells(sum(chunk[5] for _, chunk in chunks))
    check_unpacked_size(sum(chunk[6] for _, chunk in chunks))
    longest: Counter[int] = Counter()
    for j, chunk in chunks:
        if chunk[1] in _TEXT_TYPES:
            longest[j] = max(longest[j], chunk[6])
    # No text is longer than its chunk.
    return max(1, min(_MOST_BATCH_ROWS, MAX_UNPACKED_BYTES // 4 // max(longest.total(), 1)))
