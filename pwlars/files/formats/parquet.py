"""Reads Parquet files.

arro3 does it at a fifth of pyarrow's size, and without changing how pandas stores text.
"""

import json
from typing import TYPE_CHECKING

import numpy as np

from pwlars.errors import PwlarsError
from pwlars.files.formats.damage import refusing_damage
from pwlars.files.formats.parquet_size import safe_batch_size
from pwlars.files.formats.typed import DAY, TypedColumns, as_text, as_truths
from pwlars.files.limits import check_unpacked_size
from pwlars.files.table import ReadOptions, Table
from pwlars.notes import Note

if TYPE_CHECKING:
    from arro3.core import ChunkedArray, DataType, RecordBatchReader
    from arro3.core import Table as ArrowTable

_DAMAGED = "The Parquet file is damaged, cut off or encrypted. Write it again, or export it as CSV."
_WITHOUT_SCHEMA = "The file's Arrow schema is faulty, so any durations are numbers without a unit."
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(content: bytes, filename: str, options: ReadOptions) -> Table:
    with refusing_damage(_DAMAGED):
        arrow, notes = _load_somehow(content)
        columns, row_names = TypedColumns(arrow.num_rows), None
        columns.notes += notes
        unnamed_index = _unnamed_index(arrow)
        for name, column in zip(arrow.column_names, arrow.columns, strict=True):
            if name == unnamed_index:
                row_names = [cell or "" for cell in _texts(column)]
            else:
                _add(columns, name, column)
    in_effect = ReadOptions(transpose=options.transpose)
    return columns.table(filename, "Parquet file", in_effect, row_names)


def _load_somehow(content: bytes) -> tuple["ArrowTable", list[Note]]:
    """Arrow's schema only refines Parquet's own, and R's nanoparquet has written faulty ones."""
    batch_size = safe_batch_size(content)
    before, key, after = content.rpartition(b"ARROW:schema")
    try:
        with refusing_damage(_DAMAGED):
            reader = _open(content, batch_size)
    except PwlarsError:
        reader = _open(before + key.lower() + after, batch_size)
        return _load(reader), [Note(_WITHOUT_SCHEMA)]
    return _load(reader), []


def _open(content: bytes, batch_size: int) -> "RecordBatchReader":
    from arro3.io import read_parquet

    return read_parquet(content, batch_size=batch_size)


def _load(reader: "RecordBatchReader") -> "ArrowTable":
    from arro3.core import DataType, Table

    schema, batches, size = reader.schema, [], 0
    coded = {
        j: kind.value_type
        for j, kind in enumerate(schema.types)
        if DataType.is_dictionary(kind) and kind.value_type is not None
    }
    for batch in reader:
        # A dictionary's texts are counted as often as they are used.
        size += batch.nbytes + sum(batch[j].cast(kind).nbytes for j, kind in coded.items())
        check_unpacked_size(size)
        batches.append(batch)
    return Table.from_batches(batches, schema=schema)


def _unnamed_index(arrow: "ArrowTable") -> str | None:
    """The column in which pandas has stored row names."""
    stored = json.loads(arrow.schema.metadata.get(b"pandas", b"{}")).get("index_columns")
    name = "__index_level_0__"
    return name if stored in (None, [name]) else None


def _add(columns: TypedColumns, name: str, column: "ChunkedArray") -> None:
    from arro3.core import DataType

    categorical = DataType.is_dictionary(column.type)
    if categorical and column.type.value_type is not None:
        column = column.cast(column.type.value_type)
    kind = column.type
    if DataType.is_string(kind) or DataType.is_large_string(kind) or DataType.is_string_view(kind):
        columns.add(name, as_text(_texts(column)))
    elif DataType.is_boolean(kind):
        columns.add(name, as_truths(_floats(column)))
    elif DataType.is_numeric(kind) or DataType.is_decimal(kind) or DataType.is_null(kind):
        columns.add(name, as_text(_texts(column)) if categorical else _floats(column))
    elif DataType.is_date(kind) or DataType.is_timestamp(kind):
        columns.add_dates(name, _seconds(column, kind))
    elif DataType.is_duration(kind) or DataType.is_time(kind):
        columns.add_durations(name, _seconds(column, kind))
    elif _is_unmarked_text(column):
        columns.add(name, as_text(_texts(column)))
    else:
        columns.leave_out(name)


def _is_unmarked_text(column: "ChunkedArray") -> bool:
    """Older programs store text as plain bytes."""
    from arro3.core import DataType

    kind = column.type
    is_bytes = DataType.is_binary(kind) or DataType.is_large_binary(kind)
    return is_bytes and column.cast(DataType.large_string()).null_count == column.null_count


def _texts(column: "ChunkedArray") -> list[str | None]:
    from arro3.core import DataType

    distinct: dict[str | None, str | None] = {}
    chunks = (chunk.cast(DataType.large_string()).to_pylist() for chunk in column.chunks)
    # Equal texts share their memory.
    return [distinct.setdefault(cell, cell) for chunk in chunks for cell in chunk]


def _floats(column: "ChunkedArray") -> np.ndarray:
    from arro3.core import DataType

    chunks = column.cast(DataType.float64()).chunks
    parts = [np.array(x.to_pylist(), dtype=float) if x.null_count else x.to_numpy() for x in chunks]
    return np.concatenate([np.zeros(0), *parts])


def _seconds(column: "ChunkedArray", kind: "DataType") -> np.ndarray:
    from arro3.core import DataType

    ticks = _floats(column.cast(DataType.int32() if kind.bit_width == 32 else DataType.int64()))
    return (
        ticks * DAY if DataType.is_date32(kind) else ticks / _TICKS_A_SECOND[kind.time_unit or "ms"]
    )
