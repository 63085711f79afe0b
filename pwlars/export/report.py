"""The whole analysis as one HTML file that needs no network."""

import base64
import datetime
import hashlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import resources
from typing import Any, Generic, NamedTuple, TypeVar

import jinja2
import pandas as pd
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from pwlars import text
from pwlars.analysis import Study
from pwlars.errors import PwlarsError
from pwlars.export import report_figures
from pwlars.export.conversions import for_glmnet, for_scikit_learn
from pwlars.export.methods import methods
from pwlars.export.request import Download, Request
from pwlars.export.settings import settings_used, versions
from pwlars.export.step_table import step_table
from pwlars.figures import steps, theme
from pwlars.figures.scene import scene_of
from pwlars.inference.model import Model

Value = TypeVar("Value")

MOST_SUMMARISED = 30  # Columns. Those left out are always named in full.
FIRST_STEPS = 25  # Later ones go to an appendix.


class Part(NamedTuple, Generic[Value]):
    """A result, or why there is none."""

    value: Value | None
    reason: str = ""


def _attempt(compute: Callable[[], Value]) -> Part[Value]:
    try:
        return Part(compute())
    except PwlarsError as error:
        return Part(None, str(error))


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "number": text.number,
        "alpha": text.alpha,
        "count_of": text.count,
        "listing": text.listing,
        "plotly": to_json_plotly,
    }
    return environment.from_string(_resource("report.html"))


def _policy(scripts: list[str]) -> str:
    """No request of any kind, and no script but these."""
    digests = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


def _column_summary(study: Study) -> list[dict[str, Any]]:
    """The response, the covariates and the first predictors, over the rows that were fitted."""
    design, descriptions = study.design, study.source.descriptions
    predictors = design.X.columns.difference(design.adjust_for, sort=False)
    columns = [(design.y, "response")]
    columns += [(design.X[name], "covariate") for name in design.adjust_for]
    shown = predictors if predictors.size <= MOST_SUMMARISED else predictors[: MOST_SUMMARISED // 3]
    columns += [(design.X[name], "predictor") for name in shown]
    return [
        {
            "name": values.name,
            "role": role,
            "description": descriptions.get(values.name, ""),
            "numbers": values.agg(["mean", "std", "min", "max"]).tolist(),
        }
        for values, role in columns
    ]


def _left_out(study: Study) -> dict[str, list[str]]:
    """Every column that took no part in the fit, by the reason."""
    names = defaultdict(list)
    for column in study.design.columns:
        if column.role == "left out":
            names[column.reason].append(column.name)
    problem = study.problem
    used = {*problem.penalised.tolist(), *problem.covariates.tolist()}
    for position, name in enumerate(problem.all_names):
        if position not in used:
            constant = problem.spreads[position] == 0
            names["constant" if constant else "fitted exactly by the covariates"].append(name)
    return names


def _model_details(request: Request, model: Model) -> dict[str, Any]:
    problem = request.analysis.problem
    return {
        "held_out": request.analysis.held_out(model),
        "glmnet": for_glmnet(problem, model.alpha, model.lam),
        "scikit_learn": for_scikit_learn(problem, model.alpha, model.lam),
        "diagnostics": report_figures.diagnostics(request),
    }


def _results(request: Request) -> dict[str, Any]:
    analysis, scene = request.analysis, scene_of(request.analysis)
    settings, chosen = analysis.settings, _attempt(lambda: request.model)
    model = chosen.value
    validation = _attempt(lambda: report_figures.validation(request))
    shares: Part[pd.Series] = _attempt(lambda: analysis.stability(request.alpha, request.model.lam))
    resampled = shares.value is not None
    return {
        "findings": [
            steps.order_sentence(request.solution, replace(scene, short_names={})),
            steps.stop_sentence(analysis.stop(request.alpha), settings.level, settings.method),
        ],
        "paths": report_figures.paths(request, model),
        "table": step_table(request),
        "across": _attempt(lambda: report_figures.across_alpha(request)),
        "chosen": chosen,
        "details": _model_details(request, model) if model else None,
        "colour_of": scene.colour_of,
        "validation": validation,
        "shares": shares,
        "stability": report_figures.stability(request, shares.value) if resampled else None,
        "methods": methods(request, model, validation.value is not None, resampled),
    }


def report(request: Request) -> Download:
    study, scripts = request.analysis.study, [get_plotlyjs(), _resource("report.js")]
    page = _template().render(
        _results(request),
        request=request,
        study=study,
        columns=_column_summary(study),
        left_out=_left_out(study),
        settings=settings_used(request),
        versions=versions(),
        today=datetime.date.today().isoformat(),
        first_steps=FIRST_STEPS,
        unconfirmed=steps.UNCONFIRMED,
        significant=steps.SIGNIFICANT,
        config=theme.CONFIG,
        style=_resource("report.css"),
        scripts=scripts,
        policy=_policy(scripts),
    )
    return Download(request.filename("report", "html"), "text/html", page.lstrip().encode())
