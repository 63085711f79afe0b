"""Links of version 1, and what the page shows for them. links.json has that as of ec158f7."""

import io
import json
import time
from urllib.parse import urlencode

import pandas as pd

HEADERS = {"X-Pwlars-Client": "browser:page"}
CLINIC = "upload:0c11" + "0" * 28
LINKS = {
    "ForwardStop's model": {"alpha": 0.3, "tab": "model"},
    "knots as published": {"method": "published", "alpha": 0.5},
    "cross-validation": {"dataset": "diabetes", "rule": "1se", "folds": 5, "seed": 2},
    "wide": {"dataset": "gasoline", "alpha": 1, "entries": 2, "max_knots": 12},
    "simulated": {"dataset": "simulated:60_8_ar1_0.5_2_4.0_3", "sigma": 1},
    # Its response is guessed, and its repeated subject and its postal code are predictors.
    "upload with every default": {"dataset": CLINIC, "entries": 4},
    "two-valued response": {
        "dataset": CLINIC,
        "response": "relapse",
        "start": "none",
        "include": json.dumps(["age", "dose", "marker", "seen"]),
    },
}


def shown(post, values, version):
    """Open a link as the page does, and then ask for its tasks in the page's own `version`."""
    opened = post("/_page/link", json={"link": urlencode(values | {"v": 1})}, headers=HEADERS).json
    assert "problem" not in opened
    link = {"link": urlencode(opened["view"] | {"v": version})}

    def task(name):
        while (
            answer := post(f"/_page/task/{name}", json=link, headers=HEADERS)
        ).status_code == 202:
            time.sleep(0.05)
        return answer

    selective = task("selective").json
    model = pd.read_csv(io.BytesIO(task("export-model").data)).query("coefficient != 0")
    fields = ("predictor", "event", "lam", "statistic", "p_value")
    return {
        "rows": [[row[name] for name in fields] for row in task("frame").json["rows"]],
        "selective": {step: cell[0] for step, cell in selective["cells"].items()},
        "stop": [selective["stop"]["step"], selective["stop"]["lam"]],
        "lambda": task("model").json["lam"],
        "model": dict(zip(model["term"], model["coefficient"], strict=True)),
    }
