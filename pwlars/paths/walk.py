"""Walks α down the grid, each path reusing the work of the one before."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from pwlars.errors import PwlarsError, PwlarsWarning
from pwlars.paths.inputs import check_alphas, check_choice, check_sample, check_whole
from pwlars.paths.likelihood.follower import compiled_model
from pwlars.paths.likelihood.tracer import LikelihoodSolution, LikelihoodTracer
from pwlars.paths.path import Grid, Solution
from pwlars.paths.problem import LikelihoodProblem, Problem, standardise
from pwlars.paths.published import published_solutions
from pwlars.paths.screening import is_wide, make_tracer
from pwlars.paths.threads import map_threads, one_blas_thread
from pwlars.paths.tracer import Tracer
from pwlars.progress import Progress, silent

Result = TypeVar("Result")

METHODS = ("exact", "published")
WHOLE_PATH_COLUMNS = 200
DEFAULT_MAX_KNOTS = 100
# Blocks do not depend on the number of threads, so neither do the results.
BLOCKS = 4
LEAST_BLOCK = 10
SMALL_PROBLEM = 20  # With fewer columns than this, threads cost more than they save.


def knot_limit(problem: Problem, max_knots: int | None) -> int | None:
    """The number of events at which paths are cut, or None for whole paths."""
    if max_knots is not None:
        return check_whole("max_knots", max_knots, 1)
    return None if problem.p <= WHOLE_PATH_COLUMNS else DEFAULT_MAX_KNOTS


def solve(tracer: Tracer, alpha: float, max_events: int | None, lazy: bool = False) -> Solution:
    """The exact path at one α, with what its covariance tests need.

    If `lazy`, a likelihood's tests, which cost as much as its path, wait until they are asked for.
    """
    ratio = tracer.problem.ratio(alpha)
    events = tracer.trace(ratio, max_events)
    if isinstance(tracer, LikelihoodTracer):
        route, gains = tracer.route_of(ratio, events), None if lazy else tracer.gains(ratio, events)
        return LikelihoodSolution(tracer.follower.problem, alpha, route, gains)
    return Solution(tracer.problem, alpha, events, tracer.gains(ratio, events))


def tracer_for(problem: Problem, max_events: int | None = None, pulse: Progress = silent) -> Tracer:
    """A tracer for any family. A likelihood's calls `pulse` all along each path."""
    if isinstance(problem, LikelihoodProblem):
        return LikelihoodTracer(problem, pulse)
    return make_tracer(problem, max_events)


