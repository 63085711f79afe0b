"""A problem's exact fits at given penalties, whatever its family."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pwlars.errors import PwlarsError
from pwlars.paths.fitter import NEGLIGIBLE, LeastSquares, approach
from pwlars.paths.problem import Problem
from pwlars.paths.screening import is_wide

CLOSE = 0.05  # In log α. A step so short changes the fit less than a step in λ does.
LONGEST_RUN = 25


class Fits(NamedTuple):
    beta: np.ndarray  # By point (rows) and by every column of the problem.
    unexplained: np.ndarray  # By point: the share of the sum of squares. NaN for other losses.


class Fitter(Protocol):
    def __call__(
        self, ratios: np.ndarray, gammas: np.ndarray, start: np.ndarray | None, least: float = -1.0
    ) -> Iterator[Fits]:
        """The fit at each ratio and γ, a few at a time, starting from some β. One thread only.

        They stop where a likelihood is saturated, or once less than `least` is unexplained.
        """


def make_fitter(problem: Problem) -> Fitter:
    if not problem.family.least_squares:
        raise PwlarsError("Fits without knots are for the gaussian family.")
    if is_wide(problem):
        solver = LeastSquares(problem.X, problem.y, problem.bounds, problem.correlation)
    else:
        solver = LeastSquares.from_gram(problem.gram, problem.correlation, problem.bounds)

    def fits(
        ratios: np.ndarray, gammas: np.ndarray, start: np.ndarray | None, least: float = -1.0
    ) -> Iterator[Fits]:
        solver.restart(0.0 if start is None else start)
        for beta, explained in solver.fits(gammas, ratios * gammas, 1 - least):
            yield Fits(beta, 1 - explained)

    return fits


def fits_down_to(
    problem: Problem, ratio: float, gamma: float, start: tuple[float, np.ndarray] | None = None
) -> Iterator[tuple[float, np.ndarray]]:
    """γ and β in easy strides down to `gamma`, from the first knot or from a known γ and β."""
    top, beta = start or (problem.first_gamma, None)
    lowest = max(gamma, NEGLIGIBLE * problem.first_gamma / max(1.0, ratio))
    gammas = approach(top, lowest)
    chunks = make_fitter(problem)(np.full(gammas.size, ratio), gammas, beta)
    betas = (beta for chunk in chunks for beta in chunk.beta)
    for reached, beta in zip(gammas, betas, strict=False):
        yield reached, beta
        if reached == lowest > gamma and problem.family.least_squares:
            yield gamma, beta + (1 - gamma / lowest) * _to_least_squares(problem, beta)


def _to_least_squares(problem: Problem, beta: np.ndarray) -> np.ndarray:
    """The shortest step to a least-squares fit on the same columns, which is where γ = 0 lies."""
    step, X = np.zeros(problem.p), problem.X[:, beta != 0]
    step[beta != 0] = np.linalg.lstsq(X, problem.y - X @ beta[beta != 0], rcond=1e-10)[0]
    return step


def runs(problem: Problem, alphas: Sequence[float]) -> list[np.ndarray]:
    """Positions of α in runs of close neighbours, which are best fitted side by side."""
    order = np.argsort(alphas)[::-1]
    values = np.asarray(alphas)[order]
    # The lasso stays apart, since a fit that shares weight among twins would be a poor start.
    apart = (np.log(values[:-1] / values[1:]) > CLOSE) | (values[:-1] == 1)
    pieces = np.split(order, np.flatnonzero(apart | (not problem.family.least_squares)) + 1)
    return [run for own in pieces for run in np.array_split(own, -(-own.size // LONGEST_RUN))]


def snake(wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells of an α × λ mask, to and fro along α, so that each is next to the one before."""
    rows, columns = np.nonzero(wanted)
    order = np.lexsort((np.where(columns % 2, -rows, rows), columns))
    return rows[order], columns[order]
