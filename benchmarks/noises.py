"""Data sets with known signals and awkward noise, for measuring the tests' error rates."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks import workloads


class Trial(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    signals: tuple[int, ...] = ()
    groups: np.ndarray | None = None
    options: dict | None = None  # Further arguments of `fit`.


Maker = Callable[[Generator], Trial]


def columns(rng: Generator, n: int = 100, p: int = 30) -> np.ndarray:
    """Each column is a normal plus half a shared normal."""
    return rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))


def gaussian(rng: Generator, n: int = 100, p: int = 30, size: float = 1.0) -> Trial:
    X = columns(rng, n, p)
    return Trial(X, size * X[:, 0] + rng.standard_normal(n), (0,))


def log_normal(rng: Generator, n: int = 100, p: int = 30) -> Trial:
    return Trial(np.exp(columns(rng, n, p)), np.exp(rng.standard_normal(n)))


def unequal(rng: Generator, n: int = 100) -> Trial:
    X = columns(rng, n)
    return Trial(X, X[:, 0] + 0.6 * np.exp(0.7 * X[:, 1]) * rng.standard_normal(n), (0,))


def fanning(rng: Generator, n: int = 100) -> Trial:
    X = np.exp(columns(rng, n))
    return Trial(X, (2 + X[:, 0]) * (1 + 0.3 * rng.standard_normal(n)), (0,))


def rare_ones(rng: Generator) -> Trial:
    return Trial(np.exp(columns(rng)), 1.0 * (np.arange(100) < 10))


def subjects(rng: Generator, count: int, rows: int) -> Trial:
    """Each subject has an effect on y and on every column, as large as the rows' own."""
    groups = np.repeat(np.arange(count), rows)
    X = columns(rng, count)[groups] + rng.standard_normal((groups.size, 30))
    return Trial(
        X, rng.standard_normal(count)[groups] + rng.standard_normal(groups.size), (), groups
    )


def rare_dummy(rng: Generator) -> Trial:
    X = columns(rng)
    X[:, 0] = np.arange(100) < 6
    return Trial(X, 2 * X[:, 0] + rng.standard_normal(100), (0,))


def wild_category(rng: Generator) -> Trial:
    """A category of one to four rows has ten times the noise of the rest, and no signal."""
    X = columns(rng, 60, 10)
    X[:, 0] = np.arange(60) < rng.integers(1, 5)
    return Trial(X, (1 + 9 * X[:, 0]) * rng.standard_normal(60))


def weighted(rng: Generator) -> Trial:
    """The weights are the noise's precisions, and the penalty factors span 16-fold."""
    X, weights = columns(rng), np.exp(rng.standard_normal(100))
    options = {"weights": weights, "penalty_factors": np.resize([1, 0.25, 4], 30)}
    return Trial(X, X[:, 0] + rng.standard_normal(100) / np.sqrt(weights), (0,), None, options)


def sampled(rng: Generator) -> Trial:
    """The weights are uneven, and have nothing to do with the noise."""
    return gaussian(rng)._replace(options={"weights": np.exp(rng.standard_normal(100))})


@cache
def _design(name: str) -> tuple[np.ndarray, int]:
    """A bundled design in standard units, and the column that enters first on its own response."""
    X, y = workloads.bundled(name)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    return X, int(np.abs(y @ X).argmax())


def on_bundled(rng: Generator, name: str, noise: str) -> Trial:
    """One signal, of about 8 standard errors."""
    X, signal = _design(name)
    x, n, groups = X[:, signal], len(X), None
    errors = rng.standard_normal(n)
    if noise == "skewed":
        errors = (np.exp(errors) - np.exp(0.5)) / 2
    elif noise == "heavy-tailed":
        errors = rng.standard_t(2, n) / 2
    elif noise == "fanning":
        errors *= np.exp(0.7 * x) / 1.5
    elif noise == "grouped":  # Rows that are alike in the last column share most of their noise.
        groups = X[:, -1].argsort(kind="stable").argsort() * 20 // n
        errors = 0.8 * rng.standard_normal(20)[groups] + 0.6 * errors
    return Trial(X, 8 / np.sqrt(n) * x + errors, (signal,), groups)


def logistic(rng: Generator, n: int = 150, rare: bool = False, size: float = 1.0) -> Trial:
    X = columns(rng, n)
    X[:, 1:] = np.exp(X[:, 1:]) if rare else X[:, 1:]
    y = rng.random(n) < expit(size * X[:, 0] - 2.5 * rare)
    return Trial(X, 1.0 * y, (0,), None, {"family": "binomial"})