def _blocks(alphas: Sequence[float]) -> list[Sequence[float]]:
    """Runs of about equal work. Small α differ more from their neighbours, and so share less."""
    work = np.arange(len(alphas)) + 15 * np.log(alphas[0] / np.array(alphas))
    count = max(1, min(BLOCKS, len(alphas) // LEAST_BLOCK))
    edges = [0, *np.searchsorted(work, work[-1] * np.arange(1, count) / count), len(alphas)]
    return [alphas[start:end] for start, end in itertools.pairwise(edges) if end > start]


def walk(
    problem: Problem,
    alphas: Sequence[float],
    visit: Callable[[Tracer, float], Result],
    max_events: int | None = None,
    progress: Progress = silent,
    threads: int | None = None,
) -> list[Result]:
    """Call `visit` for each α in turn, with a tracer that is warm from the α before."""
    finished: list[float] = []

    def report(_: float = 0.0) -> None:
        progress(len(finished) / len(alphas))

    def run(block: Sequence[float]) -> list[Result]:
        tracer, results = tracer_for(problem, max_events, report), []
        for alpha in block:
            results.append(visit(tracer, alpha))
            finished.append(alpha)
            report()
        return results

    # Once, before the threads would each compute it.
    if isinstance(problem, LikelihoodProblem):
        compiled_model(problem)
    elif not is_wide(problem):
        _ = problem.gram
    blocks = _blocks(alphas)
    threads = 1 if problem.p < SMALL_PROBLEM else threads
    return [result for block in map_threads(run, blocks, threads) for result in block]


def _check_published(problem: Problem) -> None:
    if not problem.family.least_squares or (problem.bounds != 1).any():
        raise PwlarsError(
            "The paper's Algorithm 1 is for least squares with one penalty for all columns. "
            "Use exact knots for other families and for penalty factors."
        )


def solve_grid(
    problem: Problem,
    alphas: Sequence[float],
    method: str = "exact",
    max_knots: int | None = None,
    progress: Progress = silent,
    threads: int | None = None,
    lazy: bool = False,
) -> list[Solution]:
    """One solution for each of the falling α."""
    limit = knot_limit(problem, max_knots)
    if check_choice("method", method, METHODS) == "published":
        _check_published(problem)
        return published_solutions(problem, alphas, limit, progress)
    return walk(
        problem,
        alphas,
        lambda tracer, alpha: solve(tracer, alpha, limit, lazy),
        limit,
        progress,
        threads,
    )


def warn_of_left_out(problem: Problem) -> None:
    """The library's way to say what was left out, assumed or doubted."""
    for note in (*problem.notes, *problem.family.doubts(problem.sample.y)):
        warnings.warn(note, PwlarsWarning, stacklevel=3)


def fit(
    X: Any,
    y: Any,
    alphas: float | Iterable[float] | None = None,
    convention: str = "glmnet",
    method: str = "exact",
    max_knots: int | None = None,
    adjust_for: str | Iterable[str] | None = None,
    *,
    family: str = "gaussian",
    weights: Any = None,
    penalty_factors: Any = None,
    offset: Any = None,
) -> Grid:
    """Find the elastic net's path, with every knot, for each α.

    With y centred and the columns of X centred and of unit length, the path minimises

        ½‖y − Xβ‖² + λ(α‖β‖₁ + ½(1 − α)‖β‖²).

    The other families put their negative log-likelihood in place of the squares, as glmnet does.

    Parameters
    ----------
    X : DataFrame or array of shape (n, p)
        An array's columns are named x1, x2, …. Constant columns are left out with a warning.
    y : Series or array of shape (n,)
        For "cox", two columns: the time and the event. Events that are not coded 0 and 1, or
        False and True, are read with a warning that says which is which.
    alphas : float or sequence of floats in (0, 1], optional
        By default 1.00, 0.99, … 0.01. 1 is the lasso.
    convention : {"glmnet", "paper"}
        "glmnet" also scales y, so that α and λ mean what they mean in R's glmnet.
        "paper" keeps y in its own units, as Tabassum and Ollila (2017) do.
    method : {"exact", "published"}
        "published" is the paper's approximate Algorithm 1, for reproducing its tables.
    max_knots : int, optional
        Cut each path after so many steps. By default the whole path for up to 200 predictors,
        and 100 steps for more.
    adjust_for : names of columns of X, optional
        Covariates that stay in the model, unpenalised.
    family : {"gaussian", "binomial", "poisson", "cox"}
        For a measurement, a yes/no outcome, a count, or a time to an event.
    weights : array of shape (n,), optional
        Only their ratios matter. A row of weight zero is left out with a warning.
    penalty_factors : array of shape (p,), or mapping from some columns' names, optional
        Positive multipliers of each column's penalty, rescaled to mean 1 over the predictors.
    offset : array of shape (n,), optional
        A known part of the linear predictor, such as the log of the exposure. Not for "cox".

    Returns
    -------
    Grid
        A mapping from α to its `Path`.

    Raises
    ------
    PwlarsError
        For input that cannot be used. It is a `ValueError`.
    """
    grid = check_alphas(alphas)
    with one_blas_thread():
        sample = check_sample(
            X,
            y,
            adjust_for,
            family=family,
            weights=weights,
            penalty_factors=penalty_factors,
            offset=offset,
        )
        problem = standardise(sample, convention)
        solutions = solve_grid(problem, grid, method, max_knots, lazy=True)
    warn_of_left_out(problem)
    return Grid(solutions)
