"""The Model tab: choose one (α, λ), read it, check it and predict with it."""

from typing import Any

from dash import html

from pwlars import text
from pwlars.analysis import RULES
from pwlars.analysis.settings import KNOTS, MODEL, VALIDATION
from pwlars.figures import model_plots
from pwlars.inference.cross_validation import is_at_cut
from pwlars.inference.model import Model
from pwlars.web import widgets as w
from pwlars.web.server.workspace import Context, Task
from pwlars.web.view import fields_of

MOST_COEFFICIENTS = 200
RULE_LABELS = {"stop": "ForwardStop", "min": "Least CV error", "1se": "One SE", "manual": "By hand"}
DIAGNOSTICS = {
    "observed-plot": "Observed against fitted",
    "residual-plot": "Residuals against fitted",
    "normal-plot": "Normal quantiles",
}


def _chooser() -> html.Div:
    return html.Div(
        [
            html.Span("Choose λ by", className="caption"),
            w.segments("rule", "Choose λ by", RULE_LABELS),
            w.hint("one standard error"),
            w.field("λ", w.entry("lam"), "λ"),
            w.field("Folds", w.entry("folds"), "cross-validation"),
        ],
        className="inline chooser",
    )


def layout() -> list:
    errors = [
        w.card(
            "Cross-validated error",
            w.plot("error-map", "Cross-validated error over α and λ"),
            w.footnote(model_plots.MAP_KEY, " Click to choose.", html.Span(id="map-note")),
            aside=html.Div(id="best-model"),
        ),
        w.card(
            "Error at this α",
            w.plot("error-curve", "Cross-validated error at one α"),
            w.footnote(id="error-note"),
        ),
    ]
    coefficients = w.card("Coefficients", w.region("model", html.Div(id="coefficients")))
    stability = w.card(
        w.term("stability", "Stability"),
        w.region(
            "stability", w.plot("stability-plot", "Stability"), w.footnote(id="stability-note")
        ),
    )
    checks = [w.card(title, w.plot(name, title, "short")) for name, title in DIAGNOSTICS.items()]
    prediction = w.card(
        "Predict new rows",
        w.file_button(
            "predict-upload",
            [
                html.Strong("Open a file of new rows"),
                "Columns are matched by name. It is not kept.",
            ],
        ),
        w.status("predict"),
        html.Div(id="predictions"),
    )
    return [
        _chooser(),
        w.region("model", html.P(id="model-summary"), html.Dl(id="model-facts", className="facts")),
        w.region("errors", *errors, className="pair"),
        html.Div([coefficients, stability], className="pair"),
        w.region(
            "model", html.Div(checks, className="trio"), w.footnote(id="checks-note"), prediction
        ),
    ]


def _summary(context: Context, model: Model) -> str:
    view = context.view
    how = (
        "chosen by hand"
        if view.rule == "manual"
        else f"chosen by {'the ' * (view.rule != 'stop')}{RULES[view.rule]}"
    )
    if view.rule == "manual" and model.lam != view.lam:
        how = "where this path was cut"
    kept = text.listing(list(map(context.scene.short, model.selected)), 10) or "no predictor"
    adjusted = f", adjusted for {text.listing(model.covariates)}" * bool(model.covariates)
    place = f"α = {text.alpha(model.alpha)} and λ = {text.number(model.lam)}"
    return f"At {place}, {how}, the model has {kept}{adjusted}."


def _facts(context: Context, model: Model) -> list:
    facts: list[tuple[Any, str]] = [
        ("Predictors", f"{len(model.selected):,} of {context.study.problem.p:,}"),
        (w.term("R²"), f"{model.r_squared:.3f}"),
        (w.term("degrees of freedom", "Effective df"), f"{model.degrees_of_freedom:.2f}"),
        ("Mean squared error, fitted rows", text.number((model.residuals**2).mean())),
    ]
    if held_out := context.analysis.held_out(model):
        label = f"Mean squared error, {held_out.rows} test rows"
        facts.append((label, text.number(held_out.mean_squared_error)))
    facts.append((w.term("convention", "Convention"), context.study.problem.convention))
    return [html.Div([html.Dt(name), html.Dd(value)]) for name, value in facts]


