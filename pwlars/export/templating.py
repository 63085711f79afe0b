"""The templates of the report and of the scripts."""

from functools import cache
from importlib import resources

import jinja2
from plotly.io.json import to_json_plotly

from pwlars import text


def source(name: str) -> str:
    return resources.files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


@cache
def _environment(is_page: bool) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(source),
        autoescape=is_page,
        undefined=jinja2.StrictUndefined,
        trim_blocks=not is_page,  # In a script, a tag must not leave a blank line.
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
    return _environment(template.endswith(".html")).get_template(template).render(values)
