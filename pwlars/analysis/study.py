"""A source with its columns' roles settled, ready to fit."""

from dataclasses import dataclass

from pwlars.analysis.sources import Source
from pwlars.design import Design, ModelSpec, build_design
from pwlars.notes import Note
from pwlars.paths.inputs import Sample, check_sample
from pwlars.paths.problem import Problem, standardise
from pwlars.paths.threads import one_blas_thread
from pwlars.text import count


@dataclass(frozen=True, eq=False)
class Study:
    """A source, prepared for fitting."""

    source: Source
    design: Design
    sample: Sample
    problem: Problem

    def size(self) -> str:
        """'263 of 322 rows, 19 predictors, 2 covariates'."""
        problem, total = self.problem, self.design.rows_total
        parts = [f"{problem.n:,} of " * (problem.n < total) + count(total, "row")]
        columns = sum(column.role == "predictor" for column in self.design.columns)
        origin = f" from {count(columns, 'column')}" * (columns != problem.p)
        parts.append(count(problem.p, "predictor") + origin)
        if problem.covariates.size:
            parts.append(count(problem.covariates.size, "covariate"))
        return ", ".join(parts)

    @property
    def notes(self) -> list[Note]:
        """All that was assumed or left out between the file and the fit."""
        left_out = [Note(text, warning=True) for text in self.problem.notes]
        return [*self.source.table.notes, *self.design.notes, *left_out]


def prepare(source: Source, spec: ModelSpec, convention: str | None = None) -> Study:
    design = build_design(source.table, source.completed(spec))
    sample = check_sample(design.X, design.y, design.adjust_for)
    with one_blas_thread():
        return Study(source, design, sample, standardise(sample, convention or source.convention))
