"""Follows a likelihood path down from piece to piece."""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg.lapack import dpotrf

from pwlars.paths.families.terms import Terms, whiten
from pwlars.paths.likelihood.crossings import Watch, advance, next_events
from pwlars.paths.likelihood.series import (
    MOST_TERMS,
    Likelihood,
    Series,
    add_term,
    correct,
    extend,
    settle,
)
from pwlars.paths.newton import FAINT_RIDGE
from pwlars.paths.problem import LikelihoodProblem

TOLERANCE = 1e-11  # The last term of a series, as a share of γ.
TIE = 1e-9  # Events whose γ differ by less than this share are one knot.
FARTHEST_KNOT = 0.9  # In t. Nearer to γ = 0 a series' error is no longer small beside γ.
FLOOR = 1e-12  # Penalties this far below the first knot are lost in the gradient's rounding.
LEAST_PIVOT = 1e-12  # A column with a smaller share of its own is collinear with the active ones.
BLOCK_PIVOTS = 3  # So many times at a knot all tied columns switch at once, then one at a time.

_models: WeakKeyDictionary[LikelihoodProblem, tuple[np.ndarray, Likelihood]] = WeakKeyDictionary()


class State(NamedTuple):
    """A point of a path. Columns are numbered as in the design, with the unpenalised first."""

    gamma: float
    active: np.ndarray
    signs: np.ndarray  # By active column; 0 if unpenalised.
    theta: np.ndarray


class Piece(NamedTuple):
    """A stretch of a path with one active set. What enters at its start is exactly 0 there."""

    start: State
    terms: np.ndarray  # θ by order in t = 1 − γ/start.gamma.
    reached: np.ndarray  # θ at its end.
    end: State  # After the events there, if it is a knot.

    def at(self, gammas: np.ndarray) -> np.ndarray:
        """θ at each γ (rows)."""
        theta = np.vander(1 - gammas / self.start.gamma, len(self.terms), True) @ self.terms
        theta[gammas == self.start.gamma] = self.start.theta
        return np.where(theta * self.start.signs < 0, 0.0, theta)


class Lost(Exception):
    """The path cannot be followed further."""

    def __init__(self, separated: bool) -> None:
        self.separated = separated  # Otherwise rounding hides it.


def compiled_model(problem: LikelihoodProblem) -> tuple[np.ndarray, Likelihood]:
    """The order of the rows in the kernels, and the problem in that order."""
    if problem not in _models:
        family, y, u = problem.family, problem.sample.y, problem.null_fit.size
        order, loss = family.for_kernels(y, problem.weights / problem.n)
        design = np.empty((u + problem.p, problem.n))
        design[:u] = problem.fixed[order].T
        scale = problem.y_length / problem.root_weights[order]
        np.multiply(problem.X[order].T, scale, out=design[u:])
        f = problem.offset + problem.fixed @ problem.null_fit
        variance = family.working_weights(y, f, problem.weights).mean()
        _models[problem] = (
            order,
            Likelihood(
                loss,
                design,
                bounds=np.append(np.zeros(u), problem.bounds),
                offset=problem.offset[order],
                rarity=1 / loss.weights,
                faint_ridge=FAINT_RIDGE * problem.covariates_separate,
                rounding=2e-16 * max(1.0, variance),
            ),
        )
    return _models[problem]


