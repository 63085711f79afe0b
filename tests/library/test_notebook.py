import os
import re

import nbformat
from nbclient import NotebookClient

from tests.servers import ROOT

# The example's last cell has returned, so its server must be answering beside the kernel.
AFTERWARDS = """
import urllib.request
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
assert direct.open(dashboard.url.partition("#")[0] + "healthz").read() == b"ok\\n"
pwlars.explore(X.assign(progress=y), response="progress")
"""


def test_the_example_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(AFTERWARDS))
    environment = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path)}
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path, env=environment)

    outputs = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    assert [[own for own in cell if "data" not in own] for cell in outputs] == [[]] * len(outputs)
    shown = [cell[-1].data for cell in outputs]
    assert "order of entry" in shown[0]["text/html"]
    assert sum("application/vnd.plotly.v1+json" in own for own in shown) == 2
    assert re.match(r'<iframe src="http://127\.0\.0\.1:\d+/#', shown[-2]["text/html"])
    assert [own.data for own in outputs[-1]] == [shown[-2]]
