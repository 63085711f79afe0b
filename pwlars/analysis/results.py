"""One table with one set of choices, and everything that can be worked out from them.

The page, the command line and the exports all get their numbers here.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pwlars.analysis.study import Study
from pwlars.errors import PwlarsError
from pwlars.inference import covariance
from pwlars.inference.cross_validation import CrossValidation, run_cross_validation
from pwlars.inference.model import Model, model_at
from pwlars.inference.noise import Noise, noise_level
from pwlars.inference.selective import StepTest, entry_knots, step_tests
from pwlars.inference.stability import selection_shares
from pwlars.inference.stopping import Stop, is_settled, stopping_point
from pwlars.paths.curves import Curve, sample_curve
from pwlars.paths.inputs import DEFAULT_ALPHAS
from pwlars.paths.path import Solution
from pwlars.paths.problem import Problem
from pwlars.paths.tracer import Tracer
from pwlars.paths.walk import knot_limit, solve, solve_grid, walk
from pwlars.progress import Progress, part_of, silent

Value = TypeVar("Value")

RULES = {
    "stop": "ForwardStop",
    "min": "cross-validation minimum",
    "1se": "one-standard-error rule",
    "manual": "your own choice",
}
FIRST_TESTS = 20  # Entries that get a selective test before more are asked for.


@dataclass(frozen=True)
class Settings:
    method: str = "exact"
    max_knots: int | None = None
    sigma: float | None = None
    seed: int = 0
    folds: int = 10
    level: float = 0.1  # Of ForwardStop.
    entries: int = FIRST_TESTS
    alphas: tuple[float, ...] = DEFAULT_ALPHAS


class HeldOut(NamedTuple):
    rows: int
    mean_squared_error: float


class Memo:
    """Keeps results by key. The page brings its own, which is bounded and shared."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if key not in self._values:
            self._values[key] = compute()
        return self._values[key]

    def peek(self, key: Hashable) -> Any:
        """The value if it is there already, else None."""
        return self._values.get(key)


@dataclass(frozen=True, eq=False)
class Analysis:
    """Each result is computed when first asked for. Memo keys name the settings it depends on."""

    study: Study
    settings: Settings = Settings()
    memo: Memo = field(default_factory=Memo)
    progress: Progress = silent

    @property
    def problem(self) -> Problem:
        return self.study.problem

    def noise(self) -> Noise:
        sigma, seed = self.settings.sigma, self.settings.seed
        return self.memo.get(
            ("noise", sigma, seed), lambda: noise_level(self.problem, sigma, seed, self.progress)
        )

    def grid(self) -> dict[float, Curve]:
        """The path at every α."""
        return self.memo.get(self._grid_key, lambda: self._curves(self.settings.alphas))

    def curve(self, alpha: float) -> Curve:
        """The path at one α, without waiting for the others where that is possible."""
        on_grid = alpha in self.settings.alphas
        if on_grid and (self.settings.method != "exact" or self.memo.peek(self._grid_key)):
            return self.grid()[alpha]
        key = ("curve", self.settings.method, self.settings.max_knots, alpha)
        return self.memo.get(key, lambda: self._curves((alpha,))[alpha])

    @property
    def _grid_key(self) -> Hashable:
        return "grid", self.settings.method, self.settings.max_knots

    def _curves(self, alphas: tuple[float, ...]) -> dict[float, Curve]:
        method, limit = self.settings.method, knot_limit(self.problem, self.settings.max_knots)
        if method != "exact":
            solutions = solve_grid(self.problem, alphas, method, limit, self.progress)
            return {solution.alpha: sample_curve(solution) for solution in solutions}

        def visit(tracer: Tracer, alpha: float) -> tuple[float, Curve]:
            return alpha, sample_curve(solve(tracer, alpha, limit), tracer)

        return dict(walk(self.problem, alphas, visit, limit, self.progress))

    def selective_so_far(self, alpha: float) -> Iterator[dict[int, StepTest]]:
        """The first entries' selective tests by step number, again after each one finished."""
        solution, seed = self.curve(alpha).solution, self.settings.seed
        knots, tests = entry_knots(solution)[: self.settings.entries], dict[int, StepTest]()
        for done, steps in enumerate(knots):
            stage = part_of(self.progress, done, len(knots))

            def run(step: int = steps[0], stage: Progress = stage) -> StepTest:
                return dict(step_tests(solution, [step], seed=seed, progress=stage))[step]

            tests |= dict.fromkeys(steps, self.memo.get(("selective", alpha, seed, steps[0]), run))
            yield dict(tests)

    def selective(self, alpha: float) -> dict[int, StepTest]:
        """Those tests when all are done. The knots as published have none."""
        return [*self.selective_so_far(alpha)][-1] if self.settings.method == "exact" else {}

    def stop(self, alpha: float) -> Stop:
        """ForwardStop on the selective p-values, or on the covariance ones as published."""
        solution, settings = self.curve(alpha).solution, self.settings
        if settings.method != "exact":
            p_values = covariance.p_values(solution, self.noise())
            return stopping_point(solution, p_values, settings.level)
        p_values = np.full(solution.events.gamma.size, np.nan)
        for tests in self.selective_so_far(alpha):
            p_values[np.array(list(tests)) - 1] = [test.p_value for test in tests.values()]
            if self.stop_is_settled(solution, tests):
                break
        return stopping_point(solution, p_values, settings.level)

    def stop_is_settled(self, solution: Solution, tests: dict[int, StepTest]) -> bool:
        """Whether `stop` needs no more tests than these."""
        by_knot = {solution.events.gamma[step - 1]: test.p_value for step, test in tests.items()}
        return is_settled(list(by_knot.values()), self.settings.level, self.settings.entries)

    def cross_validation(self) -> CrossValidation:
        study, settings = self.study, self.settings
        choices = settings.alphas, settings.folds, settings.seed, settings.max_knots
        return self.memo.get(
            ("cross-validation", *choices[1:]),
            lambda: run_cross_validation(
                study.sample, study.problem, *choices, study.design.imputed, self.progress
            ),
        )

    def model(self, alpha: float, rule: str, lam: float | None = None) -> Model:
        """The model that one of RULES chooses. A λ below a cut path's end moves up to it."""
        if rule == "stop":
            lam = self.stop(alpha).lam
        elif rule == "min":
            lam = self.cross_validation().minimum(alpha).lam
        elif rule == "1se":
            lam = self.cross_validation().one_standard_error(alpha).lam
        elif lam is None:
            raise PwlarsError("No λ is chosen. Give one, or pick a rule.")
        elif not 0 <= lam < np.inf:
            raise PwlarsError(f"λ must be a number of at least 0, not {lam}.")
        curve = self.curve(alpha)
        return model_at(curve.solution, self.study.sample.y, max(lam, float(curve.lambdas[-1])))

    def stability(self, model: Model) -> pd.Series:
        study, choices = self.study, (model.alpha, model.lam, self.settings.seed)
        return self.memo.get(
            ("stability", *choices),
            lambda: selection_shares(
                study.sample, study.problem, *choices, study.design.imputed, self.progress
            ),
        )

    def held_out(self, model: Model) -> HeldOut | None:
        """The error on a bundled data set's test rows."""
        if self.study.source.held_out is None:
            return None
        encoded = self.study.design.encode(self.study.source.held_out, model.terms)
        errors = (encoded.y - model.predict(encoded.X)).dropna() if encoded.y is not None else []
        return HeldOut(len(errors), float(np.mean(np.square(errors)))) if len(errors) else None
