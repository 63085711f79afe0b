"""Null draws that keep each residual's size and row, and give it a random sign.

A unit is what gets one sign: a row, or a group of rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Further units are dealt out in turn to share signs. That is as valid, costs next to no power, and
# keeps a draw's cost apart from n. A prime, so that no design repeats in step with the dealing.
MOST_SIGNS = 509
FULL_LEVERAGE = 1 - 1e-9
MAIN_SHARE = 0.95  # The evidence rests on the units that hold this much of its variance.


@dataclass(frozen=True, eq=False)
class Flips:
    """A draw shifts the columns' correlations by a signed sum of the units' scores."""

    scores: np.ndarray  # By unit and column: the residuals times the part of x outside P's span.
    absorbed: np.ndarray  # By unit: the coordinates of its residuals within P's span.
    total: float  # The squared length of all residuals, whatever their signs.
    radius: float  # What each draw is rescaled to.
    observed: np.ndarray  # The data's own shifts.
    weights: np.ndarray  # 1 / ‖x − Px‖, and 0 for columns in P's span.

    def signs(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """A random pattern in each row."""
        units = len(self.scores)
        octets = generator.integers(0, 256, (count, -(-units // 8)), np.uint8)
        return 1 - 2 * np.unpackbits(octets, axis=1, count=units).view(np.int8)

    def shifts(self, signs: np.ndarray) -> np.ndarray:
        """Xᵀ(y* − Py) for each pattern. Those that flip nothing, or everything, are the data."""
        factors = signs.astype(float)
        inside = factors @ self.absorbed
        left = np.maximum(self.total - np.einsum("ij,ij->i", inside, inside), 1e-12 * self.total)
        shifts = factors @ self.scores
        shifts *= (self.radius / np.sqrt(left))[:, None]
        alike = _all_alike(signs)
        shifts[alike] = signs[alike, :1] * self.observed
        return shifts

    def statistic(self, shifts: np.ndarray) -> np.ndarray:
        """The largest partial correlation."""
        return (np.abs(shifts) * self.weights).max(axis=-1, initial=0.0)

    @cached_property
    def main_units(self) -> np.ndarray:
        """The fewest units that hold nearly all the evidence for the data's strongest column."""
        squares = self.scores[:, np.argmax(np.abs(self.observed) * self.weights)] ** 2
        order = np.argsort(-squares, kind="stable")
        return order[: np.searchsorted(np.cumsum(squares[order]), MAIN_SHARE * squares.sum()) + 1]

    def repeats_the_data(self, signs: np.ndarray) -> np.ndarray:
        """Which patterns leave that evidence as it is."""
        return _all_alike(signs[:, self.main_units])


def _all_alike(signs: np.ndarray) -> np.ndarray:
    return signs.min(axis=1) == signs.max(axis=1)


class Residuals(NamedTuple):
    """What is left of the response once the null's columns are fitted, row by row."""

    X: np.ndarray
    values: np.ndarray
    known: np.ndarray  # An orthonormal basis of what P projects on.
    loadings: np.ndarray  # knownᵀX
    weights: np.ndarray

    def flips(self, groups: np.ndarray | None, restored: bool) -> Flips:
        """`restored` gives each residual back the variance that the fit has taken from it."""
        values = self.values
        if restored:
            leverage = np.einsum("ij,ij->i", self.known, self.known)
            values = values / np.sqrt(np.where(leverage < FULL_LEVERAGE, 1 - leverage, np.inf))
        summing = unit_sums(values, np.arange(values.size) if groups is None else groups)
        absorbed = summing @ self.known
        scores = summing @ self.X - absorbed @ self.loadings
        observed = self.values @ self.X if restored else scores.sum(axis=0)
        radius = float(np.linalg.norm(self.values))
        return Flips(scores, absorbed, float(values @ values), radius, observed, self.weights)


def unit_sums(values: np.ndarray, codes: np.ndarray) -> sparse.csc_array:
    """The matrix that multiplies each row by its value, and adds up the rows of each unit."""
    shape = min(int(codes.max()) + 1, MOST_SIGNS), values.size
    return sparse.csc_array((values, codes % MOST_SIGNS, np.arange(values.size + 1)), shape)
