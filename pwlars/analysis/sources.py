"""Where a table comes from, and what is known about it."""

from dataclasses import dataclass, field, replace

from pwlars import files
from pwlars.design import ModelSpec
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
    family: str | None = None  # Of its own response, as is the event column.
    event: str | None = None

    def completed(self, spec: ModelSpec) -> ModelSpec:
        """The choices, with this source's own outcome where none was made."""
        spec = replace(spec, response=spec.response or self.response)
        if spec.response != self.response or spec.family not in (None, self.family):
            return spec
        return replace(spec, family=self.family, event=spec.event or self.event)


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
        family=entry.family,
        event=entry.event,
    )
