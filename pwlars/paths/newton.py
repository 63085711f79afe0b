"""Maximum likelihood on a few columns, without a penalty."""

import numpy as np

from pwlars.paths.families import Family

# Columns can separate some rows, and then the likelihood has no maximum. A ridge this faint
# stops those coefficients where the rows no longer matter.
FAINT_RIDGE = 1e-13
MOST_STEPS = 200


def minimise(
    family: Family,
    y: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    offset: np.ndarray,
    start: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """The coefficients of least loss, and whether the columns separate rows, so that none are.

    The columns have a mean square near 1.
    """
    ridge, fit = FAINT_RIDGE * len(y), start
    if fit.size == 0:
        return fit, False

    def objective(trial: np.ndarray) -> float:
        return float(family.loss(y, offset + columns @ trial, weights) + ridge * trial @ trial / 2)

    height = objective(fit)
    for _ in range(MOST_STEPS):
        predictor = offset + columns @ fit
        slope = family.gradient(y, predictor, weights) @ columns + ridge * fit
        hessian = family.hessian(y, predictor, weights, columns)
        step = -np.linalg.lstsq(hessian + ridge * np.eye(fit.size), slope, rcond=1e-15)[0]
        scale = height + len(y)
        if -slope @ step < 1e-20 * scale:
            # Without the ridge, the next step is tiny unless it is one of an endless series.
            step = -np.linalg.lstsq(hessian, slope - ridge * fit, rcond=1e-15)[0]
            separated = bool(np.abs(columns @ step).max() > 0.1)
            return (fit if separated else fit + step), separated
        step /= max(1.0, np.abs(step).max() / 10)
        for _ in range(60):
            if (lower := objective(fit + step)) <= height + 1e-13 * scale:
                fit, height = fit + step, lower
                break
            step /= 2
        else:
            break
    return fit, True
