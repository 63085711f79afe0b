"""Independent checks, written from the definitions and without the solver's own code."""

import base64

import numpy as np
from sklearn.linear_model import ElasticNet

from pwlars.library.results import solution_of

KINDS = ("correlated", "wide", "screened", "tied", "collinear", "binary")


def design(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "tied":  # A two-level factorial design with whole-number effects.
        X = np.array([[1.0 if row >> bit & 1 else -1.0 for bit in range(4)] for row in range(16)])
        X = np.column_stack([X, X[:, 0] * X[:, 1], X[:, 2] * X[:, 3], X[:, 0] + X[:, 1] + X[:, 2]])
        effects = np.append(3, rng.integers(-2, 3, 6))
        return X, X @ effects + X[:, 0] * X[:, 2] * X[:, 3] * rng.integers(2)
    if kind == "binary":  # Few rows of zeros and ones: ties, duplicates and collinearity at once.
        n, p = rng.integers(5, 10), rng.integers(3, 16)
        X = rng.integers(0, 2, (n, p)).astype(float)
        X[0], X[1] = 0, 1
        return X, np.append([-1.0, 7.0], rng.integers(0, 3, n - 2))
    n, p = {"wide": (12, 30), "screened": (15, 400)}.get(kind, (40, rng.integers(4, 16)))
    rho = rng.choice([0, 0.5, 0.9, 0.99])
    X = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    if kind == "collinear":
        dummies = np.eye(3)[np.arange(n) % 3]
        X = np.column_stack([X, X[:, 0], 3 - 2 * X[:, 1], X[:, 2] + X[:, 3], dummies])
    return X, X[:, :4] @ rng.normal(size=4) + rng.normal(size=n)


def spread_factors(size, seed, span=1000.0):
    """Penalty factors from 1 to `span`. Even seeds give just three values, so that ties stay."""
    rng = np.random.default_rng(seed)
    powers = rng.random(size) if seed % 2 else rng.integers(0, 3, size) / 2
    powers[rng.choice(size, 2, replace=False)] = 0, 1
    return span**powers


def unit(values, covariates=None):
    """Residuals on the intercept and covariates, scaled to unit length, and those lengths."""
    fixed = np.ones((len(values), 1))
    if covariates is not None:
        fixed = np.column_stack([fixed, covariates])
    left = values - fixed @ np.linalg.lstsq(fixed, values)[0]
    length = np.linalg.norm(left, axis=0)
    return left / length, length


def penalties(y, alpha, lam, convention, covariates=None):
    """The L1 and ridge penalties on unit-length columns, with y in its own units."""
    if convention == "paper":
        return lam * alpha, lam * (1 - alpha)
    root_n = np.sqrt(len(y))
    return lam * alpha * root_n, lam * (1 - alpha) * root_n / unit(y, covariates)[1]


def violation(path, X, y, lam, factors=1.0):
    """The worst breach of the optimality conditions, relative to the largest correlation."""
    X, y = np.asarray(X, float), np.asarray(y, float)
    columns, length = unit(X)
    gamma, eta = penalties(y, path.alpha, lam, path.convention)
    gamma, eta = (penalty * factors / np.mean(factors) for penalty in (gamma, eta))
    beta = path.coef(lam).to_numpy() * length
    gradient = columns.T @ (y - y.mean() - columns @ beta) - eta * beta
    breach = np.where(beta != 0, np.abs(gradient - gamma * np.sign(beta)), np.abs(gradient) - gamma)
    return breach.max() / np.abs(columns.T @ (y - y.mean())).max()


def probes(path):
    """λ at the knots and between them."""
    knots = path.knots["lambda"].unique()
    ends = np.append(knots, solution_of(path).lambda_after(len(path.knots)))
    between = [share * ends[:-1] + (1 - share) * ends[1:] for share in (0.1, 0.5, 0.9)]
    return np.concatenate([[2 * knots[0]], ends, *between])


def sklearn_fit(X, y, gamma, eta):
    """Intercept and slopes in the data's units, for penalties on unit-length columns."""
    columns, length = unit(X)
    model = ElasticNet(
        alpha=(gamma + eta) / len(y), l1_ratio=gamma / (gamma + eta), tol=1e-14, max_iter=200_000
    ).fit(columns, y)
    slopes = model.coef_ / length
    return y.mean() - X.mean(axis=0) @ slopes, slopes


def unpacked(packed):
    """The numbers of an array in Plotly's binary form."""
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"]).astype(float)
