"""K-fold cross-validation over α and λ together."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError, PwlarsWarning
from pwlars.inference.descent import CUT, Descent
from pwlars.inference.folds import assign_folds
from pwlars.inference.groups import check_groups
from pwlars.inference.held_out import held_out_predictor
from pwlars.inference.resampling import fitted_rows
from pwlars.paths.curves import LOWEST_SHARE
from pwlars.paths.inputs import Sample, check_alpha, check_alphas, check_sample
from pwlars.paths.problem import Problem, standardise
from pwlars.paths.threads import one_blas_thread
from pwlars.paths.tracer import Tracer
from pwlars.paths.walk import knot_limit, walk, warn_of_left_out
from pwlars.progress import Progress, part_of, silent

LAMBDAS_PER_DECADE = 25


class Choice(NamedTuple):
    """A model, and its cross-validated error."""

    alpha: float
    lam: float
    error: float
    standard_error: float


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """Prediction errors over a grid of α and λ: mean squared errors, or mean deviances.

    Attributes
    ----------
    errors, standard_errors : DataFrame
        One row for each α and one column for each λ, both falling. NaN below an α's end.
    fold_of_row : ndarray
        The fold in which each row was held out, counted from 0. -1 for a row of weight zero.
    convention : str
        What α and λ mean.
    endings : dict
        By α, why its errors end where they do: "turned up", "saturated", "lowest λ", or "cut" at
        `max_knots`.
    """

    errors: pd.DataFrame
    standard_errors: pd.DataFrame
    fold_of_row: np.ndarray
    convention: str
    endings: dict[float, str]
    _warns: bool = False  # The page and the report say it in their own way.
    _score: Callable[[float, float], float] | None = None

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

    def score(self, choice: Choice | None = None) -> float:
        """The AUC (binomial) or concordance (cox) of the held-out predictions of one model.

        By default that is `minimum()`.
        """
        if self._score is None:
            raise PwlarsError("Only the binomial and cox families have a score. Use the errors.")
        return self._score(*(choice or self.minimum())[:2])

    def _choice(self, row: int, column: int) -> Choice:
        return Choice(
            float(self.errors.index[row]),
            float(self.errors.columns[column]),
            float(self.errors.iloc[row, column]),
            float(self.standard_errors.iloc[row, column]),
        )


def is_at_cut(validation: CrossValidation, choice: Choice) -> bool:
    """Whether a choice is the last model before its path was cut."""
    last = validation.errors.loc[choice.alpha].last_valid_index()
    return validation.endings[choice.alpha] == CUT and bool(choice.lam == last)


def merge(parts: Sequence[CrossValidation]) -> CrossValidation:
    """One result from runs on different α, with the same folds and the same λ."""

    def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables)
        return table[~table.index.duplicated()].sort_index(ascending=False)

    return replace(
        parts[0],
        errors=stacked([part.errors for part in parts]),
        standard_errors=stacked([part.standard_errors for part in parts]),
        endings={alpha: why for part in parts for alpha, why in part.endings.items()},
    )


def lambda_grid(problem: Problem, smallest_alpha: float) -> np.ndarray:
    """Falling λ, equally spaced in log and anchored at the lasso's first knot."""
    first = problem.first_gamma * problem.lambda_unit(1.0)
    # In the paper's convention the ridge penalty is λ itself, and it too must become small.
    lowest = LOWEST_SHARE * (min(1.0, 1 / first) if problem.convention == "paper" else 1.0)
    top, bottom = np.ceil(LAMBDAS_PER_DECADE * np.log10([1 / smallest_alpha, lowest]) - 1e-9)
    return first * 10 ** (np.arange(top, bottom - 1, -1) / LAMBDAS_PER_DECADE)


