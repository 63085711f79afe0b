"""Exact fits at given penalties, without listing the knots between them."""

from collections.abc import Iterator

import numpy as np

from pwlars.errors import PwlarsError
from pwlars.paths import active_set
from pwlars.paths.cholesky import new_factor
from pwlars.paths.gradients import new_data
from pwlars.paths.lapack import link

WORK_AT_A_TIME = 3e8  # Roughly, multiplications between two chances to cancel.
MOST_AT_A_TIME = 128
STRIDE = 0.7  # From one γ to the next, on the way to a fit that is far from the start.
NEGLIGIBLE = 1e-9  # Penalties below this share of the first knot no longer steer the search.


class LeastSquares:
    """Minimises ½‖y − Xβ‖² + γ Σ bounds·|β| + ½η‖β‖². One thread only.

    Each fit starts from those before it, so neighbouring penalties should follow one another.
    """

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        bounds: np.ndarray,
        correlation: np.ndarray | None = None,
    ) -> None:
        link()
        given = X, y, y @ X if correlation is None else correlation, bounds
        self._data, self._screen = new_data(*(np.require(own, float, "CW") for own in given))
        self._factor, self._fit = new_factor(self._data), active_set.new_fit(bounds.size)
        work = X.size + len(self._factor.upper) ** 3 / 20
        self._at_a_time = int(np.clip(WORK_AT_A_TIME / max(work, 1), 1, MOST_AT_A_TIME))

    @classmethod
    def from_gram(
        cls, gram: np.ndarray, correlation: np.ndarray, bounds: np.ndarray
    ) -> "LeastSquares":
        """From XᵀX and Xᵀy, which is quicker unless columns outnumber rows."""
        return cls(gram, np.empty(0), bounds, correlation)

    def restart(self, beta: np.ndarray | float) -> None:
        self._fit.beta[:] = self._fit.earlier[:] = beta
        self._fit.points[:] = np.nan

    def fits(
        self, gammas: np.ndarray, etas: np.ndarray, enough: float = np.inf
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """β (by rows) and ‖y‖² − ‖y − Xβ‖², for a few (γ, η) at a time, until that is `enough`."""
        state = self._data, self._screen, self._factor, self._fit
        for start in range(0, len(gammas), self._at_a_time):
            gamma, eta = (
                np.array(own[start : start + self._at_a_time], float) for own in (gammas, etas)
            )
            betas, explained = np.empty((gamma.size, self._fit.beta.size)), np.empty(gamma.size)
            count = active_set.fit_each(*state, gamma, eta, float(enough), betas, explained)
            if count < 0:
                raise PwlarsError(
                    "Rounding hides the fit at so small a λ, because some predictors are nearly "
                    "collinear. Leave one of them out, or choose a larger λ."
                )
            yield betas[:count], explained[:count]
            if explained[count - 1] > enough:
                return

    def solve(self, gamma: float, eta: float, start: np.ndarray | None = None) -> np.ndarray:
        if start is not None:
            self.restart(start)
        return next(self.fits(np.array([gamma]), np.array([eta])))[0][0]


def minimise_quadratic(
    gram: np.ndarray, linear: np.ndarray, l1: np.ndarray, start: np.ndarray | None = None
) -> np.ndarray:
    """The β that minimises ½βᵀ·gram·β − linearᵀβ + Σ l1·|β|. `gram` may be singular."""
    scale = np.sqrt(np.diag(gram).clip(0))
    scale[scale == 0] = 1.0
    solver = LeastSquares.from_gram(gram / np.outer(scale, scale), linear / scale, l1 / scale)
    return solver.solve(1.0, 0.0, None if start is None else start * scale) / scale


def approach(start: float, gamma: float) -> np.ndarray:
    """Falling γ that lead from below `start` to `gamma` in easy strides."""
    strides = np.log(gamma / start or NEGLIGIBLE) / np.log(STRIDE)
    return np.append(start * STRIDE ** np.arange(1, strides - 0.2), gamma)
