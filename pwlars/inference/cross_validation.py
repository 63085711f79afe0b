"""K-fold cross-validation over α and λ together."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError, PwlarsWarning
from pwlars.inference.folds import assign_folds
from pwlars.inference.resampling import matched_penalty, part_problem, refill
from pwlars.paths.inputs import Sample, check_alpha, check_alphas, check_sample
from pwlars.paths.problem import Problem, standardise
from pwlars.paths.threads import map_threads
from pwlars.paths.tracer import Tracer, first_entries
from pwlars.paths.walk import knot_limit, walk, warn_of_left_out
from pwlars.progress import Progress, part_of, silent

LAMBDAS_PER_DECADE = 25
PARALLEL_CELLS = 1_000_000
LOWEST_SHARE = 1e-4  # Of the lasso's first knot, as in glmnet.


class Choice(NamedTuple):
    """A model, and its cross-validated mean squared error."""

    alpha: float
    lam: float
    error: float
    standard_error: float


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """Mean squared prediction errors over a grid of α and λ.

    Attributes
    ----------
    errors, standard_errors : DataFrame
        One row for each α and one column for each λ, both falling. NaN where λ lies below
        the end of a path that was cut at `max_knots`.
    fold_of_row : ndarray
        The fold in which each row was held out, counted from 0.
    convention : str
        What α and λ mean.
    """

    errors: pd.DataFrame
    standard_errors: pd.DataFrame
    fold_of_row: np.ndarray
    convention: str
    _warns: bool = False  # The page and the report say it in their own way.

    def __repr__(self) -> str:
        return f"<CrossValidation, {self.convention} convention: {self._least(None)}>"

    def minimum(self, alpha: float | None = None) -> Choice:
        """The model with the least error, over the whole grid or at one α."""
        best = self._least(alpha)
        if self._warns and is_at_cut(self, best):
            warnings.warn(
                f"At α = {best.alpha:g} the error is still falling where the path is cut, so "
                "this is not its true minimum. Raise max_knots.",
                PwlarsWarning,
                stacklevel=2,
            )
        return best

    def _least(self, alpha: float | None) -> Choice:
        errors = self.errors.to_numpy()
        if alpha is None:
            return self._choice(*divmod(int(np.nanargmin(errors)), errors.shape[1]))
        if check_alpha(alpha) not in self.errors.index:
            raise PwlarsError(f"α = {alpha} was not cross-validated. Add it to alphas.")
        row = self.errors.index.get_loc(check_alpha(alpha))
        return self._choice(row, int(np.nanargmin(errors[row])))

    def one_standard_error(self, alpha: float | None = None) -> Choice:
        """The largest λ whose error is within one standard error of the minimum, at its α."""
        best = self.minimum(alpha)
        row = self.errors.index.get_loc(best.alpha)
        close = self.errors.to_numpy()[row] <= best.error + best.standard_error
        return self._choice(row, int(np.argmax(close)))

    def _choice(self, row: int, column: int) -> Choice:
        return Choice(
            float(self.errors.index[row]),
            float(self.errors.columns[column]),
            float(self.errors.iloc[row, column]),
            float(self.standard_errors.iloc[row, column]),
        )


def is_at_cut(validation: CrossValidation, choice: Choice) -> bool:
    """Whether a choice is the last model before its path was cut."""
    errors = validation.errors.loc[choice.alpha]
    return bool(errors.isna().any() and choice.lam == errors.dropna().index[-1])


def merge(parts: Sequence[CrossValidation]) -> CrossValidation:
    """One result from runs on different α, with the same folds and the same λ."""

    def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables)
        return table[~table.index.duplicated()].sort_index(ascending=False)

    return replace(
        parts[0],
        errors=stacked([part.errors for part in parts]),
        standard_errors=stacked([part.standard_errors for part in parts]),
    )


def lambda_grid(problem: Problem, smallest_alpha: float) -> np.ndarray:
    """Falling λ, equally spaced in log and anchored at the lasso's first knot."""
    first = np.abs(problem.correlation).max() * problem.lambda_unit(1.0)
    # In the paper's convention the ridge penalty is λ itself, and it too must become small.
    lowest = LOWEST_SHARE * (min(1.0, 1 / first) if problem.convention == "paper" else 1.0)
    top, bottom = np.ceil(LAMBDAS_PER_DECADE * np.log10([1 / smallest_alpha, lowest]) - 1e-9)
    return first * 10 ** (np.arange(top, bottom - 1, -1) / LAMBDAS_PER_DECADE)


def _covariates_only_error(training: Sample, held_out: Sample) -> float:
    fixed = training.X[:, training.is_covariate]
    centre, level = fixed.mean(axis=0), training.y.mean()
    slopes = np.linalg.lstsq(fixed - centre, training.y - level)[0]
    predicted = level + (held_out.X[:, training.is_covariate] - centre) @ slopes
    return float(np.mean((held_out.y - predicted) ** 2))


