"""Rows with their outcomes, and what was predicted for them."""

from typing import NamedTuple

import numpy as np

from pwlars.families import Family
from pwlars.families.maximum_likelihood import minimise
from pwlars.inference.model import Model
from pwlars.inference.rows import Rows
from pwlars.inference.survival.curves import Baseline


class Outcomes(NamedTuple):
    family: Family
    y: np.ndarray
    weights: np.ndarray  # Of mean 1.
    offset: np.ndarray
    units: np.ndarray  # Each row's group, or else its own number.

    @classmethod
    def of(cls, rows: Rows) -> "Outcomes":
        problem, sample = rows.problem, rows.problem.sample
        offset = np.zeros(problem.n) if sample.offset is None else sample.offset
        units = np.arange(problem.n) if rows.groups is None else rows.groups
        return cls(problem.family, sample.y, problem.weights, offset, units)

    @property
    def unit_count(self) -> int:
        return int(self.units.max()) + 1

    @property
    def scarcest(self) -> int:
        """The number of units in the rarer class, of those with an event, or of all."""
        if (ranking := self.family.ranking(self.y)) is None:
            return self.unit_count
        sides = [ranking.has_event]
        if not self.family.has_risk_sets:
            sides.append(~ranking.has_event)
        return min(np.unique(self.units[side]).size for side in sides)

    def without_terms(self, fitted: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Every row's linear predictor from the offset, and an intercept fitted to some rows."""
        family = self.family
        y, weights, offset = self.y[fitted], self.weights[fitted], self.offset[fitted]
        if family.least_squares:
            return self.offset + np.average(y - offset, weights=weights)
        if not family.has_intercept:
            return self.offset
        start = np.array([family.intercept_guess(y, offset, weights)])
        return self.offset + minimise(family, y, weights, np.ones((len(y), 1)), offset, start)[0]


class Predictions(NamedTuple):
    """By row. The rows of one fold were predicted by one model."""

    fold: np.ndarray
    linear: np.ndarray  # With any offset.
    effect: np.ndarray  # Less the offset, and less its mean over the rows that were fitted.
    null: np.ndarray  # The linear predictor of a model that knows nothing.
    baselines: tuple[Baseline, ...] = ()  # By fold, for survival.

    @classmethod
    def of_model(cls, model: Model, linear: np.ndarray, outcomes: Outcomes) -> "Predictions":
        """One model's, for any rows. To know nothing is then to know those rows' own mean."""
        effect = centred(linear - outcomes.offset, outcomes.weights)
        baselines = (model.baseline,) if model.family.has_risk_sets else ()
        return cls(np.zeros(linear.size, int), linear, effect, outcomes.without_terms(), baselines)

    def risks(self, time: float) -> np.ndarray:
        """Each row's probability of the event by that time."""
        risks = np.empty(self.linear.size)
        for fold, baseline in enumerate(self.baselines):
            risks[self.fold == fold] = 1 - baseline.survival(self.linear[self.fold == fold], time)
        return risks


def centred(
    effect: np.ndarray, weights: np.ndarray, fitted: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """Less its mean over some rows. Rounded, so that a model without terms gives exact zeros."""
    return (effect - np.average(effect[fitted], weights=weights[fitted])).round(12)
