"""A piece of a likelihood path as a power series in t, where γ = γ₀(1 − t).

While the active set A and its signs s stay the same, the coefficients θ solve

    Z_Aᵀ g(offset + Z_A θ) + γ (s·bounds + ratio·θ) = 0,

with g the loss's gradient by row. Each order of θ follows from those before it by one solve with
the Hessian at γ₀, so one factorisation gives the whole piece.
"""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import lean_kernel, vector_kernel
from pwlars.paths.families.terms import Loss, Terms, begin_term, finish_term, first_term
from pwlars.paths.spectrum import dot

MOST_TERMS = 22


class Likelihood(NamedTuple):
    """A problem as the kernels take it. The unpenalised columns come first."""

    loss: Loss
    design: np.ndarray  # By column, then row.
    bounds: np.ndarray  # 0 for an unpenalised column.
    offset: np.ndarray
    rarity: np.ndarray  # One over each row's weight.
    faint_ridge: float  # On the unpenalised columns.
    rounding: float  # The error in a correlation, even with exact coefficients.


class Series(NamedTuple):
    gamma: float
    ratio: float
    active: np.ndarray
    pull: np.ndarray  # By active column: its sign times its bound.
    factor: np.ndarray  # Lower Cholesky factor of the Hessian with the ridge.
    theta: np.ndarray  # By order and active column.
    sizes: np.ndarray  # By order: the gradient's length over γ₀; see `_gradient_size`.
    curvature: float  # The mean of the Hessian's diagonal.


@vector_kernel
def _combine(design: np.ndarray, rows: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Add a combination of some rows to `out`."""
    whole = rows.size - rows.size % 4
    for m in range(0, whole, 4):
        a, b, c, d = weights[m], weights[m + 1], weights[m + 2], weights[m + 3]
        first, second = design[rows[m]], design[rows[m + 1]]
        third, fourth = design[rows[m + 2]], design[rows[m + 3]]
        for i in range(out.size):
            out[i] += a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
    for m in range(whole, rows.size):
        a, first = weights[m], design[rows[m]]
        for i in range(out.size):
            out[i] += a * first[i]


@vector_kernel
def products(design: np.ndarray, rows: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Some rows' products with a vector."""
    last = rows.size - 1
    for a in range(0, rows.size, 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        first, second = design[rows[a]], design[rows[b]]
        third, fourth = design[rows[c]], design[rows[d]]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for i in range(vector.size):
            sum_a += first[i] * vector[i]
            sum_b += second[i] * vector[i]
            sum_c += third[i] * vector[i]
            sum_d += fourth[i] * vector[i]
        out[d], out[c], out[b], out[a] = sum_d, sum_c, sum_b, sum_a


@vector_kernel
def _descend(factor: np.ndarray, vector: np.ndarray) -> float:
    """Turn a slope into its Newton step. Returns twice the fall in the objective."""
    fall = 0.0
    for i in range(vector.size):
        row, total = factor[i], vector[i]
        for j in range(i):
            total += row[j] * vector[j]
        vector[i] = -total / row[i]
        fall += vector[i] * vector[i]
    for i in range(vector.size - 1, -1, -1):
        row = factor[i]
        value = vector[i] = vector[i] / row[i]
        for j in range(i):
            vector[j] -= row[j] * value
    return fall


@lean_kernel
def settle(model: Likelihood, terms: Terms, active: np.ndarray, theta: np.ndarray) -> None:
    """The linear predictor and the gradient at these coefficients."""
    f = terms.f[0]
    for i in range(f.size):
        f[i] = model.offset[i]
    _combine(model.design, active, theta, f)
    first_term(model.loss, terms)


@lean_kernel
def correct(model: Likelihood, terms: Terms, series: Series) -> float:
    """One Newton step on θ₀, so that pieces do not pass their errors on. Returns its square."""
    theta, step = series.theta[0], series.theta[1]
    products(model.design, series.active, terms.gradient[0], step)
    for i in range(step.size):
        ridge = series.gamma * series.ratio if series.pull[i] else model.faint_ridge
        step[i] += series.gamma * series.pull[i] + ridge * theta[i]
    fall = _descend(series.factor, step)
    for i in range(step.size):
        theta[i] += step[i]
    settle(model, terms, series.active, theta)
    return fall


@vector_kernel
def _gradient_size(model: Likelihood, terms: Terms, k: int) -> float:
    """The length of term k of (1 − t)·(g/(1 − t) − g₀): how the gradient moves beside γ."""
    total, term, first, share = 0.0, terms.gradient[k], terms.gradient[0], 1.0 if k == 1 else 0.0
    for i in range(term.size):
        value = term[i] + share * first[i]
        total += value * value * model.rarity[i]
    return np.sqrt(total)


@lean_kernel
def add_term(model: Likelihood, terms: Terms, series: Series, k: int) -> float:
    """Work out order k. Returns its size, as a share of γ₀ or of the coefficients."""
    theta, f = series.theta[k], terms.f[k]
    begin_term(model.loss, terms, k)
    products(model.design, series.active, terms.gradient[k], theta)
    for i in range(theta.size):
        if series.pull[i]:
            pull = series.pull[i] if k == 1 else 0.0
            theta[i] -= series.gamma * (pull + series.ratio * series.theta[k - 1, i])
    _descend(series.factor, theta)
    for i in range(f.size):
        f[i] = 0.0
    _combine(model.design, series.active, theta, f)
    finish_term(model.loss, terms, k)
    series.sizes[k] = _gradient_size(model, terms, k) / series.gamma
    scale = dot(series.theta[0], series.theta[0]) + dot(series.theta[1], series.theta[1])
    return series.sizes[k] + np.sqrt(dot(theta, theta) / (scale + 1e-300))


@lean_kernel
def extend(
    model: Likelihood, terms: Terms, series: Series, wanted: float, tolerance: float
) -> tuple[int, float]:
    """Add orders from the second until the series holds up to `wanted`, or there are enough.

    Returns the last order, and how far the series holds.
    """
    # A row that is all but certain adds nothing to the first terms, even if it is about to matter.
    start, slope = terms.f[0], terms.f[1]
    for i in range(start.size):
        if abs(slope[i]) * wanted > 3 + abs(start[i]) / 4:
            wanted = (3 + abs(start[i]) / 4) / abs(slope[i])
    before = reach = 0.0
    for k in range(2, MOST_TERMS):
        size = add_term(model, terms, series, k)
        reach = min((tolerance / size) ** (1 / k), before)
        if reach >= wanted:
            return k, wanted
        before = (30 * tolerance / size) ** (1 / k)  # One small term alone could be chance.
    return MOST_TERMS - 1, reach
