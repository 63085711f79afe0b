"""What `import pwlars` offers, and what it costs."""

import subprocess
import sys


def test_fitting_loads_no_dashboard_plotting_or_scikit_learn():
    program = """
import sys, pwlars
data = pwlars.load_dataset("prostate")
repr(pwlars.fit(data.X.assign(svi=data.X["svi"].astype(str)), data.y, 1))
print(*sorted({"dash", "flask", "plotly", "sklearn", "polars"} & set(sys.modules)), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == ""
