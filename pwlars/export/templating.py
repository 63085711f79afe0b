"""The templates of the report and of the scripts."""

from functools import cache
from importlib import resources

import jinja2
from plotly.io.json import to_json_plotly

from pwlars import text


def source(name: str) -> str:
    return resources.files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        line_statement_prefix="%%",  # In the scripts, where a tag would leave a blank line.
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": text.number,
        "alpha": text.alpha,
        "count_of": text.count,
        "listing": text.listing,
        "capitalised": text.capitalised,
        "plotly": to_json_plotly,
    }
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
