"""Data for each family, and the optimality conditions written out from the definitions."""

import warnings

import numpy as np
import pandas as pd

import pwlars

LIKELIHOODS = ("binomial", "poisson", "cox")


def respond(family, f, generator):
    if family == "gaussian":
        return f + generator.normal(size=f.size)
    if family == "binomial":
        return (generator.random(f.size) < 1 / (1 + np.exp(-f))).astype(float)
    if family == "poisson":
        return generator.poisson(np.exp(f)).astype(float)
    event, censored = generator.exponential(np.exp(-f)), generator.exponential(2, f.size)
    return np.column_stack([np.ceil(100 * np.minimum(event, censored)), event < censored])


def made_up(family, n, p, seed, shared=0.8):
    """Correlated columns in unlike units, three of which matter."""
    generator = np.random.default_rng(seed)
    Z = generator.normal(size=(n, p)) + shared * generator.normal(size=(n, 1))
    y = respond(family, Z[:, :3] @ [0.7, -0.6, 0.4], generator)
    return Z * generator.uniform(0.1, 10, p) + generator.normal(0, 5, p), y


def real(name):
    """X, y and the family: a bundled set, one's count of nodes, or too few columns to separate."""
    data = pwlars.load_dataset({"nodes": "gbsg2", "ten-means": "breast-cancer"}.get(name, name))
    X, y, family = data.X, data.y, data.family
    if name == "nodes":
        nodes = next(column for column in X if "node" in column)
        X, y, family = X.drop(columns=nodes), X[nodes], "poisson"
    return X.to_numpy(float)[:, : 10 if name == "ten-means" else None], y.to_numpy(float), family


def extras(family, n, p, seed):
    """Weights, penalty factors, a covariate and an offset."""
    generator = np.random.default_rng(seed)
    more = {"weights": generator.uniform(0.2, 3, n), "adjust_for": ["x2"]}
    more["penalty_factors"] = generator.uniform(0.3, 3, p)
    return more if family == "cox" else more | {"offset": generator.normal(0, 0.3, n)}


def quiet_fit(*given, **settings):
    with warnings.catch_warnings(action="ignore", category=pwlars.PwlarsWarning):
        return pwlars.fit(*given, **settings)


def residuals(family, y, f, w):
    """The log-likelihood's slope by each row's linear predictor."""
    if family == "binomial":
        return w * (2 * y - 1) * np.exp(-np.logaddexp(0, (2 * y - 1) * f))
    if family == "poisson":
        return w * (y - np.exp(f))
    at_risk = (y[:, 0] >= y[y[:, 1] > 0, :1]) * w * np.exp(f - f.max())
    return w * y[:, 1] - w[y[:, 1] > 0] @ (at_risk / at_risk.sum(axis=1, keepdims=True))


class Conditions:
    """glmnet's objective for some data, and how far a path's fits are from minimising it."""

    def __init__(self, X, y, family, weights=None, penalty_factors=None, offset=0, adjust_for=()):
        names = (
            X.columns if isinstance(X, pd.DataFrame) else [f"x{j + 1}" for j in range(X.shape[1])]
        )
        self.X, self.y = np.asarray(X, float), np.asarray(y, float)
        self.family, self.offset = family, offset
        w = np.ones(len(X)) if weights is None else weights
        self.w = w / w.sum()
        self.centred = self.X - self.w @ self.X
        self.sd = np.sqrt(self.w @ self.centred**2)
        self.free = np.isin(names, adjust_for)
        v = np.ones(len(names)) if penalty_factors is None else penalty_factors
        self.v = np.where(self.free, 0, v / v[~self.free].mean())

    def slacks(self, path, lam):
        """The standardised coefficients, and each column's slope beyond the ridge penalty's."""
        slopes = path.coef(lam).to_numpy()
        r = residuals(
            self.family, self.y, path.intercept(lam) + self.X @ slopes + self.offset, self.w
        )
        beta = slopes * self.sd
        return beta, r @ self.centred / self.sd - lam * (1 - path.alpha) * self.v * beta, r.sum()

    def scale(self, path, lam):
        """The L1 penalty, but no less than a thousandth of its first value."""
        return max(lam, 1e-3 * path.knots["lambda"][0]) * path.alpha

    def breach(self, path, lam):
        beta, slope, level = self.slacks(path, lam)
        bound = lam * path.alpha * self.v
        gaps = np.where(beta != 0, np.abs(slope - bound * np.sign(beta)), np.abs(slope) - bound)
        return max(gaps.max(), abs(level)) / self.scale(path, lam)

    def worst(self, path, most=40):
        """At knots, between them and at the end. At a knot its own column must be at its bound."""
        knots, end = path.knots, path._solution.events.end * path._solution.lambda_unit
        edges = np.append(knots["lambda"], end)
        worst, names = self.breach(path, end), list(path.coef(end).index)
        for step in np.unique(np.linspace(0, len(knots) - 1, most).astype(int)):
            lam, j = edges[step], names.index(knots["predictor"][step])
            beta, slope, _ = self.slacks(path, lam)
            assert beta[j] == 0, (step, beta[j])
            miss = abs(abs(slope[j]) - lam * path.alpha * self.v[j]) / self.scale(path, lam)
            between = 0.6 * lam + 0.4 * edges[step + 1]
            if edges[step + 1] < lam:
                signs = path._solution.signs_after(step + 1)
                listed = path._solution.problem.names[signs != 0]
                assert set(listed) == set(np.array(names)[~self.free & (path.coef(between) != 0)])
            worst = max(worst, miss, self.breach(path, lam), self.breach(path, between))
        return worst