class Follower:
    """Room for the kernels' work on one problem. One thread only."""

    def __init__(self, problem: LikelihoodProblem) -> None:
        self.problem, self.fixed = problem, problem.null_fit.size
        self.order, self.model = compiled_model(problem)
        # The last two orders are scratch. Memory that a family does not use is never touched.
        self.terms = Terms(*np.empty((len(Terms._fields), MOST_TERMS + 2, problem.n)))
        self._found = np.empty((problem.p + 1, 3))

    def first_state(self) -> State:
        """Just below the first knot, with the first of the columns that enter there."""
        problem = self.problem
        shares = np.abs(problem.correlation / problem.bounds)
        column = int(np.argmax(shares >= problem.first_gamma * (1 - TIE)))
        return State(
            problem.first_gamma,
            np.append(np.arange(self.fixed), self.fixed + column),
            np.append(np.zeros(self.fixed), np.sign(problem.correlation[column])),
            np.append(problem.null_fit, 0.0),
        )

    def hessian(self, design: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Of the mean loss, at the point last settled."""
        whitened = np.empty((rows.size, self.problem.n))
        whiten(self.model.loss, self.terms, design, rows, whitened)
        return whitened @ whitened.T

    def deviance(self, active: np.ndarray, theta: np.ndarray) -> float:
        problem, f = self.problem, np.empty(self.problem.n)
        f[self.order] = self.model.offset + theta @ self.model.design[active]
        return float(problem.family.deviance(problem.sample.y, f, problem.weights))

    def _series(self, state: State, ratio: float) -> Series:
        """A series that has only its first term, which is the solution at the state's γ."""
        model, (gamma, active, signs, start) = self.model, state
        pull, theta = signs * model.bounds[active], np.empty((MOST_TERMS, active.size))
        theta[0], sizes = start, np.empty(MOST_TERMS)
        settle(model, self.terms, active, theta[0])
        for attempt in range(5):
            hessian = self.hessian(model.design, active)
            diagonal = hessian.reshape(-1)[:: active.size + 1]
            scale = diagonal.sum()
            diagonal += np.where(signs, gamma * ratio, model.faint_ridge)
            least = LEAST_PIVOT * diagonal * (signs != 0)
            upper, failed = dpotrf(hessian.T, clean=False, overwrite_a=True)
            if failed or not (upper.diagonal() ** 2 > least).all():
                break
            series = Series(gamma, ratio, active, pull, upper.T, theta, sizes, scale / active.size)
            # A long step would leave the Hessian behind. Past the first, it can only be rounding.
            if correct(model, self.terms, series) <= scale * 1e-19 * 30**attempt:
                return series
        raise Lost(separated=bool(np.abs(self.terms.f[0]).max() > 100))

    def terms_of(self, piece: Piece, ratio: float) -> np.ndarray:
        """A piece's series, made once more."""
        series, t = self._series(piece.start, ratio), 1 - piece.end.gamma / piece.start.gamma
        add_term(self.model, self.terms, series, 1)
        order = extend(self.model, self.terms, series, t, TOLERANCE)[0]
        return series.theta[: order + 1]

    def pieces(
        self,
        state: State,
        ratio: float,
        stop: float,
        columns: np.ndarray,
        tolerance: float = TOLERANCE,
    ) -> Iterator[Piece]:
        """The path on some columns down to `stop`. Ties give pieces of no length. Raises `Lost`."""
        model, signs = self.model, np.zeros(self.model.bounds.size)
        signs[state.active] = state.signs
        watch = Watch(
            columns, signs, np.full(columns.size, np.inf), np.empty(MOST_TERMS), self._found
        )
        floor, pivots = self.problem.first_gamma * max(FLOOR / max(1.0, ratio), 1e-15), 0
        for _ in range(5000 + 200 * columns.size):
            if state.gamma <= stop:
                return
            series, farthest = self._series(state, ratio), 1 - stop / state.gamma
            order, t, count = next_events(model, self.terms, series, watch, farthest, tolerance)
            events = sorted(self._found[:count].tolist())
            if state.gamma < floor and t < farthest:
                if (moving := np.abs(self.terms.f[1]).max()) > 1e-4:
                    raise Lost(separated=bool(moving > 0.1 and ratio * state.gamma < 1e-6))
                order, t, events = 1, farthest, []
            if events and events[0][0] > FARTHEST_KNOT:
                t, events = FARTHEST_KNOT, []
            elif events and events[0][0] >= farthest - TIE * (1 - farthest):
                t, events = farthest, []
            elif events:
                t = events[0][0] if events[0][0] > TIE else 0.0
                events = [event for event in events if event[0] <= t + TIE * (1 - t)]
            pivots = 0 if t > 0 else pivots + 1
            if pivots > 50 + 4 * columns.size or not (events or t > 1e-7 or t == farthest):
                break
            theta = np.empty(state.active.size)
            advance(model, series, watch, order, t, theta)
            gamma = stop if t == farthest else state.gamma * (1 - t)
            end = State(gamma, state.active, state.signs, theta)
            if events:
                # Murty's least-index rule always ends; switching many at once is only quicker.
                together = ratio > 0 and 0 < pivots <= BLOCK_PIVOTS
                end = _switch(end, signs, events if together else [min(events, key=_column)])
            yield Piece(state, series.theta[: order + 1], theta, end)
            state = end
        raise Lost(separated=False)


def _column(event: list[float]) -> float:
    return event[1]


def _switch(state: State, signs: np.ndarray, events: list[list[float]]) -> State:
    """The state after some events, which `signs` takes on too."""
    gamma, active, own, theta = state
    for _, column, sign in events:
        signs[int(column)] = sign
    if entering := [int(column) for _, column, sign in events if sign]:
        active = np.concatenate([active, entering])
        theta = np.concatenate([theta, np.zeros(len(entering))])
        own = signs[active]
    if len(entering) < len(events):
        stays = np.ones(active.size, bool)
        for _, column, sign in events:
            stays &= (active != column) | (sign != 0)
        active, own, theta = active[stays], own[stays], theta[stays]
    return State(gamma, active, own, theta)