def _listed_depths(
    problem: Problem, alphas: Sequence[float], lambdas: np.ndarray, limit: int, progress: Progress
) -> np.ndarray:
    """For each α, how many of the λ its path reaches within so many knots."""

    def depth(tracer: Tracer, alpha: float) -> int:
        end = tracer.trace(problem.ratio(alpha), limit).end * problem.lambda_unit(alpha)
        return int((lambdas >= end).sum())

    return np.array(walk(problem, alphas, depth, limit, progress))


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
    rows = fitted_rows(sample, problem, imputed)
    is_fitted = np.ones(problem.n, bool) if sample.weights is None else sample.weights > 0
    own_folds = assign_folds(problem, is_fitted, folds, seed, groups)
    for fold in range(own_folds.max() + 1):
        remedy = "All rows with the other outcome are in that fold. It takes some in two folds."
        rows.check_outcomes(own_folds != fold, f"The model without fold {fold + 1}", remedy)
    lambdas = lambda_grid(problem, min(*alphas, smallest_alpha))
    descent, limit = (
        Descent(rows, own_folds, np.array(alphas), lambdas),
        knot_limit(problem, max_knots),
    )
    if limit and max_knots is not None:
        depths = _listed_depths(problem, alphas, lambdas, limit, part_of(progress, 0, 2))
        errors = descent.down_to(depths, part_of(progress, 1, 2))
    elif limit is None:
        errors = descent.down_to(np.full(len(alphas), lambdas.size), progress)
    else:
        errors = descent.until_settled(progress)

    fold_of_row = np.full(len(sample.y), -1)
    fold_of_row[is_fitted] = own_folds
    axes = {"index": pd.Index(alphas, name="alpha"), "columns": pd.Index(lambdas, name="lambda")}
    tables = pd.DataFrame(errors.mean, **axes), pd.DataFrame(errors.standard_errors, **axes)
    endings = dict(zip(alphas, errors.endings, strict=True))
    return CrossValidation(*tables, fold_of_row, problem.convention, endings)


def _held_out_score(
    sample: Sample, problem: Problem, fold_of_row: np.ndarray, alpha: float, lam: float
) -> float:
    predictor = held_out_predictor(sample, problem, fold_of_row, alpha, lam)
    return problem.family.score(problem.sample.y, predictor, problem.weights)


def cross_validate(
    X: Any,
    y: Any,
    alphas: float | Iterable[float] | None = None,
    folds: Any = 10,
    seed: int = 0,
    *,
    convention: str = "glmnet",
    max_knots: int | None = None,
    adjust_for: str | Iterable[str] | None = None,
    groups: Any = None,
    family: str = "gaussian",
    weights: Any = None,
    penalty_factors: Any = None,
    offset: Any = None,
) -> CrossValidation:
    """Estimate the prediction error over α and λ together.

    Every α uses the same folds. Centring, scaling and adjusting are redone in each fold.

    Parameters
    ----------
    X, y, alphas, convention, adjust_for, family, weights, penalty_factors, offset
        As in `fit`.
    folds : int, or array of shape (n,)
        Their number, from 2 to that of the rows or groups. Or a label for each row.
    max_knots : int, optional
        Go no further than each path gets in so many steps. By default λ falls until the error
        has clearly turned up or the fit is saturated.
    groups : array of shape (n,), optional
        A label for each row, such as its subject. Rows of one group share a fold.
    seed : int
        Decides which rows share a fold.

    Returns
    -------
    CrossValidation
        With `errors`, `standard_errors`, `minimum()`, `one_standard_error()` and `score()`.
    """
    grid = check_alphas(alphas)
    sample = check_sample(
        X,
        y,
        adjust_for,
        family=family,
        weights=weights,
        penalty_factors=penalty_factors,
        offset=offset,
    )
    with one_blas_thread():
        problem = standardise(sample, convention)
        warn_of_left_out(problem)
        codes = check_groups(groups, problem)
        result = run_cross_validation(sample, problem, grid, folds, seed, max_knots, groups=codes)
    score = partial(_held_out_score, sample, problem, result.fold_of_row)
    return replace(result, _warns=True, _score=score if problem.family.words.score else None)
