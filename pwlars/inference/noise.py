"""The noise level σ, and the null distribution that goes with how it was found."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pwlars.errors import PwlarsError
from pwlars.inference.cross_validation import run_cross_validation
from pwlars.inference.folds import assign_folds, count_units
from pwlars.paths.inputs import Sample, check_whole
from pwlars.paths.problem import Problem
from pwlars.paths.screening import make_tracer
from pwlars.paths.spectrum import spectrum
from pwlars.paths.tracer import first_entries
from pwlars.progress import Progress, silent
from pwlars.text import number

LEAST_SPARE_ROWS = 5
NOISE_FREE = 1e-20  # A residual sum of squares, as a share of the total, that is only rounding.
LASSO_KNOTS = 300  # Bounds the effort of the cross-validated estimate.
NO_NOISE = "the predictors fit the response exactly, so there is no noise to test against"

_estimates: WeakKeyDictionary[Problem, dict[tuple, "Noise"]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Noise:
    """σ in the response's units. Where there is none, it is NaN and `source` says why."""

    sigma: float
    dof: int | None  # None: σ is known.
    source: str

    @property
    def null(self) -> str | None:
        if np.isnan(self.sigma):
            return None
        return "Exp(1)" if self.dof is None else f"F(2, {self.dof})"

    def p_values(self, statistics: np.ndarray) -> np.ndarray:
        """The null's survival function. F(2, d) has a closed form."""
        positive = np.maximum(statistics, 0.0)
        if self.dof is None:
            return np.exp(-positive)
        return np.exp(-self.dof / 2 * np.log1p(2 * positive / self.dof))

    def sentence(self) -> str:
        if self.null is None:
            return f"No p-values: {self.source}."
        return f"σ = {number(self.sigma, 4)}, {self.source}; null distribution {self.null}."


class LeastSquares(NamedTuple):
    rank: int
    rss: float  # Of the unit-length response.


def least_squares(problem: Problem) -> LeastSquares:
    X, residual = problem.X, problem.y
    tall = problem.p <= problem.n
    values, vectors = spectrum(problem.gram if tall else X @ X.T)
    for _ in range(2):  # The second pass restores the digits that a Gram matrix loses.
        if tall:
            residual = residual - X @ (vectors @ ((residual @ X) @ vectors / values))
        else:
            residual = residual - vectors @ (residual @ vectors)
    return LeastSquares(values.size, float(residual @ residual))


def noise_level(
    problem: Problem,
    sigma: Any = None,
    seed: int = 0,
    progress: Progress = silent,
    *,
    groups: np.ndarray | None = None,
) -> Noise:
    """σ as given, else from least squares, else from the cross-validated lasso."""
    if sigma is not None:
        if isinstance(sigma, bool) or not isinstance(sigma, Real) or not 0 < float(sigma) < np.inf:
            raise PwlarsError(f"σ must be a positive number, not {sigma!r}. Omit it to estimate.")
        if not 1e-100 < float(sigma) / problem.y_length < 1e100:
            raise PwlarsError(f"σ = {sigma:g} is out of all proportion. Give it in the unit of y.")
        return Noise(float(sigma), None, "as given")
    known = _estimates.setdefault(problem, {})
    key = seed, None if groups is None else groups.tobytes()
    if key not in known:
        known[key] = _estimate(problem, seed, groups, progress)
    return known[key]


def needs_cross_validation(problem: Problem) -> bool:
    """Whether estimating σ is likely to take a while."""
    return problem.max_rank - problem.p < LEAST_SPARE_ROWS


def _from_rss(problem: Problem, rss: float, dof: int, source: str) -> Noise:
    return Noise(float(problem.y_length * np.sqrt(rss / dof)), int(dof), source)


def _estimate(problem: Problem, seed: int, groups: np.ndarray | None, progress: Progress) -> Noise:
    rank, rss = least_squares(problem)
    spare = problem.max_rank - rank
    if spare > 0 and rss < NOISE_FREE:
        return Noise(np.nan, None, NO_NOISE)
    if spare >= LEAST_SPARE_ROWS:
        # As in the paper, the intercept costs no degree of freedom.
        return _from_rss(problem, rss, spare + 1, "from least squares")
    return _from_lasso(problem, seed, groups, progress)


def _from_lasso(
    problem: Problem, seed: int, groups: np.ndarray | None, progress: Progress
) -> Noise:
    """The estimate of Reid, Tibshirani and Friedman (2016)."""
    check_whole("The seed", seed, 0)
    try:
        folds = assign_folds(problem, min(10, count_units(problem, groups)), seed, groups)
    except PwlarsError:
        return Noise(np.nan, None, "there are too few rows to estimate σ; give its value")
    # Adjusted columns beside their covariates give each fold the fit that the raw columns would.
    X = np.hstack([problem.X, problem.basis]) if problem.basis.size else problem.X
    names = tuple(map(str, range(X.shape[1])))
    sample = Sample(X, problem.y * problem.y_length, names, np.arange(len(names)) >= problem.p)
    curve = run_cross_validation(
        sample, problem, [1.0], folds, seed, LASSO_KNOTS, progress=progress
    ).errors.iloc[0]
    curve = curve.dropna()

    tracer = make_tracer(problem, LASSO_KNOTS)
    events = tracer.trace(0.0, LASSO_KNOTS)
    gammas = np.append(curve.index.to_numpy() / problem.lambda_unit(1.0), events.end)
    beta = tracer.evaluate(0.0, events, gammas)[0]
    rss = ((problem.y - beta @ problem.X[:, first_entries(events)].T) ** 2).sum(axis=1)
    dof = problem.max_rank - (np.abs(beta) > 1e-10).sum(axis=1)
    if dof[-1] > 0 and rss[-1] < NOISE_FREE:
        return Noise(np.nan, None, NO_NOISE)
    # A lasso that all but interpolates leaves nothing to estimate σ from.
    enough = dof[:-1] >= min(LEAST_SPARE_ROWS, problem.max_rank)
    best = np.argmin(np.where(enough, curve.to_numpy(), np.inf))
    return _from_rss(problem, rss[best], dof[best], f"from the cross-validated lasso (seed {seed})")
