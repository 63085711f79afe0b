"""The truncation sets against whole paths traced afresh along each line."""

import numpy as np
import pytest

import pwlars
from pwlars.inference.intervals.truncation import truncation_sets
from pwlars.inference.model import chosen_at
from pwlars.inference.unpenalised import fit_unpenalised
from pwlars.paths.path import solution_of
from pwlars.progress import silent
from tests.oracles import design


def visits(X, y, alpha, options, wanted, free):
    """Whether some segment has just the wanted predictors, with all signs but one as wanted."""
    solution = solution_of(pwlars.fit(X, y, alpha, **options)[alpha])
    gamma, fixed = solution.events.gamma, solution.problem.penalised != free
    steps = np.flatnonzero(np.append(gamma[1:] < gamma[:-1], True)) + 1
    return any(
        ((signs != 0) == (wanted != 0)).all() and (signs == wanted)[fixed].all()
        for signs in map(solution.signs_after, steps)
    )


def scan(X, y, alpha, step, places=15, **options):
    """Check every term's set on a grid and to either side of each edge. Returns the sets."""
    solution = solution_of(pwlars.fit(X, y, alpha, **options)[alpha])
    problem, lam = solution.problem, solution.lambda_after(step)
    active, beta = chosen_at(solution, lam)
    fit, wanted = fit_unpenalised(problem, active), np.zeros(problem.p)
    wanted[active] = np.sign(beta)
    weights = options.get("weights", np.ones(len(y)))
    terms = np.column_stack([np.ones(len(y)), X[:, fit.terms]])
    inverse = np.linalg.inv(terms.T * weights @ terms)
    sets = truncation_sets(solution, lam, fit, silent)
    for place, (column, stretches) in enumerate(zip(fit.terms, sets, strict=True), start=1):
        line = terms @ inverse[place] / inverse[place, place]  # Adds 1 to this coefficient.
        stretches = stretches * problem.y_spread / problem.spreads[column]
        edges = stretches[np.isfinite(stretches)]
        grid = np.sinh(np.linspace(-4.1, 4, places)) * y.std() * np.sqrt(inverse[place, place])
        for move in [*grid, *edges * (1 - 1e-5), *edges * (1 + 1e-5)]:
            inside = ((stretches[:, 0] <= move) & (move <= stretches[:, 1])).any()
            assert visits(X, y + move * line, alpha, options, wanted, column) == inside
    return sets


@pytest.mark.parametrize("convention", ["glmnet", "paper"])
@pytest.mark.parametrize("alpha", [1.0, 0.7, 0.1])
@pytest.mark.parametrize(("kind", "seed"), [("correlated", 1), ("correlated", 4), ("wide", 2)])
def test_sets_agree_with_a_scan_along_the_line(kind, seed, alpha, convention):
    sets = scan(*design(kind, seed), alpha, 3, convention=convention)
    assert all(np.isfinite(stretches).any() for stretches in sets)


@pytest.mark.parametrize("alpha", [1.0, 0.4])
def test_sets_allow_for_covariates_weights_and_factors(alpha):
    X, y = design("correlated", 7)
    generator = np.random.default_rng(0)
    weights, factors = generator.uniform(0.2, 3, len(y)), generator.uniform(0.5, 2, X.shape[1])
    scan(X, y, alpha, 2, adjust_for="x2", weights=weights, penalty_factors=factors)


def test_sets_hold_after_an_exit(prostate):
    X, y = prostate.X.to_numpy(), prostate.y.to_numpy()
    knots = pwlars.fit(X, y, 0.5, "paper")[0.5].knots
    scan(X, y, 0.5, knots.step[knots.event == "leave"].iloc[0], convention="paper")


@pytest.mark.parametrize(("seed", "step"), [(11, 2), (12, 6)])
def test_sets_hold_with_ties_and_a_column_that_the_model_spans(seed, step):
    scan(*design("tied", seed), 0.5, step, convention="paper")


def test_a_copy_of_a_chosen_column_truncates_nothing_more():
    X, y = design("correlated", 1)
    solution = solution_of(pwlars.fit(X, y, 1)[1])
    copied = solution_of(pwlars.fit(np.column_stack([X, X[:, solution.columns[0]]]), y, 1)[1])
    lam = solution.lambda_after(3)
    plain, doubled = (
        truncation_sets(each, lam, fit_unpenalised(each.problem, chosen_at(each, lam)[0]), silent)
        for each in (solution, copied)
    )
    np.testing.assert_allclose(np.concatenate(doubled), np.concatenate(plain), rtol=1e-5)
