"""Where a table comes from, and what is known about it."""

from dataclasses import dataclass, field

from pwlars import files
from pwlars.files import Table


@dataclass(frozen=True, eq=False)
class Source:
    """A table, with what is known about it besides its cells."""

    table: Table
    title: str
    description: str = ""
    citation: str = ""
    response: str | None = None
    convention: str = "glmnet"
    column_descriptions: dict[str, str] = field(default_factory=dict)
    held_out: Table | None = None
    signals: frozenset[str] = frozenset()


def bundled_source(key: str) -> Source:
    entry = files.catalogue()[key]
    return Source(
        files.dataset_table(key),
        entry.title,
        entry.description,
        entry.source,
        entry.response,
        entry.convention,
        entry.columns,
        files.dataset_test_table(key),
    )
