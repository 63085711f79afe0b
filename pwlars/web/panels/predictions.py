"""Predictions of the chosen model for new rows."""

from pathlib import PurePath
from typing import Any

import numpy as np

from pwlars import text
from pwlars.analysis.held_out import error_on
from pwlars.design import Design
from pwlars.export import csv_text
from pwlars.files import Table
from pwlars.files.table import unique_names
from pwlars.inference.model import Model
from pwlars.web.server.workspace import Context


def _predicted(design: Design, model: Model, values: np.ndarray) -> dict[str, np.ndarray]:
    """By the names of their columns, on the model's own scale first."""
    name = design.y.name if model.family.least_squares else model.family.words.prediction
    columns = {f"predicted {name}": values}
    if design.response_logged:
        with np.errstate(over="ignore"):
            columns[f"predicted {design.response}"] = np.exp(values)
    return columns


def predict(context: Context, table: Table) -> dict[str, Any]:
    """Every row of the table with its prediction, as CSV, and what the user should know."""
    model, design = context.model, context.study.design
    encoded = design.encode(table, model.terms)
    columns = _predicted(design, model, model.predict(encoded.X, encoded.offset))
    predicted = next(iter(columns.values()))

    frame = table.frame
    row_names, *names = unique_names(["row", *columns], list(frame.columns))
    # Ids and counts were read as floats, and must not come back as 1000.0.
    numbers = frame.select_dtypes("float").fillna(0)
    whole = numbers.columns[((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()]
    frame = frame.astype(dict.fromkeys(whole, "Int64")).assign(
        **dict(zip(names, columns.values(), strict=True))
    )
    if frame.index.name or frame.index.tolist() != list(range(len(frame))):
        frame.insert(0, row_names, frame.index)

    done = int(np.isfinite(predicted).sum())
    kind = "refitted" if model.refitted else "shrunken"
    summary = (
        f"Predicted {done:,} of {text.count(len(frame), 'row')} with the {kind} model at "
        f"α = {text.alpha(model.alpha)}, λ = {text.number(model.lam)}."
    )
    if scored := error_on(model, encoded):
        summary += f" Their {model.family.words.error} is {text.number(scored.error)}."
    if design.response_logged:
        summary += " Turned back from its logarithm, a prediction estimates the median."
    warnings = [note.text for note in (*table.notes, *encoded.notes) if note.warning]
    return {
        "filename": f"{PurePath(table.name).stem}-predictions.csv",
        "csv": csv_text(frame),
        "notes": [summary, *warnings],
    }
