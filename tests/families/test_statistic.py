"""The covariance statistic of a likelihood, and when it is withheld."""

import numpy as np
import pytest

import pwlars
from tests.families.cases import LIKELIHOODS, made_up, quiet_fit, residuals, respond


def by_definition(X, y, family, path, step):
    """From whole fits with and without the entering column, and a numerical Hessian."""
    knot, following = path.knots["lambda"][step : step + 2]
    j, ones = int(path.knots["predictor"][step][1:]) - 1, np.ones(len(X))
    slopes, active = path.coef(knot).to_numpy(), path.coef(knot).to_numpy() != 0
    gained = path.coef(following).to_numpy().copy()
    if active.any():
        reduced = quiet_fit(X[:, active], y, path.alpha, family=family)[path.alpha]
        gained[active] -= reduced.coef(following).to_numpy()
    f = path.intercept(knot) + X @ slopes

    def curvature(column):
        lower, upper = (residuals(family, y, f + h * column, ones) for h in (-1e-6, 1e-6))
        return (lower - upper) / 2e-6

    Z = X - (0 if family == "cox" else curvature(ones) @ X / curvature(ones).sum())
    x = Z[:, j] / (X[:, j].std() * np.sqrt(len(X)))
    inflation = 1 + following * (1 - path.alpha) / (x @ curvature(x))
    return inflation * (residuals(family, y, f, ones) + curvature(Z @ slopes)) @ Z @ gained


@pytest.mark.parametrize("family", LIKELIHOODS)
@pytest.mark.parametrize("alpha", [1.0, 0.2])
def test_the_statistic_is_its_definition(family, alpha):
    X, y = made_up(family, 100, 7, seed=1, shared=1.5)
    path = quiet_fit(X, y, alpha, family=family)[alpha]
    table = pwlars.covariance_test(path)
    for step in np.flatnonzero(table["event"][:-1] == "enter"):
        expected = by_definition(X, y, family, path, step)
        assert table["statistic"][step] == pytest.approx(expected, rel=1e-4, abs=1e-5)
    np.testing.assert_allclose(table["p_value"], np.exp(-table["statistic"].clip(0)))


def _withheld(X, y, **settings):
    with pytest.warns(pwlars.PwlarsWarning, match="Use selective_test"):
        table = pwlars.covariance_test(quiet_fit(X, y, 1, **settings)[1])
    assert table["p_value"].isna().all()
    return " ".join(table.attrs["notes"])


def test_it_is_withheld_where_its_null_fails():
    generator = np.random.default_rng(2)
    X, y = made_up("binomial", 100, 4, seed=2)
    assert "weighted" in _withheld(X, y, family="binomial", weights=generator.uniform(1, 3, 100))
    counts = respond("poisson", 1 + generator.normal(size=100), generator)
    assert "times its variance" in _withheld(X, counts, family="poisson")
    assert "too many predictors" in _withheld(*made_up("poisson", 20, 30, 2), family="poisson")


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_it_is_withheld_for_rare_events_only_with_skewed_columns(family):
    generator = np.random.default_rng(3)
    X, y = generator.normal(size=(200, 6)), respond(family, np.full(200, -3.0), generator)
    assert pwlars.covariance_test(quiet_fit(X, y, 1, family=family)[1])["p_value"].notna().any()
    assert "more events" in _withheld(np.exp(X), y, family=family)


def test_scatter_among_the_largest_counts_is_not_averaged_away():
    generator = np.random.default_rng(4)
    X = generator.normal(size=(200, 4))
    X[:, 0] = np.arange(200) < 10
    counts = generator.binomial(2, 0.5, 200) + X[:, 0] * (100 + 25 * (-1) ** np.arange(200))
    assert "times its variance" in _withheld(X, counts, family="poisson")
