"""The fit without a penalty on some of a problem's columns, or the reason why there is none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from pwlars.errors import PwlarsError
from pwlars.inference.quadratic import Quadratic, unpenalised_columns
from pwlars.paths.newton import minimise
from pwlars.paths.problem import LikelihoodProblem, Problem
from pwlars.text import count, listing, number

FEWEST_SPARE_ROWS = 3
MOST_TERMS_A_ROW = 0.8
# Variance inflation: how many times its variance a coefficient has for the other predictors.
COLLINEAR, INFLATED = 1e6, 100.0
STILL_MOVING = 0.01  # A Newton step in the linear predictor that no true maximum would leave.
KEEP_SHRUNKEN = "Choose a larger λ, or use the shrunken model."


@dataclass(frozen=True, eq=False)
class Unpenalised:
    """Its design is the unpenalised columns and then the active ones, in the kernels' units."""

    problem: Problem
    active: np.ndarray
    beta: np.ndarray
    notes: tuple[str, ...]

    @cached_property
    def quadratic(self) -> Quadratic:
        return Quadratic.at(self.problem, self.active, self.beta)

    @cached_property
    def design(self) -> np.ndarray:
        return np.hstack([unpenalised_columns(self.problem), self.problem.X[:, self.active]])

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Q and R⁻¹ of the whitened design, so that the Hessian's inverse is R⁻¹R⁻ᵀ."""
        orthonormal, triangle = np.linalg.qr(self.quadratic.whiten(self.design))
        return orthonormal, np.linalg.inv(triangle)

    @property
    def spare_rows(self) -> int:
        return self.problem.n - self.design.shape[1]

    @cached_property
    def terms(self) -> np.ndarray:
        """The covariates and then the predictors, as positions among all the columns."""
        return np.concatenate([self.problem.covariates, self.problem.penalised[self.active]])

    def names(self, chosen: np.ndarray) -> str:
        """Some of the terms, as words."""
        return listing([self.problem.all_names[column] for column in self.terms[chosen]])

    @cached_property
    def contrasts(self) -> np.ndarray:
        """By term: its standardised coefficient's derivative by those of the design."""
        problem, covariates = self.problem, self.problem.covariates
        spreads, lengths = problem.spreads[self.terms], problem.x_length[self.active]
        size, first = covariates.size, int(problem.family.has_intercept)
        units = (problem.sample.X[:, covariates] - problem.means[covariates]) / spreads[:size]
        made_up = problem.x_on_covariates[:, self.active] * spreads[:size, None] / lengths
        on_basis = problem.basis.T @ (problem.root_weights[:, None] * units)
        contrasts = np.zeros((spreads.size, first + spreads.size))
        contrasts[:size, first:] = np.hstack([np.linalg.inv(on_basis), -made_up])
        contrasts[size:, first + size :] = np.diag(spreads[size:] / lengths)
        return contrasts * (problem.y_length / problem.y_spread)


def _check_size(problem: Problem, predictors: int) -> None:
    terms = predictors + problem.covariates.size
    spare = problem.max_rank - predictors
    if predictors and (spare < FEWEST_SPARE_ROWS or terms > MOST_TERMS_A_ROW * problem.n):
        raise PwlarsError(
            f"{count(problem.n, 'row')} are too few to refit {count(terms, 'term')} without a "
            f"penalty: the fit would mostly follow the noise. {KEEP_SHRUNKEN}"
        )


def _collinearity_notes(triangle: np.ndarray, names: np.ndarray) -> tuple[str, ...]:
    """Refuses columns that are collinear. `triangle` is R of those columns at unit length."""
    _, values, vectors = np.linalg.svd(triangle)
    inflation = (1 / np.maximum(values, 1e-8) ** 2) @ vectors**2
    if (inflation > COLLINEAR).any():
        raise PwlarsError(
            f"{listing(names[inflation > COLLINEAR].tolist())} cannot be told apart from the other "
            "chosen predictors without a penalty, because they are collinear or all but so. Leave "
            "one of them out, or use the shrunken model."
        )
    if not (inflation > INFLATED).any():
        return ()
    return (
        f"The refit is unsteady in {listing(names[inflation > INFLATED].tolist())}: the other "
        f"chosen predictors inflate the variance up to {number(inflation.max(), 2)} times.",
    )


def _most_likely(problem: LikelihoodProblem, columns: np.ndarray) -> np.ndarray:
    """The coefficients of unit-length columns. They start from 0, so that λ plays no part."""
    plain = columns * (problem.y_length / problem.root_weights)[:, None]
    design = np.hstack([problem.fixed, plain])
    start = np.append(problem.null_fit, np.zeros(columns.shape[1]))
    y, weights = problem.sample.y, problem.weights
    fit = minimise(problem.family, y, weights, design, problem.offset, start)
    return fit[problem.null_fit.size :]


def _check_maximum(fit: Unpenalised) -> None:
    """Where columns separate rows, each Newton step pushes those rows on by as much as the last."""
    problem, whitened = fit.problem, fit.quadratic.whiten(fit.design)
    _, values, vectors = np.linalg.svd(whitened, full_matrices=False)
    slopes = vectors @ (fit.quadratic.residual @ fit.design)
    step = slopes / np.maximum(values, 1e-12) ** 2 @ vectors
    moves = fit.design @ step * problem.y_length / problem.root_weights
    if np.abs(moves).max() < STILL_MOVING and values.min(initial=1.0) > 1e-12:
        return
    sizes = np.abs(fit.contrasts @ (step if step.any() else vectors[-1]))
    raise PwlarsError(
        f"The outcome of some rows follows perfectly from {fit.names(sizes >= sizes.max() / 20)} "
        f"(separation), so without a penalty the {problem.family.words.coefficient}s are "
        "infinite. Choose a larger λ, merge rare categories, or use the shrunken model."
    )


def fit_unpenalised(problem: Problem, active: np.ndarray) -> Unpenalised:
    _check_size(problem, active.size)
    lengths = np.linalg.norm(problem.X[:, active], axis=0)
    columns = problem.X[:, active] / lengths
    both = np.column_stack([columns, problem.y])
    triangle = np.asarray(np.linalg.qr(both, mode="r"))[: active.size]
    notes = _collinearity_notes(triangle[:, :-1], problem.names[active])
    if not isinstance(problem, LikelihoodProblem):
        beta = solve_triangular(triangle[:, :-1], triangle[:, -1]) if active.size else lengths
        return Unpenalised(problem, active, beta / lengths, notes)
    fit = Unpenalised(problem, active, _most_likely(problem, columns) / lengths, notes)
    if fit.terms.size:
        _check_maximum(fit)
    return fit
