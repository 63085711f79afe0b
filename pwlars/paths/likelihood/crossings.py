"""Finds where on a piece a coefficient first reaches zero, or a column its bound.

Every condition is a polynomial in t, so it is checked all along the piece, not only at its ends.
A column is skipped while the gradient has moved too little for it to have reached its bound.
"""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import lean_kernel
from pwlars.paths.families.terms import Terms
from pwlars.paths.likelihood.series import Likelihood, Series, add_term, extend
from pwlars.paths.spectrum import dot

BREACH = 2e-11  # A condition is broken once it fails by this share of its scale.
BEYOND = 1e-3  # How far past the first event to look, so that its ties have time to show.
NEARLY = 0.9  # Columns this close to their bound are tried first, to shorten the search.


class Watch(NamedTuple):
    """The columns that may enter, and room for the events that are found."""

    columns: np.ndarray
    signs: np.ndarray  # By column of the design.
    closeness: np.ndarray  # By watched column: at least |correlation| / (γ·bound).
    slack: np.ndarray  # Room for one polynomial.
    found: np.ndarray  # Rows of t, column and new sign.


@lean_kernel
def _first_root(slack: np.ndarray, order: int, horizon: float, breach: float) -> float:
    """Where a polynomial that starts at or above 0 crosses it on its way below −breach."""
    slack[0], curvature = max(slack[0], 0.0), 0.0
    for k in range(order, 1, -1):
        curvature = curvature * horizon + k * (k - 1) * abs(slack[k])
    t = 0.0
    for _ in range(200):
        value = slope = 0.0
        for k in range(order, -1, -1):
            slope = slope * t + value
            value = value * t + slack[k]
        if value < -breach / 2:
            return max(t - value / slope, 0.0) if slope < 0 else t
        # No breach can come before the parabola of the greatest curvature has one.
        room = value + breach
        root = np.sqrt(slope * slope + 2 * curvature * room)
        t += 2 * room / (root - slope) if slope <= 0 else (root + slope) / curvature
        if not t <= horizon:
            break
    return np.inf


@lean_kernel
def _movement(series: Series, order: int, t: float) -> float:
    """A bound on how far the gradient over γ moves up to t."""
    total = 0.0
    for k in range(order, 0, -1):
        total = (total + series.sizes[k]) * t
    return total / (1 - t) + 1e-9 if t < 1 else np.inf


@lean_kernel
def _search(
    model: Likelihood, terms: Terms, series: Series, watch: Watch, order: int, horizon: float
) -> tuple[int, float]:
    """List the first events before `horizon`. Returns their number and the first one's t.

    At order 1 it is only a forecast, from the columns that are nearly in.
    """
    slack, theta, count, first = watch.slack, series.theta, 0, np.inf
    scale = np.sqrt(dot(theta[0], theta[0]) + dot(theta[1], theta[1]))
    for i in range(series.active.size):
        if series.pull[i]:
            for k in range(order + 1):
                slack[k] = theta[k, i] if series.pull[i] > 0 else -theta[k, i]
            t = _first_root(slack, order, horizon, BREACH * scale / 10)
            if t <= horizon:
                found = watch.found[count]
                found[0], found[1], found[2] = t, series.active[i], 0.0
                count, first, horizon = count + 1, min(first, t), min(horizon, t + BEYOND)

    movement = _movement(series, order, horizon)
    rounding = model.rounding + 4e-15 * series.curvature * (1 + scale)
    for sweep in range(1 if order == 1 else 2):
        for place in range(watch.columns.size):
            j, closeness = watch.columns[place], watch.closeness[place]
            bound = model.bounds[j]
            if (closeness > NEARLY) == (sweep == 1) or (1 - closeness) * bound * bound > movement:
                continue
            if watch.signs[j]:
                continue
            column, unit = model.design[j], 1 / (series.gamma * bound)
            start = -dot(column, terms.gradient[0]) * unit
            watch.closeness[place] = abs(start)
            if (1 - abs(start)) * bound * bound > movement:
                continue
            if sweep == 0 and order > 1 and abs(start) <= NEARLY:
                continue
            for k in range(1, order + 1):
                slack[k] = dot(column, terms.gradient[k]) * unit
            slope, t, sign = slack[1], np.inf, 0.0
            for side in (1.0, -1.0):
                slack[0], slack[1] = 1 - side * start, side * slope - 1
                root = _first_root(slack, order, horizon, BREACH + rounding * unit / bound)
                if root < t:
                    t, sign = root, side
                for k in range(2, order + 1):
                    slack[k] = -slack[k]
            if t <= horizon:
                found = watch.found[count]
                found[0], found[1], found[2] = t, j, sign
                count, first, horizon = count + 1, min(first, t), min(horizon, t + BEYOND)
                movement = _movement(series, order, horizon)
    return count, first


@lean_kernel
def next_events(
    model: Likelihood, terms: Terms, series: Series, watch: Watch, farthest: float, tolerance: float
) -> tuple[int, float, int]:
    """Expand as far as the next event needs. Returns the order, its reach, and the events found."""
    one = np.int64(1)
    add_term(model, terms, series, one)
    forecast = _search(model, terms, series, watch, one, farthest)[1]
    wanted = min(farthest, forecast * (1.1 + forecast) + 2 * BEYOND)
    order, reach = extend(model, terms, series, wanted, tolerance)
    return order, reach, _search(model, terms, series, watch, order, reach)[0]


@lean_kernel
def advance(
    model: Likelihood, series: Series, watch: Watch, order: int, t: float, theta: np.ndarray
) -> None:
    """Fill in θ at t, and allow for what the watched columns may have gained on the way."""
    for i in range(theta.size):
        theta[i] = 0.0
        for k in range(order, -1, -1):
            theta[i] = theta[i] * t + series.theta[k, i]
    movement = _movement(series, order, t)
    for place in range(watch.columns.size):
        bound = model.bounds[watch.columns[place]]
        watch.closeness[place] += movement / (bound * bound)
