"""The leads: a few columns that fit well together, and of which each is needed.

1. Start from a path's first entries.
2. Swap members for other columns, for as long as that improves the fit.
3. Take the weakest member out, and test whether any signal remains beyond the rest: the largest
   partial correlation against sign flips, with no selection event. If none does, leave it out and
   go back to 2.
4. If no member could be left out, add the best column for as long as signal remains.

This is done from a few fixed α, and the best end is kept. Columns of noise can prop each other up
in step 3. So unless some column is significant by itself, the leads must also earn their price.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pwlars.inference.rows import Rows
from pwlars.inference.selective import DEFAULT_DRAWS, effort
from pwlars.inference.selective.nulls.flips import Flips
from pwlars.inference.selective.sampler import Tally
from pwlars.inference.selective.sign_flip import null_on
from pwlars.inference.signals.subsets import SPANNED, Fit, Subsets, subsets_of
from pwlars.inference.stopping import SIGNIFICANT
from pwlars.memo import Memo
from pwlars.paths.grid import solve_grid
from pwlars.paths.problem import Problem
from pwlars.progress import Progress

LONGEST_START, MOST_LEADS = 12, 30
ROWS_A_START_COLUMN, ROWS_A_LEAD = 10, 5
LEAST_GAIN = 1e-3  # In log-likelihood, for a swap to count.
WORTH_A_TEST = 0.5  # A member that adds less than this share of its price is left out untested.
# A test ends after so many draws if none is as extreme as the data, or if so many are. At
# p = 0.05 either happens less than once in a hundred times.
FIRST_LOOK, CLEARLY_TOO_MANY = 99, 12


class Depth(NamedTuple):
    """How thorough a search is."""

    alphas: tuple[float, ...]  # Of the paths that it starts from.
    draws: int  # For a test that the first look does not settle,
    reported_draws: int  # and the least for one whose p-value is reported.


THOROUGH = Depth((1.0, 0.5, 0.1), DEFAULT_DRAWS, DEFAULT_DRAWS)
QUICK = Depth((1.0,), 199, FIRST_LOOK)


class Answer(NamedTuple):
    fit: Fit
    more_remain: bool
    merit: float  # The log-likelihood, less each lead's price.


class Search:
    """The search for leads in one table. Starts that meet share their work."""

    def __init__(self, rows: Rows, depth: Depth, seed: int, progress: Progress) -> None:
        self.subsets: Subsets = subsets_of(rows.problem)
        self._rows, self._depth, self._seed, self._progress = rows, depth, seed, progress
        self._tests, self._swapped = dict[tuple[int, ...], Tally](), Memo()
        self._share_done = 0.0
        # What a column must add to the log-likelihood to be significant, by Bonferroni's bound.
        self._price = ndtri(SIGNIFICANT / 2 / rows.problem.p) ** 2 / 2
        self.least_gain = WORTH_A_TEST * self._price

    def answers(self) -> list[Answer]:
        """Where each start ends, the best first."""
        starts, answers = _starts(self._rows.problem, self._depth.alphas), []
        for done, start in enumerate(starts):
            self._share_done = done / len(starts)
            answers.append(self._answer(*self._settled(self.subsets.fit(start))))
        answers.sort(key=lambda answer: -answer.merit)
        nothing = self._answer(self.subsets.fit(()), more_remain=False)
        if nothing.merit > answers[0].merit and not self._has_signal_beyond(()):
            return [nothing]
        return answers

    def reported_test(self, columns: tuple[int, ...]) -> Tally:
        """Of the null that these columns hold every true signal."""
        return self._test(columns, self._depth.reported_draws)

    def _answer(self, fit: Fit, more_remain: bool) -> Answer:
        return Answer(fit, more_remain, self._height(fit) - self._price * len(fit.columns))

    def _height(self, fit: Fit) -> float:
        return float(self.subsets.log_likelihood(fit.misfit))

    def _settled(self, start: Fit) -> tuple[Fit, bool]:
        """The leads, and whether signal remains beyond them."""
        fit = self._best_nearby(start)
        while fit.columns:
            rest = self._less_weakest(fit)
            is_worth_a_test = self._height(fit) - self._height(rest) > self.least_gain
            if is_worth_a_test and self._has_signal_beyond(rest.columns):
                break
            fit = self._best_nearby(rest)
        if len(fit.columns) < len(start.columns):
            return fit, False
        most = min(MOST_LEADS, self._rows.problem.max_rank // ROWS_A_LEAD)
        while self._has_signal_beyond(fit.columns):
            if len(fit.columns) >= most:
                return fit, True
            best = int(self.subsets.neighbours(fit).gains.argmax())
            fit = self._best_nearby(self.subsets.fit([*fit.columns, best], fit))
        return fit, False

    def _best_nearby(self, fit: Fit) -> Fit:
        while fit.columns:
            self._progress(self._share_done)
            better = self._swapped.get(fit.columns, partial(self._one_swap, fit))
            if better is None:
                break
            fit = better
        return fit

    def _one_swap(self, fit: Fit) -> Fit | None:
        """The true misfit decides, since an approximation can go round in circles."""
        changes = self.subsets.neighbours(fit).swap_changes
        changes[:, fit.columns] = np.inf
        rivals, least_changes = changes.argmin(axis=1), changes.min(axis=1)
        for member in np.argsort(least_changes, kind="stable")[: self.subsets.shortlist]:
            if least_changes[member] < 0:
                swapped = self.subsets.fit([*fit.without(member), rivals[member]], fit)
                if self._height(swapped) > self._height(fit) + LEAST_GAIN:
                    return swapped
        return None

    def _less_weakest(self, fit: Fit) -> Fit:
        subsets = self.subsets
        weakest = np.argsort(subsets.neighbours(fit).losses, kind="stable")[: subsets.shortlist]
        rests = (subsets.fit(fit.without(member), fit) for member in weakest)
        return min(rests, key=lambda rest: rest.misfit)

    def _has_signal_beyond(self, columns: tuple[int, ...]) -> bool:
        return self._test(columns, FIRST_LOOK).p_value <= SIGNIFICANT

    def _test(self, columns: tuple[int, ...], least_draws: int) -> Tally:
        known = self._tests.get(columns)
        if known is not None and known.kept >= least_draws:
            return known
        tally = Tally()
        null = null_on(self._rows.problem, np.array(columns, int), by_rows=True)
        if not null.obstacle:
            flips = null.flips(self._rows.groups, restored=True)
            generator = np.random.default_rng([self._seed, len(columns), *columns])
            self._draw(flips, generator, tally, FIRST_LOOK)
            is_open = 0 < tally.extreme < CLEARLY_TOO_MANY
            self._draw(flips, generator, tally, self._depth.draws if is_open else least_draws)
        self._tests[columns] = tally
        return tally

    def _draw(self, flips: Flips, generator: np.random.Generator, tally: Tally, up_to: int) -> None:
        while tally.kept < up_to:
            self._progress(self._share_done)
            size = min(up_to - tally.kept, 1 + int(effort.BATCH / flips.effort))
            tally.extreme += int(flips.as_extreme(flips.draw(generator, size)).sum())
            tally.kept += size


def _starts(problem: Problem, alphas: Sequence[float]) -> list[np.ndarray]:
    size = min(LONGEST_START, problem.max_rank // ROWS_A_START_COLUMN + 2, problem.max_rank - 1)
    paths = solve_grid(problem, alphas, max_knots=size + 2, threads=1, lazy=True)
    return [_independent(problem, path.columns)[:size] for path in paths]


def _independent(problem: Problem, columns: np.ndarray) -> np.ndarray:
    """Without those that repeat earlier ones, as the elastic net lets them."""
    columns = columns[: problem.max_rank]
    block = problem.X[:, columns]
    triangle = np.asarray(np.linalg.qr(block / np.linalg.norm(block, axis=0), mode="r"))
    return columns[triangle.diagonal() ** 2 > SPANNED]
