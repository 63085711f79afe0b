"""The side bar: the data set, its columns' roles and the settings of the fit."""

from collections.abc import Sequence
from typing import Any

from dash import html

from pwlars import text
from pwlars.analysis import Source
from pwlars.analysis.column_sets import PackedColumns
from pwlars.analysis.settings import DESIGN
from pwlars.design import ModelSpec, describe_columns, resolve
from pwlars.errors import PwlarsError
from pwlars.figures.theme import literal, shortened
from pwlars.files.table import quoted_list
from pwlars.web import widgets as w
from pwlars.web.link import link_texts
from pwlars.web.server.config import Config
from pwlars.web.server.jobs import FOREGROUND
from pwlars.web.server.workspace import Context, Task, built_in_titles
from pwlars.web.view import DEFAULTS, fields_of


def layout(config: Config) -> list:
    place = "this computer" if config.is_personal else "this server"
    more = [
        w.field("Treat as categories", w.column_picker("categorical", "None"), "categorical"),
        w.field(
            "Missing values",
            w.select("missing"),
        ),
        w.field("Missing codes", w.entry("missing_codes", "such as -999"), "missing codes"),
        w.field(
            "Convention",
            w.select("convention"),
            "convention",
        ),
        w.field("Noise level (σ)", w.entry("sigma", "estimated"), "σ"),
        w.field("Step limit", w.entry("max_knots", "automatic"), "step limit"),
        w.field("Seed", w.entry("seed"), "seed"),
    ]
    return [
        w.field("Data set", w.select("dataset", built_in_titles())),
        w.footnote(id="dataset-about"),
        w.file_button(
            "upload", [html.Strong("Open your own file"), "CSV, Excel, SPSS, Stata, SAS"]
        ),
        w.status("upload"),
        w.footnote(f"Files are kept on {place}. Anyone with the link can see them."),
        html.Hr(),
        w.field("Response", w.column_picker("response", "None", "one")),
        w.footnote(id="response-about"),
        w.field("Predictors", w.column_picker("predictors", "None")),
        w.field("Adjust for", w.column_picker("adjust_for", "Nothing"), "covariates"),
        html.Div(id="fit-size", className="fit-size", role="status"),
        html.Details([html.Summary("More settings"), *more], id="more"),
    ]


def _fit_size(context: Context) -> list:
    try:
        study = context.study
    except PwlarsError:
        return [
            html.Strong("Nothing is fitted"),
            w.shortcut("See the columns", {"tab": "data"}, className="link"),
        ]
    warnings = sum(note.warning for note in study.notes)
    label = f"{text.count(warnings, 'note')} to check" if warnings else "See the columns"
    link = w.shortcut(label, {"tab": "data"}, className="link" + " warning" * bool(warnings))
    return [html.Strong(study.size()), link]


def _default_axes(context: Context) -> str:
    try:
        return context.default_axes
    except PwlarsError:
        return "fixed"


def _repairs(context: Context) -> dict[str, Any]:
    """Another sheet or header row, or an old link, can name columns that are not there."""
    known = set(context.source.table.frame.columns)
    try:
        view = context.settings
    except PwlarsError as error:
        packed = [
            name for name, own in vars(context.view).items() if isinstance(own, PackedColumns)
        ]
        return {"repairs": {name: DEFAULTS[name] for name in packed}, "problem": str(error)}
    lacking, repairs = list[str](), dict[str, Any]()
    for name in fields_of(DESIGN):
        value = getattr(view, name)
        if view.declarations()[name].parser.names_columns and value not in (None, "released"):
            listed = isinstance(value, tuple)
            if gone := [own for own in (value if listed else [value]) if own not in known]:
                lacking += gone
                repairs[name] = tuple(own for own in value if own in known) if listed else None
    problem = f"This table has no {quoted_list(lacking)}, so what was chosen for that is undone."
    return {"repairs": view.texts(repairs), "problem": problem} if lacking else {}


def _linked(context: Context, spec: ModelSpec) -> dict[str, str]:
    """What a link writes in place of the view's own values: guesses settled, long lists packed."""
    source, view = context.source, context.settings
    settled = vars(resolve(source.table, spec))
    values = {
        name: settled[name]
        for name, own in view.declarations().items()
        if name in settled and (own.parser.names_columns or settled[name] != getattr(view, name))
    }
    values["convention"] = view.convention or source.convention
    if len(source.table.sheets) > 1:
        values["sheet"] = source.table.options.sheet
    return link_texts(values, source.table.frame.columns.tolist())


def _about(source: Source) -> str:
    sheets, sheet = source.table.sheets, source.table.options.sheet
    others = f"Sheet “{sheet}”, one of {len(sheets)}. The Data tab has the others."
    return others if len(sheets) > 1 else source.description


def _figure_title(source: Source, response: str, covariates: Sequence[str]) -> str:
    adjusted = f" adjusted for {text.listing(covariates, 2)}" * bool(covariates)
    return literal(f"{shortened(source.title, 40)}: {shortened(response + adjusted, 70)}")


def setup(context: Context) -> dict[str, Any]:
    """The pickers' contents. They come even if nothing can be fitted, to put that right."""
    if repairs := _repairs(context):
        return repairs
    source, view = context.source, context.settings
    spec = source.completed(view.model_spec())
    columns = describe_columns(source.table, spec)
    response = next((column.name for column in columns if column.role == "response"), "")
    usable = [column for column in columns if column.usable and column.name != response]
    free = [column for column in usable if column.role != "covariate"]
    numeric = source.table.frame.select_dtypes("number").columns.tolist()
    guessed = "A guess: please check it." * (spec.response is None)
    props = w.children(
        dataset_about=_about(source),
        response_about=guessed or source.column_descriptions.get(response, ""),
        fit_size=_fit_size(context),
    )
    return {
        "props": props,
        "title": source.title,
        "linked": _linked(context, spec),
        "figureTitle": _figure_title(source, response, view.adjust_for),
        "readingOptions": [
            name for name, value in vars(source.table.options).items() if value is not None
        ],
        "options": {
            "response": [c.name for c in columns if c.can_be_response or c.name == response],
            "predictors": [column.name for column in free],
            "adjust_for": [column.name for column in usable],
            "categorical": numeric,
        },
        "picked": {
            "response": [response],
            "predictors": [column.name for column in free if column.role == "predictor"],
            "adjust_for": view.adjust_for,
            "categorical": view.categorical,
        },
        "sheets": source.table.sheets,
        # What the controls show while the view leaves them at their defaults.
        "implied": {
            "convention": source.convention,
            "axes": _default_axes(context),
            "sheet": source.table.options.sheet,
        },
        "notByDefault": [column.name for column in free if not column.in_by_default],
    }


TASKS = {"setup": Task(setup, fields_of(DESIGN), "Reading the data", lane=FOREGROUND)}
