import re

import nbformat

from tests.manual.examples import NOTEBOOK, run_notebook

FIGURE = "application/vnd.plotly.v1+json"
# The example's last cell has returned, so its server must be answering beside the kernel.
AFTERWARDS = """
import urllib.request
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
assert direct.open(dashboard.url.partition("#")[0] + "healthz").read() == b"ok\\n"
pwlars.explore(X.assign(progress=y), response="progress")
"""


def outputs_of(notebook):
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def texts_of(outputs):
    return ["a figure" if FIGURE in out.data else out.data["text/plain"] for *_, out in outputs]


def test_the_example_runs_and_gives_the_results_that_it_keeps(tmp_path):
    *results, inline, again = outputs = outputs_of(run_notebook(tmp_path, AFTERWARDS))
    assert all("data" in output for cell in outputs for output in cell)
    kept = outputs_of(nbformat.read(NOTEBOOK, as_version=4))[:-1]
    assert texts_of(results) == texts_of(kept), "Run `make docs`."
    assert texts_of(results).count("a figure") == 2
    assert "order of entry" in results[0][-1].data["text/html"]
    assert re.match(r'<iframe src="http://127\.0\.0\.1:\d+/#', inline[-1].data["text/html"])
    assert [output.data for output in again] == [inline[-1].data]
