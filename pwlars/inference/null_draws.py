"""Responses drawn under the null that the active set holds every true signal."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pwlars.inference.flips import Residuals
from pwlars.inference.noise import NOISE_FREE, least_squares
from pwlars.paths.problem import Problem
from pwlars.paths.spectrum import spectrum

SPANNED = 1e-6  # A unit-length column with a shorter residual lies in the active set's span.


class Space(NamedTuple):
    """Coordinates for the data. On tall data they are p, so that a draw costs nothing in n."""

    X: np.ndarray
    y: np.ndarray
    fixed: np.ndarray  # Orthonormal directions that no draw has: the intercept and covariates.
    hidden: int  # Dimensions left out, because no predictor has a part in them.
    hidden_rss: float  # The response's part in those.


_spaces: WeakKeyDictionary[Problem, Space] = WeakKeyDictionary()


def space_of(problem: Problem) -> Space:
    if problem not in _spaces:
        _spaces[problem] = _make_space(problem)
    return _spaces[problem]


def _fixed(problem: Problem) -> np.ndarray:
    return np.column_stack([problem.root_weights * problem.n**-0.5, problem.basis])


def _make_space(problem: Problem) -> Space:
    if problem.p > problem.n:
        return Space(problem.X, problem.y, _fixed(problem), 0, 0.0)
    values, vectors = spectrum(problem.gram)
    X, y = (vectors * np.sqrt(values)).T, problem.correlation @ vectors / np.sqrt(values)
    hidden = max(0, problem.max_rank - values.size)
    return Space(X, y, np.empty((values.size, 0)), hidden, least_squares(problem).rss)


@dataclass(frozen=True)
class NullModel:
    """y* = Py + ‖y − Py‖·u, with u uniform on the sphere orthogonal to what P projects on."""

    space: Space
    known: np.ndarray  # An orthonormal basis of what P projects on.
    fitted: np.ndarray  # Py
    centre: np.ndarray  # XᵀPy
    radius: float
    weights: np.ndarray  # 1 / ‖x − Px‖, and 0 for columns in P's span.

    @property
    def obstacle(self) -> str:
        """Why there is nothing to test, if so."""
        if not self.weights.any():
            return "every other predictor is a combination of those already in"
        if self.radius**2 < NOISE_FREE:
            return "the predictors already in fit the response exactly"
        if self.known.shape[0] + self.space.hidden - self.known.shape[1] < 2:
            return "no degrees of freedom are left"
        return ""

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """y* − Py, one draw a row."""
        noise = generator.standard_normal((count, self.fitted.size))
        noise -= (noise @ self.known) @ self.known.T
        squares = np.einsum("ij,ij->i", noise, noise)
        if self.space.hidden:
            squares += generator.chisquare(self.space.hidden, count)
        return noise * (self.radius / np.sqrt(squares))[:, None]

    def statistic(self, shifts: np.ndarray) -> np.ndarray:
        """The largest partial correlation, from Xᵀ(y − Py)."""
        return (np.abs(shifts) * self.weights).max(axis=-1, initial=0.0)

    @property
    def observed(self) -> float:
        return float(self.statistic((self.space.y - self.fitted) @ self.space.X))


def null_model(space: Space, active: np.ndarray) -> NullModel:
    vectors, values, _ = np.linalg.svd(
        np.hstack([space.fixed, space.X[:, active]]), full_matrices=False
    )
    known = vectors[:, values > SPANNED / 10]
    fitted = known @ (space.y @ known)
    lengths = np.linalg.norm(space.X - known @ (known.T @ space.X), axis=0)
    weights = np.where(lengths > SPANNED, 1 / np.maximum(lengths, SPANNED), 0.0)
    radius = np.sqrt(((space.y - fitted) ** 2).sum() + space.hidden_rss)
    return NullModel(space, known, fitted, fitted @ space.X, float(radius), weights)


def residuals_of(problem: Problem, null: NullModel) -> Residuals:
    """The same null row by row, whatever coordinates it was worked out in."""
    known, loadings = null.known, null.known.T @ null.space.X
    if problem.p <= problem.n:
        # The rows of space.X are orthogonal, so dividing by their squared lengths inverts it.
        inverse = null.space.X.T / (null.space.X**2).sum(axis=1)
        fixed = _fixed(problem)
        known = np.hstack([fixed, problem.X @ (inverse @ known)])
        loadings = np.vstack([np.zeros((fixed.shape[1], problem.p)), loadings])
    values = problem.y - known @ (problem.y @ known)
    return Residuals(problem.X, values, known, loadings, null.weights)
