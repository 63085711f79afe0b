"""Each likelihood's gradient as a power series, given the linear predictor's, for the kernels."""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import vector_kernel

LOGISTIC, LOG_LINEAR, PARTIAL = range(3)
LEAST_RISK = 1e-280  # Beside the largest, so that no risk set sums to zero.


class Loss(NamedTuple):
    """A family and its response. For cox the rows run from the latest time to the earliest."""

    kind: int
    y: np.ndarray  # For cox, the events.
    weights: np.ndarray  # They sum to 1.
    deaths: np.ndarray  # For cox, as in its RiskSets.


class Terms(NamedTuple):
    """Power series, by order and row."""

    f: np.ndarray
    gradient: np.ndarray
    mean: np.ndarray  # For cox, the weighted risk.
    variance: np.ndarray  # Logistic only.
    total: np.ndarray  # The rest are for cox: the risk set's sum, deaths over it, and their sum.
    jump: np.ndarray
    hazard: np.ndarray


@vector_kernel
def _product(left: np.ndarray, right: np.ndarray, k: int, least: int, out: np.ndarray) -> None:
    """Term k of a product, without the terms of `left` below `least`."""
    for i in range(out.size):
        out[i] = 0.0
    for j in range(least, k + 1):
        a, b = left[j], right[k - j]
        for i in range(out.size):
            out[i] += a[i] * b[i]


@vector_kernel
def _chain(f: np.ndarray, slope: np.ndarray, k: int, out: np.ndarray) -> None:
    """Term k of a function of f, from its derivative's series, but for the part due to f[k]."""
    for i in range(out.size):
        out[i] = 0.0
    for j in range(1, k):
        a, b, share = f[j], slope[k - j], j / k
        for i in range(out.size):
            out[i] += share * a[i] * b[i]


@vector_kernel
def _partial_gradient(loss: Loss, terms: Terms, k: int) -> None:
    risk, total, jump, hazard = terms.mean[k], terms.total[k], terms.jump[k], terms.hazard[k]
    running, first = 0.0, terms.total[0]
    for i in range(risk.size):
        running += risk[i]
        total[i] = running
    _product(terms.total, terms.jump, k, np.int64(1), jump)
    for i in range(risk.size):
        jump[i] = (loss.deaths[i] if k == 0 else -jump[i]) / first[i]
    running = 0.0
    for i in range(risk.size - 1, -1, -1):
        running += jump[i]
        hazard[i] = running
    _product(terms.mean, terms.hazard, k, np.int64(0), terms.gradient[k])


@vector_kernel
def first_term(loss: Loss, terms: Terms) -> None:
    """The gradient at f[0]."""
    f, mean, gradient, y, weights = (
        terms.f[0],
        terms.mean[0],
        terms.gradient[0],
        loss.y,
        loss.weights,
    )
    if loss.kind == LOGISTIC:
        for i in range(f.size):
            odds = np.exp(-abs(f[i]))
            likelier = 1 / (1 + odds)
            yes, no = (likelier, odds * likelier) if f[i] > 0 else (odds * likelier, likelier)
            mean[i], terms.variance[0, i] = yes, yes * no
            gradient[i] = weights[i] * (-no if y[i] > 0 else yes)
    elif loss.kind == LOG_LINEAR:
        for i in range(f.size):
            mean[i] = np.exp(f[i])
            gradient[i] = weights[i] * (mean[i] - y[i])
    else:
        top = -np.inf
        for i in range(f.size):
            top = f[i] if f[i] > top else top
        for i in range(f.size):
            f[i] -= top
            risk = weights[i] * np.exp(f[i])
            mean[i] = risk if risk > LEAST_RISK else LEAST_RISK
        _partial_gradient(loss, terms, np.int64(0))
        for i in range(f.size):
            gradient[i] -= weights[i] * y[i]


@vector_kernel
def begin_term(loss: Loss, terms: Terms, k: int) -> None:
    """The gradient's term k as if f[k] were zero. The rest is the Hessian times f[k]."""
    mean, gradient = terms.mean[k], terms.gradient[k]
    _chain(terms.f, terms.variance if loss.kind == LOGISTIC else terms.mean, k, mean)
    if loss.kind == PARTIAL:
        _partial_gradient(loss, terms, k)
    else:
        for i in range(mean.size):
            gradient[i] = loss.weights[i] * mean[i]


@vector_kernel
def finish_term(loss: Loss, terms: Terms, k: int) -> None:
    """Complete term k, now that f[k] is known."""
    f, mean, gradient = terms.f[k], terms.mean[k], terms.gradient[k]
    slope = terms.variance[0] if loss.kind == LOGISTIC else terms.mean[0]
    for i in range(f.size):
        mean[i] += slope[i] * f[i]
        gradient[i] = loss.weights[i] * mean[i]
    if loss.kind == PARTIAL:
        _partial_gradient(loss, terms, k)
    if loss.kind == LOGISTIC:  # The variance is μ − μ².
        variance, first = terms.variance[k], terms.mean[0]
        for i in range(f.size):
            variance[i] = (1 - 2 * first[i]) * mean[i]
        for j in range(1, k // 2 + 1):
            a, b, times = terms.mean[j], terms.mean[k - j], 1.0 if 2 * j == k else 2.0
            for i in range(f.size):
                variance[i] -= times * a[i] * b[i]


@vector_kernel
def whiten(loss: Loss, terms: Terms, design: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """`Family.whiten` at f[0], for some rows of a transposed design."""
    risk, total, scale, share = terms.mean[0], terms.total[0], terms.f[-1], terms.f[-2]
    if loss.kind == PARTIAL:
        scale[0] = share[0] = 0.0
        for i in range(1, risk.size):
            scale[i] = np.sqrt(terms.hazard[0, i] * risk[i] * (total[i - 1] / total[i]))
            share[i] = 1 / total[i - 1]
    else:
        variance = terms.variance[0] if loss.kind == LOGISTIC else terms.mean[0]
        for i in range(risk.size):
            scale[i] = np.sqrt(loss.weights[i] * variance[i])
    for place in range(rows.size):
        column, whitened, running = design[rows[place]], out[place], 0.0
        if loss.kind == PARTIAL:
            for i in range(risk.size):
                whitened[i] = scale[i] * (column[i] - running * share[i])
                running += risk[i] * column[i]
        else:
            for i in range(risk.size):
                whitened[i] = scale[i] * column[i]
