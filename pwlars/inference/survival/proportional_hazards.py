"""Whether a term's hazard ratio changes over time (Grambsch and Therneau 1994).

It is the score test for adding x·g(t) to Cox's model, where g is one less Kaplan and Meier's
estimate just before t. With s the Schoenfeld residuals, and D(t) and V(t) the events' weight and
the terms' covariance in a risk set, the score is Σ g·s. Its variance is I₂ − I₁I₀⁻¹I₁, where Iₖ = Σ
gᵏ·D·V.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pwlars.errors import PwlarsError
from pwlars.families import FAMILIES
from pwlars.inference.model import Model, variables_of
from pwlars.inference.refit.unpenalised import fit_unpenalised
from pwlars.inference.rows import Rows
from pwlars.inference.selective.nulls.flips import unit_sums
from pwlars.inference.survival.curves import Baseline, counts_of, kaplan_meier

MOST_TERMS = 100


def of_model(rows: Rows, model: Model) -> pd.Series | None:
    """The test is of the model's terms without a penalty. None if they cannot be fitted so."""
    problem = rows.problem
    if not 0 < len(model.terms) <= MOST_TERMS:
        return None
    try:
        fit = fit_unpenalised(problem, pd.Index(problem.names).get_indexer(model.selected))
    except PwlarsError:
        return None
    variables = variables_of(model.terms, model.references)
    at_fit = problem.sample.y, fit.quadratic.linear, problem.weights
    return proportional_hazards(*at_fit, problem.sample.X[:, fit.terms], variables, rows.groups)


def proportional_hazards(
    y: np.ndarray,
    linear: np.ndarray,
    weights: np.ndarray,
    X: np.ndarray,
    variables: Sequence[str],
    groups: np.ndarray | None = None,
) -> pd.Series:
    """A p-value for each variable, given the unpenalised fit on X. A category's levels share one.

    With groups or uneven weights, the variance is a sandwich instead.
    """
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    risks = Baseline.of(y, linear, weights).relative_hazard(linear)
    _, events, at_risk, place = counts_of(y, weights, risks)
    g = 1 - kaplan_meier(y, weights)[1][:-1]
    g -= events @ g / events.sum()
    totals = np.zeros((g.size, X.shape[1]))
    np.add.at(totals, place, (weights * risks)[:, None] * X)
    means = totals[::-1].cumsum(axis=0)[::-1] / at_risk[:, None]

    def information(power: int) -> np.ndarray:
        by_time = g**power * events
        by_row = weights * risks * np.cumsum(by_time / at_risk)[place]
        return X.T * by_row @ X - means.T * by_time @ means

    residuals = FAMILIES["cox"].score_terms(y, linear, weights, X)
    on_main_effects = np.linalg.pinv(information(0)) @ information(1)
    terms = g[place, None] * residuals - residuals @ on_main_effects
    variance = information(2) - information(1) @ on_main_effects
    if groups is not None or np.ptp(weights):
        by_unit = unit_sums(np.ones(len(y)), groups) @ terms
        variance = by_unit.T @ by_unit

    score, names, p_values = terms.sum(axis=0), np.array(variables, object), {}
    for name in dict.fromkeys(variables):
        columns = np.flatnonzero(names == name)
        inverse = np.linalg.pinv(variance[np.ix_(columns, columns)])
        p_values[name] = chdtrc(columns.size, max(0.0, score[columns] @ inverse @ score[columns]))
    return pd.Series(p_values, dtype=float, name="p_value")
