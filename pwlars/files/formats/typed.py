"""What the formats that store each column's type have in common."""

from dataclasses import replace

from pwlars.files.frame_builder import assemble
from pwlars.files.raw_table import RawTable
from pwlars.files.table import Table
from pwlars.files.transposing import transposition_offer


def oriented(table: Table, transpose: bool) -> Table:
    """The table transposed if that is asked for, or else with the offer if it looks that way."""
    if not transpose:
        return replace(table, notes=(*table.notes, *transposition_offer(table.frame)))
    raw = RawTable.of_frame(table.frame)
    raw.notes += table.notes
    turned = assemble(raw, table.name, table.format, replace(table.options, transpose=True))
    return replace(turned, sheets=table.sheets)
