"""The results as data frames, each with the settings that it depends on as columns."""

from typing import Any

import numpy as np
import pandas as pd

from pwlars.analysis import RULES
from pwlars.export.request import Request
from pwlars.files.table import unique_names
from pwlars.inference.covariance import covariance_table
from pwlars.inference.selective import StepTest

INTERCEPT = "(Intercept)"


def _basis(request: Request) -> dict[str, Any]:
    analysis = request.analysis
    return {
        "convention": analysis.problem.convention,
        "method": analysis.settings.method,
        "sigma": analysis.noise().sigma,
    }


def _test_basis(request: Request) -> dict[str, Any]:
    noise = request.analysis.noise()
    return _basis(request) | {"sigma_source": noise.source, "null_distribution": noise.null}


def _selective_note(request: Request, step: int, tests: dict[int, StepTest]) -> str:
    if not request.solution.events.sign[step - 1]:
        return "an exit has no test"
    if step not in tests:
        exact = request.analysis.settings.method == "exact"
        return "selective test not run" if exact else "the selective test needs exact knots"
    bound = "p_selective is an upper bound: no draw was as extreme as the data"
    return tests[step].reason or bound * tests[step].at_floor


def tests_table(request: Request) -> pd.DataFrame:
    """The knots of this α with both tests."""
    analysis = request.analysis
    tests = analysis.selective(request.alpha)
    table = analysis.test_table(request.alpha, tests)
    notes = [_selective_note(request, step, tests) for step in table["step"]]
    basis = _test_basis(request)
    return table.assign(note=notes, alpha=request.alpha, **basis, seed=analysis.settings.seed)


def grid_table(request: Request) -> pd.DataFrame:
    """The knots and covariance tests of every α."""
    noise, parts = request.analysis.noise(), {}
    for alpha, curve in request.analysis.grid().items():
        parts[alpha] = covariance_table(curve.solution, noise)
    table = pd.concat(parts, names=["alpha", None]).reset_index("alpha")
    return table.reset_index(drop=True).assign(**_test_basis(request))


def paths_table(request: Request) -> pd.DataFrame:
    """Coefficients in the data's units, at every knot and densely between them.

    Predictors that never enter have no column.
    """
    solution, problem = request.solution, request.analysis.problem
    lambdas = request.analysis.curve(request.alpha).lambdas
    # Take a knot's γ as traced, not divided back from λ, so that what enters is exactly zero.
    knots = np.append(solution.events.gamma, solution.events.end)
    gamma_of = dict(zip(knots * solution.lambda_unit, knots, strict=True))
    gammas = np.array([gamma_of.get(lam, lam / solution.lambda_unit) for lam in lambdas])
    slopes = problem.in_data_units(solution.columns, solution.beta(gammas))

    before = {
        "lambda": lambdas,
        "knot": np.isin(lambdas, solution.lambdas),
        INTERCEPT: problem.y_mean - slopes @ problem.means,
    }
    after = {"alpha": request.alpha, **_basis(request)}
    shown = np.concatenate([problem.covariates, problem.penalised[solution.columns]])
    names = unique_names([problem.all_names[column] for column in shown], [*before, *after])
    return pd.DataFrame(before | dict(zip(names, slopes[:, shown].T + 0.0, strict=True)) | after)


def model_table(request: Request) -> pd.DataFrame:
    """The intercept, then every column of the design matrix in its order."""
    model, problem = request.model, request.analysis.problem
    roles = np.full(len(problem.all_names), "left out", dtype=object)
    roles[problem.penalised], roles[problem.covariates] = "predictor", "covariate"
    return pd.DataFrame(
        {
            "term": [INTERCEPT, *problem.all_names],
            "role": ["intercept", *roles],
            "in_model": [True, *model.coefficients.index.isin(model.terms)],
            "coefficient": np.append(model.intercept, model.coefficients) + 0.0,  # Never -0.0.
            "standardised": np.append(np.nan, model.standardised) + 0.0,
            "alpha": model.alpha,
            "lambda": model.lam,
            "chosen_by": "hand" if request.rule == "manual" else RULES[request.rule],
            **_basis(request),
        }
    )


def validation_table(request: Request) -> pd.DataFrame:
    """The cross-validated error at every (α, λ) that the paths reach."""
    validation, settings = request.analysis.cross_validation(), request.analysis.settings
    errors = {
        "mean_squared_error": validation.errors.stack(),
        "standard_error": validation.standard_errors.stack(),
    }
    table = pd.DataFrame(errors).dropna()
    alphas = validation.errors.dropna(how="all").index
    table["minimum"] = table.index.isin([validation.minimum(alpha)[:2] for alpha in alphas])
    table["one_standard_error"] = table.index.isin(
        [validation.one_standard_error(alpha)[:2] for alpha in alphas]
    )
    basis = _basis(request) | {"method": "exact"}  # Folds are never fitted as published.
    return table.reset_index().assign(folds=settings.folds, seed=settings.seed, **basis)
