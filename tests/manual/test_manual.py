"""The manual's examples run and print what it shows, and its links lead somewhere."""

import re

import pytest

from tests.manual.examples import TUTORIAL, outputs_of, shown_in
from tests.servers import ROOT

PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def links_in(page):
    """Each one's file and heading."""
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        yield (page.parent / file).resolve() if file else page, heading


def headings_of(page):
    titles = re.findall(r"(?m)^#+ (.*)", text_of(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_tutorial_prints_what_it_shows(tmp_path):
    page = text_of(TUTORIAL)
    assert outputs_of(page, tmp_path) == shown_in(page), "Run `make docs`."
    assert "Cox regression" in text_of(tmp_path / "liver-trial.html")


@pytest.mark.parametrize("name", ["README.md", "docs/library.md"])
def test_other_examples_run(name, tmp_path):
    assert any(outputs_of(text_of(ROOT / name), tmp_path))


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, heading in links_in(page):
            assert file.exists(), page
            assert not heading or heading in headings_of(file), page


def test_every_page_and_picture_is_linked():
    listed = {file for file, _ in links_in(ROOT / "README.md")}
    assert listed >= set(PAGES[1:])
    shown = {file for page in PAGES for file, _ in links_in(page)}
    assert shown >= set(ROOT.glob("docs/images/*"))
