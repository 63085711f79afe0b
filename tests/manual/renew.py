"""`make docs`: renews the tutorial's printed output, the notebook's, and the screenshots."""

import tempfile
from pathlib import Path

import nbformat
from selenium import webdriver

from tests.browser.page import Page, chromium_options
from tests.browser.test_tutorial import follow_tutorial
from tests.manual.examples import EXAMPLE, NOTEBOOK, TUTORIAL, outputs_of, run_notebook
from tests.servers import ROOT, server


def renew_tutorial(folder):
    page = TUTORIAL.read_text(encoding="utf-8")
    outputs = iter(outputs_of(page, folder))

    def with_output(example):
        code, output = f"```python\n{example['code']}```\n", next(outputs)
        return f"{code}\n```text\n{output}```\n" if output else code

    TUTORIAL.write_text(EXAMPLE.sub(with_output, page), encoding="utf-8")


def renew_notebook(folder):
    notebook = run_notebook(folder)
    notebook.cells[-1].outputs = []  # It shows a server that has since stopped.
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, NOTEBOOK)


def renew_screenshots(folder):
    with server(folder) as process, webdriver.Chrome(chromium_options()) as browser:
        page = Page(browser, process.url, folder)

        def photograph(name):
            page.js("scrollTo(0, 0); document.activeElement.blur()")
            page.settle()
            browser.save_screenshot(ROOT / f"docs/images/{name}.png")

        page.open()
        photograph("prostate")
        follow_tutorial(page, photograph)


if __name__ == "__main__":
    for renew in renew_tutorial, renew_notebook, renew_screenshots:
        with tempfile.TemporaryDirectory() as folder:
            renew(Path(folder))
