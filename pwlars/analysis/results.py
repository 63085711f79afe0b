"""One table with one set of choices, and everything that can be worked out from them.

The page, the command line and the exports all get their numbers here.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from pwlars.analysis.declarations import Stage
from pwlars.analysis.memo import Memo
from pwlars.analysis.settings import CHANCE, DESIGN, KNOTS, SELECTIVE, SIGMA, VALIDATION, Settings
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

Method = TypeVar("Method", bound=Callable[..., Any])


class HeldOut(NamedTuple):
    rows: int
    mean_squared_error: float


def kept(stage: Stage, work: str = "") -> Callable[[Method], Method]:
    """Compute a method's result once. It sees only this stage's settings, which are its key.

    `work` names the task for a progress bar.
    """

    def decorate(method: Method) -> Method:
        @wraps(method)
        def remembered(self: "Analysis", *arguments: Hashable) -> Any:
            own = replace(self, settings=self.settings.only(Settings.names(stage)))
            with self.doing(work) if work else nullcontext():
                key = self.key(method.__name__, stage, *arguments)
                return self.memo.get(key, lambda: method(own, *arguments))

        return cast(Method, remembered)

    return decorate


@dataclass(frozen=True, eq=False)
class Analysis:
    """Each result is computed when first asked for. A memo serves one study and one grid of α."""

    study: Study
    settings: Settings = field(default_factory=Settings)
    alphas: tuple[float, ...] = DEFAULT_ALPHAS
    memo: Memo = field(default_factory=Memo)
    progress: Progress = silent
    doing: Callable[[str], AbstractContextManager] = nullcontext

    @property
    def problem(self) -> Problem:
        return self.study.problem

    def key(self, name: str, stage: Stage, *arguments: Hashable) -> Hashable:
        of_study = Settings.names(DESIGN)
        later = (own for own in Settings.names(stage) if own not in of_study)
        return name, self.settings.values(later), arguments

    @kept(SIGMA, "Estimating σ")
    def noise(self) -> Noise:
        return noise_level(self.problem, self.settings.sigma, self.settings.seed, self.progress)

    @kept(KNOTS, "Fitting every α")
    def grid(self) -> dict[float, Curve]:
        """The path at every α."""
        return self._curves(self.alphas)

    def curve(self, alpha: float) -> Curve:
        """The path at one α, without waiting for the others where that is possible."""
        has_grid = self.settings.method != "exact" or self.memo.peek(self.key("grid", KNOTS))
        return self.grid()[alpha] if has_grid and alpha in self.alphas else self._curve(alpha)

    @kept(KNOTS, "Fitting")
    def _curve(self, alpha: float) -> Curve:
        return self._curves((alpha,))[alpha]

    def _curves(self, alphas: tuple[float, ...]) -> dict[float, Curve]:
        method, limit = self.settings.method, knot_limit(self.problem, self.settings.max_knots)
        if method != "exact":
            solutions = solve_grid(self.problem, alphas, method, limit, self.progress)
            return {solution.alpha: sample_curve(solution) for solution in solutions}

        def visit(tracer: Tracer, alpha: float) -> tuple[float, Curve]:
            return alpha, sample_curve(solve(tracer, alpha, limit), tracer)

        return dict(walk(self.problem, alphas, visit, limit, self.progress))

    def step_tests(self, alpha: float, steps: list[int] | None = None) -> dict[int, StepTest]:
        """The selective tests of some entries, or of all, by step number."""
        solution, seed = self.curve(alpha).solution, self.settings.seed
        return dict(step_tests(solution, steps, seed=seed, progress=self.progress))

    @kept(SELECTIVE, "Selective test")
    def _step_test(self, alpha: float, step: int) -> StepTest:
        return self.step_tests(alpha, [step])[step]

    def selective_so_far(self, alpha: float) -> Iterator[dict[int, StepTest]]:
        """The first entries' selective tests by step number, again after each one finished."""
        knots = entry_knots(self.curve(alpha).solution)[: self.settings.entries]
        tests = dict[int, StepTest]()
        for done, steps in enumerate(knots):
            part = replace(self, progress=part_of(self.progress, done, len(knots)))
            tests |= dict.fromkeys(steps, part._step_test(alpha, steps[0]))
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

    @kept(Stage(VALIDATION, KNOTS), "Cross-validating")
    def cross_validation(self) -> CrossValidation:
        study, settings = self.study, self.settings
        choices = self.alphas, settings.folds, settings.seed, settings.max_knots
        return run_cross_validation(
            study.sample, study.problem, *choices, study.design.imputed, self.progress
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

    @kept(CHANCE, "Refitting on half-samples")
    def stability(self, alpha: float, lam: float) -> pd.Series:
        study, choices = self.study, (alpha, lam, self.settings.seed)
        return selection_shares(
            study.sample, study.problem, *choices, study.design.imputed, self.progress
        )

    def held_out(self, model: Model) -> HeldOut | None:
        """The error on a bundled data set's test rows."""
        if self.study.source.held_out is None:
            return None
        encoded = self.study.design.encode(self.study.source.held_out, model.terms)
        errors = (encoded.y - model.predict(encoded.X)).dropna() if encoded.y is not None else []
        return HeldOut(len(errors), float(np.mean(np.square(errors)))) if len(errors) else None