def counts(rng: Generator, overdispersed: bool = False, size: float = 0.5) -> Trial:
    X = columns(rng, 150)
    mean = np.exp(0.5 + size * X[:, 0]) * (rng.gamma(2, 0.5, 150) if overdispersed else 1)
    return Trial(X, rng.poisson(mean), (0,), None, {"family": "poisson"})


def survival(rng: Generator, skewed: bool = False, size: float = 0.7) -> Trial:
    """About a third of the times are censored."""
    X = columns(rng, 150)
    X[:, 1:] = np.exp(X[:, 1:]) if skewed else X[:, 1:]
    time, end = rng.exponential(np.exp(-size * X[:, 0])), rng.exponential(2, 150)
    y = np.column_stack([np.minimum(time, end), time <= end])
    return Trial(X, y, (0,), None, {"family": "cox"})


def frail_subjects(rng: Generator, family: str) -> Trial:
    """40 subjects of 4 rows, each with an effect on the outcome and on every column."""
    X, _, _, groups, _ = subjects(rng, 40, 4)
    level = rng.standard_normal(40)[groups]
    y = {
        "binomial": 1.0 * (rng.random(160) < expit(1.5 * level)),
        "poisson": rng.poisson(np.exp(0.5 + 0.7 * level)),
        "cox": np.column_stack([rng.exponential(np.exp(-level)), rng.random(160) < 0.7]),
    }[family]
    return Trial(X, y, (), groups, {"family": family})


TEXTBOOK: dict[str, Maker] = {
    "Gaussian, y = x₁ + ε": gaussian,
    "Log-normal y, skewed columns": log_normal,
    "The same at 60×300": partial(log_normal, n=60, p=300),
    "y = x₁ + 0.6·exp(0.7x₂)·ε": unequal,
    "y = (2 + x₁)(1 + 0.3ε), skewed columns": fanning,
    "Ten ones in 100 rows, skewed columns": rare_ones,
    "25 subjects × 4 rows": partial(subjects, count=25, rows=4),
    "12 subjects × 3 rows": partial(subjects, count=12, rows=3),
}
FURTHER: dict[str, Maker] = {
    **{
        f"{name}, {noise}": partial(on_bundled, name=name, noise=noise)
        for name, noise in [
            ("prostate", "skewed"),
            ("prostate", "grouped"),
            ("diabetes", "heavy-tailed"),
            ("diabetes-quadratic", "fanning"),
            ("gasoline", "fanning"),
        ]
    },
    "2,000 rows, fanning, skewed columns": partial(fanning, n=2000),
    "600 subjects × 3 rows": partial(subjects, count=600, rows=3),
    "A rare category with ten times the noise": wild_category,
    "Gaussian, weights and penalty factors": weighted,
    "Gaussian, sampling weights": sampled,
}
DEEP: dict[str, Maker] = {
    "gasoline, Gaussian": partial(on_bundled, name="gasoline", noise="gaussian"),
    "gasoline, fanning": partial(on_bundled, name="gasoline", noise="fanning"),
    "diabetes-quadratic, skewed": partial(on_bundled, name="diabetes-quadratic", noise="skewed"),
    "Log-normal y, skewed columns, 60×300": partial(log_normal, n=60, p=300),
    "y = x₁ + 0.6·exp(0.7x₂)·ε": unequal,
    "25 subjects × 4 rows": partial(subjects, count=25, rows=4),
}
POWER: dict[str, Maker] = {
    "100×30": partial(gaussian, size=0.32),
    "60×500": partial(gaussian, n=60, p=500, size=0.55),
    "A dummy with six ones": rare_dummy,
    "2,000×30": partial(gaussian, n=2000, size=0.07),
}
FAMILIES: dict[str, Maker] = {
    "Logistic": logistic,
    "Logistic, 60 rows": partial(logistic, n=60),
    "Logistic, rare events, skewed columns": partial(logistic, rare=True),
    "Poisson": counts,
    "Poisson, overdispersed": partial(counts, overdispersed=True),
    "Cox": survival,
    "Cox, a strong signal": partial(survival, size=1.5),
    "Cox, skewed columns": partial(survival, skewed=True),
    **{
        f"{family}, 40 subjects × 4 rows": partial(frail_subjects, family=family)
        for family in ("binomial", "poisson", "cox")
    },
}
FAMILY_POWER: dict[str, Maker] = {
    "Logistic": partial(logistic, size=0.58),
    "Poisson": partial(counts, size=0.21),
    "Cox": partial(survival, size=0.33),
}
