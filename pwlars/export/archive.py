"""A zip of scripts that fit the chosen model again, with the data that they need."""

import io
import textwrap
import zipfile
from dataclasses import replace
from string import Template

import numpy as np
import pandas as pd

from pwlars import text
from pwlars.export import scripts
from pwlars.export.conversions import for_glmnet, for_scikit_learn
from pwlars.export.csv_writer import csv_bytes
from pwlars.export.request import Download, Request
from pwlars.export.tables import model_table
from pwlars.files.table import quoted
from pwlars.inference.model import Model
from pwlars.inference.noise import least_squares
from pwlars.paths.problem import Problem
from pwlars.version import VERSION

IN_SPAN = 1 - 1e-11  # A unit-length column with this much of its square in a span lies in it.
AS_PUBLISHED = (
    "The chosen model lies on a straight line between the approximate knots of the published "
    "Algorithm 1, and only pwlars gives it. scikit-learn and glmnet fit the true elastic net at "
    "the same alpha and lambda, which is the column exact of model.csv. Its coefficients and "
    "intercept differ from the chosen model's by up to {difference:.3g}."
)
MANY_SOLUTIONS = (
    "At lambda = 0 these predictors are collinear or outnumber the rows, so least squares has many "
    "solutions. pwlars gives the one at which its path ends. scikit-learn and R give the "
    "same fitted values, but their coefficients can differ."
)
ALIASED = (
    "These columns of X are linear combinations of predictors that are in the model, and the lasso "
    "could share coefficients among them in many ways. pwlars keeps them out, so this does too."
)
README = """\
The chosen model for {title}: α = {alpha}, λ = {lam:.6g}, {convention} convention, {method} knots.
Written by pwlars {version}.

Run any of these in this folder. Each prints the coefficients in the data's units, saves them
as result_*.csv and says how far they are from those in model.csv.

    python with_pwlars.py          needs pwlars
    python with_scikit_learn.py    needs scikit-learn and pandas
    Rscript with_glmnet.R          needs R and glmnet

design.csv    The {rows} that were fitted: the response, then the predictors and covariates, with
              categories as indicator columns. Share it only with those who may see the data.
model.csv     The chosen model, and each column's role.

In both files, a name that a spreadsheet would run as a formula has an apostrophe before it.
"""


def _exact_model(request: Request) -> Model:
    """The true elastic net at the chosen (α, λ)."""
    analysis = request.analysis
    if analysis.settings.method == "exact":
        return request.model
    exact = replace(analysis, settings=analysis.settings.changed(method="exact", max_knots=None))
    return exact.model(request.alpha, "manual", request.model.lam)


def _aliased(problem: Problem, model: Model) -> np.ndarray:
    """The design's columns that could stand in for the lasso's selected ones at no cost."""
    active = model.coefficients.to_numpy()[problem.penalised] != 0
    if model.alpha < 1 or not active.any():
        return np.array([], dtype=int)
    basis = np.linalg.qr(problem.X[:, active])[0]
    spanned = ((basis.T @ problem.X) ** 2).sum(axis=0) > IN_SPAN
    pull = np.abs(model.residuals / problem.y_length @ problem.X)
    tied = pull >= model.lam / problem.lambda_unit(1.0) * (1 - 1e-6)
    return problem.penalised[spanned & tied & ~active]


def _caveats(request: Request, exact: Model) -> list[str]:
    model, problem, caveats = request.model, request.analysis.problem, []
    if exact is not model:
        gaps = np.append(exact.coefficients - model.coefficients, exact.intercept - model.intercept)
        caveats.append(AS_PUBLISHED.format(difference=np.abs(gaps).max()))
    if model.lam == 0 and model.alpha < 1 and least_squares(problem).rank < problem.p:
        caveats.append(MANY_SOLUTIONS)
    return caveats


def _knots_needed(request: Request) -> int | None:
    """For a cut exact path, one more: rounding could otherwise leave λ just past its end."""
    events, settings = request.solution.events, request.analysis.settings
    is_cut = settings.method == "exact" and events.end > 0
    return events.gamma.size + 1 if is_cut else settings.max_knots


def _wrapped(paragraph: str, indent: str = "") -> str:
    return textwrap.fill(paragraph, 100, initial_indent=indent, subsequent_indent=indent) + "\n"


def _keep_out(statement: str, columns: np.ndarray) -> str:
    if not columns.size:
        return ""
    return _wrapped(ALIASED, "# ") + _wrapped(statement.format(", ".join(map(str, columns))))


def _scripts(request: Request, exact: Model, caveats: list[str]) -> dict[str, str]:
    model, problem = request.model, request.analysis.problem
    settings, convention = request.analysis.settings, problem.convention
    shared = {"alpha": float(model.alpha), "lam": float(model.lam), "convention": convention}
    peers = shared | {
        "caveats": "".join("#\n" + _wrapped(caveat, "# ") for caveat in caveats),
        "reference": "coefficient" if exact is model else "exact",
    }
    aliased, in_glmnet = _aliased(problem, exact), for_glmnet(problem, model.alpha, model.lam)
    in_scikit_learn = for_scikit_learn(problem, model.alpha, model.lam)
    return {
        "with_pwlars.py": scripts.PWLARS.substitute(
            shared,
            version=VERSION,
            method=settings.method,
            max_knots=_knots_needed(request),
            reference="coefficient",
            result="result_pwlars.csv",
        ),
        "with_scikit_learn.py": scripts.SCIKIT_LEARN.substitute(
            peers,
            aliased=_keep_out("penalised[[{}]] = False", aliased),
            conversion=scripts.SCIKIT_LEARN_CONVERSIONS[convention],
            their_lam=f"{in_scikit_learn.strength:.6g}",
            their_alpha=f"{in_scikit_learn.mix:.6g}",
            result="result_scikit_learn.csv",
        ),
        "with_glmnet.R": scripts.GLMNET.substitute(
            peers,
            aliased=_keep_out("penalised[c({})] <- FALSE", aliased + 1),
            conversion=Template(scripts.GLMNET_CONVERSIONS[convention]).substitute(
                their_lam=f"{in_glmnet.strength:.6g}", their_alpha=f"{in_glmnet.mix:.6g}"
            ),
            result="result_glmnet.csv",
        ),
    }


def _readme(request: Request, caveats: list[str]) -> str:
    study = request.analysis.study
    opening = README.format(
        title=quoted(study.source.title),
        alpha=text.alpha(request.alpha),
        lam=request.model.lam,
        convention=study.problem.convention,
        method=request.analysis.settings.method,
        version=VERSION,
        rows=text.count(study.problem.n, "row"),
    )
    paragraphs = [*caveats, *(note.text for note in study.notes)]
    return "\n".join([opening, *map(_wrapped, paragraphs)])


def code_archive(request: Request) -> Download:
    design, exact = request.analysis.study.design, _exact_model(request)
    model, caveats = model_table(request), _caveats(request, exact)
    if exact is not request.model:
        model.insert(4, "exact", np.append(exact.intercept, exact.coefficients))
    files: dict[str, str | bytes] = {
        "README.txt": _readme(request, caveats),
        **_scripts(request, exact, caveats),
        "design.csv": csv_bytes(pd.concat([design.y, design.X], axis=1)),
        "model.csv": csv_bytes(model),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Download(request.filename("code", "zip"), "application/zip", buffer.getvalue())