def _coefficients(context: Context, model: Model) -> list:
    def row(name: str) -> list:
        label = [w.swatch(context.scene.colour_of(name)), name]
        if name in model.covariates:
            label = [name, html.Span("covariate", className="tag")]
        return [
            label,
            text.number(model.coefficients[name], 4),
            text.number(model.standardised[name]),
        ]

    shown = model.terms[:MOST_COEFFICIENTS]
    rows = [["Intercept", text.number(model.intercept, 4), ""], *map(row, shown)]
    head = ["Term", "In the data's units", w.term("standardised", "Standardised")]
    note = "The predictors' coefficients are shrunken; those not listed are exactly zero."
    if len(shown) < len(model.terms):
        note = f"The first {len(shown)} of {len(model.terms):,}. Export has them all."
    return [w.table("Coefficients", head, rows, "tnn"), w.footnote(note)]


def chosen(context: Context) -> dict[str, Any]:
    model, rows = context.model, context.study.problem.n
    thinned = f"These plots show {model_plots.MOST_POINTS:,} of {rows:,} rows, extremes included."
    figures = model_plots.diagnostics(model)
    return {
        "lam": model.lam,
        "figures": {name: figures[title] for name, title in DIAGNOSTICS.items()},
        "props": w.children(
            model_summary=_summary(context, model),
            model_facts=_facts(context, model),
            coefficients=_coefficients(context, model),
            checks_note=thinned * (rows > model_plots.MOST_POINTS),
        ),
    }


def errors(context: Context) -> dict[str, Any]:
    validation, model = context.analysis.cross_validation(), context.model
    best, here = validation.minimum(), validation.minimum(model.alpha)
    note = f"Least error {text.number(here.error)} ± {text.number(here.standard_error, 2)}."
    if is_at_cut(validation, here):
        note += " It is still falling where the path is cut: raise the step limit in More settings."
    else:
        note += " Having been picked as the least, it is a little optimistic."
    go = {"alpha": f"{best.alpha:g}", "rule": "min"}
    return {
        "figures": {
            "error-map": model_plots.error_map(validation, model),
            "error-curve": model_plots.error_curve(validation, model),
        },
        "props": w.children(
            best_model=w.shortcut(
                f"Go to the least, at α = {best.alpha:.2f}", go, className="link"
            ),
            error_note=note,
            map_note=" Blank: past the step limit." * bool(validation.errors.isna().any().any()),
        ),
    }


def rules(context: Context) -> dict[str, Any]:
    """Each α's λ under the cross-validation rules, so that the cursor can follow the slider."""
    validation = context.analysis.cross_validation()
    choose = {"min": validation.minimum, "1se": validation.one_standard_error}
    return {
        rule: {f"{alpha:g}": pick(alpha).lam for alpha in validation.errors.index}
        for rule, pick in choose.items()
    }


def stability(context: Context) -> dict[str, Any]:
    shares = context.analysis.stability(context.model.alpha, context.model.lam)
    note = model_plots.BAR_KEY
    note += f" The {model_plots.MOST_BARS} most often selected." * (
        shares.size > model_plots.MOST_BARS
    )
    return {
        "figures": {
            "stability-plot": model_plots.stability_bars(shares, context.model, context.scene)
        },
        "props": w.children(stability_note=note),
    }


TASKS = {
    "model": Task(chosen, fields_of(MODEL), "Choosing the model", "model"),
    "errors": Task(errors, fields_of(MODEL), "Cross-validating", "model"),
    "stability": Task(stability, fields_of(MODEL), "Refitting on half-samples", "model"),
    "rules": Task(rules, fields_of(VALIDATION, KNOTS), "Cross-validating"),
}