def _held_out_table(part: Problem, held_out: Sample) -> np.ndarray:
    """[X y] of the held-out rows, prepared as the training rows were. Only its Gram matters."""
    centred = held_out.X - part.means
    fixed = centred[:, part.covariates]
    X = (centred[:, part.penalised] - fixed @ part.x_on_covariates) / part.x_length
    y = held_out.y - part.y_mean - fixed @ part.y_on_covariates
    table = np.column_stack([X * part.y_length, y]) / np.sqrt(y.size)
    return np.asarray(np.linalg.qr(table, mode="r")) if y.size > 2 * table.shape[1] else table


def _fold_errors(
    whole: Problem,
    training: Sample,
    held_out: Sample,
    wanted: dict[float, np.ndarray],
    progress: Progress,
) -> list[np.ndarray]:
    """For each α, the held-out mean squared error at its wanted λ."""
    part = part_problem(training, whole.convention)
    if part is None:
        error = _covariates_only_error(training, held_out)
        return [np.full(lambdas.size, error) for lambdas in wanted.values()]
    table = _held_out_table(part, held_out)

    def errors(tracer: Tracer, alpha: float) -> np.ndarray:
        ratio, scale = matched_penalty(whole, part, alpha)
        gammas = wanted[alpha] * scale
        events = tracer.trace(ratio, stop=gammas[-1])
        beta = tracer.evaluate(ratio, events, gammas)[0]
        return ((table[:, -1] - beta @ table[:, first_entries(events)].T) ** 2).sum(axis=1)

    return walk(part, list(wanted), errors, progress=progress)


def run_cross_validation(
    sample: Sample,
    problem: Problem,
    alphas: Sequence[float],
    folds: Any = 10,
    seed: int = 0,
    max_knots: int | None = None,
    imputed: np.ndarray | None = None,
    progress: Progress = silent,
    *,
    groups: np.ndarray | None = None,
    smallest_alpha: float = 1.0,
) -> CrossValidation:
    """`cross_validate` on checked input. `imputed` marks cells to fill anew in each fold.

    Runs on different α can be merged if all are given the `smallest_alpha` of any of them.
    """
    fold_of_row = assign_folds(problem, folds, seed, groups)
    folds = int(fold_of_row.max()) + 1
    lambdas = lambda_grid(problem, min(*alphas, smallest_alpha))
    wanted = dict.fromkeys(alphas, lambdas)
    if limit := knot_limit(problem, max_knots):

        def listed(tracer: Tracer, alpha: float) -> np.ndarray:
            end = tracer.trace(problem.ratio(alpha), limit).end * problem.lambda_unit(alpha)
            return lambdas[lambdas >= end]

        reached = walk(problem, alphas, listed, limit, part_of(progress, 0, folds + 1))
        wanted = dict(zip(alphas, reached, strict=True))

    errors, shares = np.full((folds, len(alphas), lambdas.size), np.nan), np.zeros(folds)

    def hold_out(fold: int) -> None:
        def report(share: float) -> None:
            shares[fold] = share
            progress((1 + shares.sum()) / (1 + folds))

        training = fold_of_row != fold
        filled = refill(sample, imputed, training)
        rows = _fold_errors(problem, filled.rows(training), filled.rows(~training), wanted, report)
        for i, row in enumerate(rows):
            errors[fold, i, : row.size] = row

    # Each fold copies the data, so large ones take turns, and share out their α instead.
    map_threads(hold_out, range(folds), None if sample.X.size < PARALLEL_CELLS else 1)

    weights = np.bincount(fold_of_row) / problem.n
    mean = np.tensordot(weights, errors, 1)
    unit = problem.y_length**2  # Squaring an error again could overflow.
    spread = unit * np.sqrt(np.tensordot(weights, ((errors - mean) / unit) ** 2, 1) / (folds - 1))
    axes = {"index": pd.Index(alphas, name="alpha"), "columns": pd.Index(lambdas, name="lambda")}
    tables = pd.DataFrame(mean, **axes), pd.DataFrame(spread, **axes)
    return CrossValidation(*tables, fold_of_row, problem.convention)


def cross_validate(
    X: Any,
    y: Any,
    alphas: float | Iterable[float] | None = None,
    folds: int = 10,
    seed: int = 0,
    *,
    convention: str = "glmnet",
    max_knots: int | None = None,
    adjust_for: str | Iterable[str] | None = None,
) -> CrossValidation:
    """Estimate the prediction error over α and λ together.

    Every α uses the same folds. Centring, scaling and adjusting are redone in each fold.

    Parameters
    ----------
    X, y, alphas, convention, max_knots, adjust_for
        As in `fit`.
    folds : int
        From 2 to the number of rows.
    seed : int
        Decides which rows share a fold.

    Returns
    -------
    CrossValidation
        With `errors`, `standard_errors`, `minimum()` and `one_standard_error()`.
    """
    grid, sample = check_alphas(alphas), check_sample(X, y, adjust_for)
    problem = standardise(sample, convention)
    warn_of_left_out(problem)
    return replace(run_cross_validation(sample, problem, grid, folds, seed, max_knots), _warns=True)
