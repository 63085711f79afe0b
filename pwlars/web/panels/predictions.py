"""Predictions of the chosen model for new rows."""

from pathlib import PurePath
from typing import Any

import numpy as np

from pwlars import text
from pwlars.export import csv_text
from pwlars.files import Table
from pwlars.files.table import unique_names
from pwlars.web.server.workspace import Context


def predict(context: Context, table: Table) -> dict[str, Any]:
    """Every row of the table with its prediction, as CSV, and what the user should know."""
    model, design = context.model, context.study.design
    encoded = design.encode(table, model.terms)
    predicted = model.predict(encoded.X)

    frame, taken = table.frame, list(table.frame.columns)
    row_names, column = unique_names(["row", f"predicted {design.response}"], taken)
    # Ids and counts were read as floats, and must not come back as 1000.0.
    numbers = frame.select_dtypes("float").fillna(0)
    whole = numbers.columns[((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()]
    frame = frame.astype(dict.fromkeys(whole, "Int64")).assign(**{column: predicted})
    if frame.index.name or frame.index.tolist() != list(range(len(frame))):
        frame.insert(0, row_names, frame.index)

    done = int(np.isfinite(predicted).sum())
    summary = (
        f"Predicted {done:,} of {text.count(len(frame), 'row')} with the model at "
        f"α = {text.alpha(model.alpha)}, λ = {text.number(model.lam)}."
    )
    if encoded.y is not None and np.isfinite(errors := encoded.y.to_numpy() - predicted).any():
        summary += f" Their mean squared error is {text.number(np.nanmean(errors**2))}."
    warnings = [note.text for note in (*table.notes, *encoded.notes) if note.warning]
    return {
        "filename": f"{PurePath(table.name).stem}-predictions.csv",
        "csv": csv_text(frame),
        "notes": [summary, *warnings],
    }
