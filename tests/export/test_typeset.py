import html
import re

import pytest

from pwlars.export.typeset import WRAPPED_COLUMN, latex_text, markdown_text
from tests.export.studies import AWKWARD, awkward, bundled, content, request_for


def source(request, key):
    return content(request, key).decode()


@pytest.mark.parametrize(
    ("words", "escaped"),
    [
        ("a_b & c%", r"a\_b \& c\%"),
        ("</script>", r"\textless{}/script\textgreater{}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("$x^2$ #1~", r"\$x\textasciicircum{}2\$ \#1\textasciitilde{}"),
        ("two\r\n\nlines", "two lines"),
        ("TNF-α--Λ", r"TNF-\ensuremath{\alpha}-{}-\ensuremath{\Lambda}"),
    ],
)
def test_latex_escapes(words, escaped):
    assert latex_text(words) == escaped


@pytest.mark.parametrize(
    ("words", "escaped"),
    [
        ("*a*|_b_", r"\*a\*\|\_b\_"),
        ("![x](y)", r"!\[x\](y)"),
        ("</script> &amp;", "&lt;/script&gt; &amp;amp;"),
        ("https://www.example.org", r"https\://www\.example.org"),
    ],
)
def test_markdown_escapes(words, escaped):
    assert markdown_text(words) == escaped


def test_both_tables_show_the_steps_and_their_basis():
    request = request_for(bundled(), 1.0)
    latex, markdown = source(request, "latex"), source(request, "markdown")
    assert r"1 & lcavol & enters & 7.19 & 50.15 & \textless{} 0.001 & $\le$ 0.001 \\" in latex
    assert "| 2 | lweight | enters | 3.72 | 3.12 | 0.052 |" in markdown
    assert latex.isascii()
    for table in (latex, markdown):
        for basis in ("= 0.7062", "F(2, 59)", "Paper's convention", "exact", "first 3 entries"):
            assert basis in table


def test_published_knots_have_no_selective_column():
    markdown = source(request_for(bundled(method="published"), 0.5), "markdown")
    assert "Selective" not in markdown
    assert "as published" in markdown


def test_awkward_names_keep_the_tables_shape():
    request = request_for(awkward(), 0.5)
    steps = request.solution.events.gamma.size
    latex = source(request, "latex")
    bare = re.sub(r"\\[&%$#_{}]", "", latex[latex.index(r"\begin") :])
    assert [line.count("&") for line in bare.splitlines() if "&" in line] == [6] * (steps + 1)
    assert not re.search("[%_#<>]", bare.replace(WRAPPED_COLUMN, ""))
    assert bare.count("{") == bare.count("}")
    assert "XeLaTeX" in latex

    lines = [line for line in source(request, "markdown").splitlines() if line.startswith("|")]
    rows = [line[2:-2].split(" | ") for line in lines[2:]]
    assert [len(row) for row in rows] == [7] * steps
    shown = {html.unescape(re.sub(r"\\(.)", r"\1", row[1])) for row in rows}
    assert shown == {name.replace("\n", " ") for name in AWKWARD}


def test_a_long_table_can_break_across_pages():
    latex = source(request_for(bundled("gasoline", sigma=0.2, entries=1), 0.5), "latex")
    assert r"\begin{longtable}" in latex
    assert "\n100 & " in latex
    assert "cut after 100 steps" in latex
