"""How often each predictor is selected when half of the rows are left out."""

import itertools

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.inference.folds import HALF_SAMPLES, half_samples
from pwlars.inference.resampling import matched_penalty, part_problem, refill
from pwlars.paths.inputs import Sample
from pwlars.paths.problem import Problem
from pwlars.paths.screening import make_tracer
from pwlars.paths.threads import map_threads
from pwlars.progress import Progress, silent
from pwlars.text import count


def selection_shares(
    sample: Sample,
    problem: Problem,
    alpha: float,
    lam: float,
    seed: int = 0,
    imputed: np.ndarray | None = None,
    progress: Progress = silent,
    *,
    groups: np.ndarray | None = None,
) -> pd.Series:
    """Each predictor's share of half-samples that select it at the same penalty per row."""
    halves = half_samples(problem.n, seed, groups)
    if min(map(len, halves)) - problem.covariates.size < 3:
        raise PwlarsError(
            f"Half of {count(problem.n, 'row')} is too few to fit. "
            "Stability needs more rows or fewer covariates."
        )
    finished = itertools.count(1)

    def selected(rows: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(sample.names), bool)
        part = part_problem(refill(sample, imputed, rows).rows(rows), problem.convention)
        if part is not None:
            ratio, scale = matched_penalty(problem, part, alpha)
            events = make_tracer(part, 1).trace(ratio, stop=lam * scale)
            chosen[part.penalised[events.column]] = events.sign != 0  # The last event counts.
        progress(next(finished) / HALF_SAMPLES)
        return chosen

    shares = np.mean(map_threads(selected, halves), axis=0)
    return pd.Series(shares[problem.penalised], index=problem.names, name="share")
