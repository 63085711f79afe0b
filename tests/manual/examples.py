"""Runs the manual's Python, and finds the output that a page shows beneath it."""

import os
import re
import subprocess
import sys

import nbformat
from nbclient import NotebookClient

from tests.servers import ROOT

TUTORIAL, NOTEBOOK = ROOT / "docs/tutorial.md", ROOT / "examples/tour.ipynb"
EXAMPLE = re.compile(r"```python\n(?P<code>.*?)```\n(\n```text\n(?P<output>.*?)```\n)?", re.S)
BETWEEN = "\f"


def outputs_of(page, folder, python=sys.executable):
    """What each example prints, warnings included. They run in turn, in one new process."""
    start = (
        "import warnings\n"
        "warnings.showwarning = lambda text, kind, *_: print(f'{kind.__name__}: {text}')\n"
    )
    codes = [example["code"] for example in EXAMPLE.finditer(page)]
    program = start + f"print({BETWEEN!r}, end='')\n".join(codes)
    variables = os.environ | {"PYTHONUTF8": "1"}
    if python == sys.executable:
        variables["PYTHONPATH"] = str(ROOT)
    command = [python, "-c", program]
    printed = subprocess.check_output(command, cwd=folder, env=variables, encoding="utf-8")
    return printed.split(BETWEEN)


def shown_in(page):
    return [example["output"] or "" for example in EXAMPLE.finditer(page)]


def run_notebook(folder, *further_code):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells += map(nbformat.v4.new_code_cell, further_code)
    variables = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(folder)}
    client = NotebookClient(notebook, timeout=600, record_timing=False)
    return client.execute(cwd=folder, env=variables)
