"""Likelihood paths: their speed beside glmnet, and the level of their covariance test.

Arguments choose parts: `python -m benchmarks.families speed`, or `level`.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

import pwlars
from benchmarks import peers, workloads
from benchmarks.noises import columns
from benchmarks.timing import median_seconds, verdict
from pwlars.numerics.threads import one_blas_thread
from pwlars.paths.grid import WHOLE_PATH_COLUMNS, solve_grid, solver_for
from pwlars.paths.problem import NothingToFit, standardise
from pwlars.paths.problem.sample import check_sample

SETS = 1000
ALPHAS = (1.0, 0.5)
LIKELIHOODS = ("binomial", "poisson", "cox")


def respond(family: str, f: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """A response that follows the model. At f = 0, a third of survival times are censored."""
    if family == "binomial":
        return (generator.random(f.size) < expit(f)).astype(float)
    if family == "poisson":
        return generator.poisson(np.exp(f)).astype(float)
    event, censored = generator.exponential(np.exp(-f)), generator.exponential(2, f.size)
    return np.column_stack([np.minimum(event, censored), event < censored])


def wide_logistic() -> workloads.Arrays:
    generator = np.random.default_rng(0)
    X = columns(generator, 100, 5000)
    return X, respond("binomial", X[:, :10] @ generator.standard_normal(10), generator)


WORK = {
    "Breast cancer": (partial(workloads.bundled, "breast-cancer"), "binomial"),
    "GBSG2": (partial(workloads.bundled, "gbsg2"), "cox"),
    "Wide logistic": (wide_logistic, "binomial"),
}


def glmnet_seconds(X: np.ndarray, y: np.ndarray, family: str) -> float:
    """100 calls at glmnet's default tolerance, each for 100 values of λ."""
    limit = ", dfmax = 100" if X.shape[1] > WHOLE_PATH_COLUMNS else ""
    paths = f'for (a in 100:1 / 100) glmnet(X, y, "{family}", alpha = a{limit})'
    return peers.r_seconds(X, y, paths)


def compare(name: str) -> None:
    load, family = WORK[name]
    X, y = (np.array(values, dtype=float) for values in load())

    def with_tests() -> None:
        with one_blas_thread():
            solve_grid(standardise(check_sample(X, y, family=family)), np.arange(100, 0, -1) / 100)

    ours = median_seconds(lambda: pwlars.fit(X, y, family=family), 3)
    line = f"{name}, {X.shape[0]:,}×{X.shape[1]:,}: pwlars {ours:.3f} s"
    line += f", with every covariance test {median_seconds(with_tests, 3):.3f} s"
    if peers.has_glmnet():
        theirs = glmnet_seconds(X, y, family)
        line += f", glmnet {theirs:.3f} s, {theirs / ours:.2f}× ({verdict(theirs >= ours)})"
    print(line, flush=True)


class Data(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    signals: int = 0  # The first so many columns matter.
    weights: np.ndarray | None = None


Scenario = Callable[[str, np.random.Generator], Data]


def plain(family: str, generator: Any, n: int = 200, p: int = 10, signals: int = 0) -> Data:
    X = columns(generator, n, p)
    return Data(X, respond(family, X[:, :signals] @ [0.8, -0.8][:signals], generator), signals)


def correlated(family: str, generator: Any) -> Data:
    X = columns(generator, 200, 10)
    X[:, 1:] = 0.6 * X[:, 1:] + 0.4 * X[:, :1]
    return Data(X, respond(family, X[:, 0], generator), 1)


def skewed(family: str, generator: Any, level: float) -> Data:
    X = np.exp(columns(generator, 200, 10))
    return Data(X, respond(family, np.full(200, level), generator))


def weighted(family: str, generator: Any) -> Data:
    return plain(family, generator)._replace(weights=generator.exponential(size=200))


def unobserved_cause(family: str, generator: Any, spread: float) -> Data:
    X = columns(generator, 200, 10)
    return Data(X, respond(family, generator.normal(0, spread, 200), generator))


def bent(family: str, generator: Any) -> Data:
    X = generator.standard_normal((200, 10))
    return Data(X, respond(family, 1.5 * np.tanh(2 * X[:, 0]), generator), 1)


def subjects(family: str, generator: Any) -> Data:
    subject = np.arange(200) // 5
    X = generator.standard_normal((200, 10)) + generator.standard_normal((40, 10))[subject]
    return Data(X, respond(family, generator.standard_normal(40)[subject], generator))


def tied(family: str, generator: Any) -> Data:
    data = plain(family, generator)
    data.y[:, 0] = np.ceil(2 * data.y[:, 0])
    return data


SCENARIOS: dict[str, tuple[Scenario, tuple[str, ...]]] = {
    "No signal": (plain, LIKELIHOODS),
    "No signal, 40×10": (partial(plain, n=40), LIKELIHOODS),
    "No signal, 100×300": (partial(plain, n=100, p=300), LIKELIHOODS),
    "After two strong signals": (partial(plain, signals=2), LIKELIHOODS),
    "After a signal that all resemble": (correlated, LIKELIHOODS),
    "Skewed columns": (partial(skewed, level=0.0), LIKELIHOODS),
    "Skewed columns, rare events": (partial(skewed, level=-3.0), LIKELIHOODS),
    "Unequal weights": (weighted, LIKELIHOODS),
    "An unobserved cause, sd 1": (partial(unobserved_cause, spread=1.0), LIKELIHOODS),
    "An unobserved cause, sd 0.4": (partial(unobserved_cause, spread=0.4), ("poisson",)),
    "After a signal that is not linear": (bent, LIKELIHOODS),
    "40 subjects with 5 rows each": (subjects, LIKELIHOODS),
    "Heavily tied times": (tied, ("cox",)),
}


def first_null(data: Data, family: str) -> list[float]:
    """Whether the test is shown, then by α its statistic for the entry that follows the signals.

    The statistic is NaN unless the signals were the first to enter.
    """
    problem = standardise(check_sample(data.X, data.y, family=family, weights=data.weights))
    found = [float(problem.no_covariance_test is None)]
    vars(problem)["no_covariance_test"] = None  # So as to see what is withheld, too.
    solver, step = solver_for(problem), data.signals
    for alpha in ALPHAS:
        solution = solver.solve(alpha, step + 1)
        entered = solution.events.column
        is_null = entered.size > step and set(entered[:step]) == set(range(step))
        found.append(solution.covariance_gains[step] * problem.n if is_null else np.nan)
    return found


def rejected(statistics: np.ndarray) -> str:
    tested = statistics[~np.isnan(statistics)]
    return f"{np.mean(tested > np.log(20)):6.1%} of {tested.size:<5,}" if tested.size else " " * 15


def level(title: str, family: str) -> None:
    generator, found = np.random.default_rng(2014), []
    while len(found) < SETS:
        try:
            found.append(first_null(SCENARIOS[title][0](family, generator), family))
        except NothingToFit:  # No event was drawn.
            continue
    shown, *by_alpha = np.array(found).T
    rates = "".join(f"  α = {a:g}: {rejected(t)}" for a, t in zip(ALPHAS, by_alpha, strict=True))
    print(f"{title:34}{family:9}{rates}  shown: {rejected(by_alpha[0][shown > 0])}", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    parts = sys.argv[1:] or ["speed", "level"]
    if "speed" in parts:
        for name in WORK:
            compare(name)
    if "level" in parts:
        print("True nulls rejected at 5%: with nothing withheld, then where shown, at α = 1.")
        with one_blas_thread():
            for title, (_, families) in SCENARIOS.items():
                for family in families:
                    level(title, family)


if __name__ == "__main__":
    main()
