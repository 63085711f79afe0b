"""The truncation sets against whole paths traced along the line."""

import numpy as np
import pytest

import pwlars
from pwlars.inference.refit.truncation import truncation_sets
from pwlars.inference.refit.unpenalised import fit_unpenalised
from pwlars.library.results import solution_of
from pwlars.progress import silent

BESIDE = 1e-5  # An edge is probed on both sides, at this share of its distance from the estimate.


def patterns(solution):
    """The signs of all the columns' coefficients, on each segment of a path."""
    steps = range(solution.events.gamma.size + 1)
    signs = np.zeros((len(steps), len(solution.problem.all_names)))
    signs[:, solution.problem.penalised] = [solution.signs_after(step) for step in steps]
    return signs


def scan(X, y, alpha, steps, convention, options, points=24):
    """By term: its set, moves of its coefficient, and whether each move's path visits the model."""

    def solve(response):
        return solution_of(pwlars.fit(X, response, alpha, convention, **options)[alpha])

    solution, weights = solve(y), options.get("weights", np.ones(len(y)))
    lam, observed = solution.lambda_after(steps), np.zeros(X.shape[1])
    active, beta = solution.chosen_at(lam)
    observed[solution.problem.penalised[active]] = np.sign(beta)
    fit = fit_unpenalised(solution.problem, active)
    design = np.column_stack([np.ones(len(y)), X[:, fit.terms]])
    inverse = np.linalg.inv(design.T * weights @ design)
    spreads = np.sqrt(np.diag(np.cov(np.column_stack([X, y]).T, aweights=weights)))
    for place, stretches in enumerate(truncation_sets(solution, lam, fit, silent), start=1):
        column = fit.terms[place - 1]
        line = design @ inverse[place] / inverse[place, place] * spreads[-1] / spreads[column]
        edges = stretches[np.isfinite(stretches)]
        grid = np.sinh(np.linspace(-5, 5, points)) / 10
        moves = np.concatenate([grid, edges * (1 - BESIDE), edges * (1 + BESIDE)])
        flipped = np.where(np.arange(observed.size) == column, -observed, observed)
        visits = [
            any((signs == wanted).all(axis=1).any() for wanted in (observed, flipped))
            for signs in (patterns(solve(y + move * line)) for move in moves)
        ]
        yield stretches, moves, visits


def made_up(n, p, seed):
    generator = np.random.default_rng(seed)
    X = generator.normal(size=(n, p)) + generator.normal(size=(n, 1))
    extras = {
        "weights": generator.uniform(0.3, 3, n),
        "penalty_factors": generator.uniform(0.5, 2, p),
        "adjust_for": "x2",
    }
    return X, X[:, :3] @ [1, -0.5, 0.5] + generator.normal(size=n), extras


@pytest.mark.parametrize(
    ("n", "p", "alpha", "convention", "with_extras"),
    [
        (40, 8, 1, "glmnet", False),
        (40, 8, 0.5, "glmnet", False),
        (40, 8, 0.5, "paper", False),
        (40, 8, 0.05, "glmnet", True),
        (40, 8, 0.7, "paper", True),
        (12, 20, 1, "glmnet", True),
        (12, 20, 0.8, "glmnet", False),
    ],
)
def test_a_scan_along_the_line_finds_the_same_set(n, p, alpha, convention, with_extras):
    X, y, extras = made_up(n, p, seed=int(100 * alpha))
    edges = 0
    for stretches, moves, visits in scan(X, y, alpha, 3, convention, extras if with_extras else {}):
        inside = (stretches[:, :1] < moves) & (moves < stretches[:, 1:])
        assert inside.any(axis=0).tolist() == visits
        edges += np.isfinite(stretches).sum()
    assert edges >= 4
