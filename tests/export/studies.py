"""Small analyses for the export tests, on a short grid of α."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from pwlars.analysis import Analysis, Settings, Source, bundled_source, prepare
from pwlars.design import ModelSpec
from pwlars.export import EXPORTS, Request
from pwlars.files import table_from_frame

ALPHAS, QUICK = (1.0, 0.5, 0.1), {"entries": 3}
AWKWARD = [
    "=1+1",
    "a_b & c%",
    "</script>",
    'it\'s "x"',
    "two\nlines",
    "体重 α",
    "NA",
    "back\\slash|`x`",
    "<r>x</r>",
    "<img src=x onerror=alert(1)>",
    "lambda",
]


def bundled(key="prostate", convention=None, **settings):
    study = prepare(bundled_source(key), ModelSpec(), convention)
    return Analysis(study, Settings(**QUICK | settings), ALPHAS)


def of_frame(frame, convention="glmnet", title="trial.csv", spec=None, **settings):
    """The first column is the response."""
    source = Source(table_from_frame(frame, title), title, response=frame.columns[0])
    study = prepare(source, spec or ModelSpec(), convention)
    return Analysis(study, Settings(**QUICK | settings), ALPHAS)


def random_frame(rows, names, response="y"):
    """Correlated columns on unlike scales, each with some effect."""
    generator = np.random.default_rng(1)
    X = generator.normal(size=(rows, len(names))) + 0.5 * generator.normal(size=(rows, 1))
    y = 7 + X @ generator.uniform(-3, 3, len(names)) + generator.normal(size=rows)
    frame = pd.DataFrame(X * generator.uniform(0.1, 30, len(names)) + 5, columns=names)
    frame.insert(0, response, y)
    return frame


def mixed_frame():
    """Numbers, two categories and a missing value."""
    frame = random_frame(60, ["dose", "age", "weight", "height"])
    frame["site"] = np.resize(["north", "south", "west"], 60)
    frame["arm"] = np.resize(["control", "drug", "drug", "placebo"], 60)
    frame["y"] += 4 * (frame["site"] == "west") - 3 * (frame["arm"] == "drug")
    frame.loc[4, "weight"] = np.nan
    return frame


def outcome_frame(family):
    """A response of this family, with columns for every role that a setting can give."""
    generator, rows = np.random.default_rng(2), 120
    frame = pd.DataFrame(generator.normal(size=(rows, 3)), columns=["dose", "age", "noise"])
    frame["IL-1β"], frame["years"] = generator.lognormal(0, 0.5, (2, rows))
    frame["site"] = generator.choice(["north", "south", "west"], rows)
    frame["subject"], frame["w"] = (
        [f"S{i // 3}" for i in range(rows)],
        generator.uniform(1, 3, rows),
    )
    linear = frame["dose"] - 0.5 * frame["age"] + np.log(frame["IL-1β"])
    frame["age"] = 50 + 10 * frame["age"]
    frame["status"] = np.where(generator.random(rows) < 0.75, "dead", "alive")
    outcomes = {
        "gaussian": np.exp(linear + generator.normal(size=rows)),
        "binomial": np.where(generator.logistic(size=rows) < 1.5 * linear, "case", "control"),
        "poisson": generator.poisson(frame["years"] * np.exp(0.5 * linear + 1)),
        # Large and tied, also between events and censored rows.
        "cox": 200 * np.ceil(20 * generator.exponential(np.exp(-linear))),
    }
    frame.insert(0, "y", outcomes[family])
    return frame


def of_family(family, frame=None, spec=None, **settings):
    """`spec` holds the choices of columns and rows."""
    usual = {"start_empty": True, "include": ("dose", "age", "noise", "IL-1β", "site")}
    usual |= {"family": family, "event": "status" if family == "cox" else None}
    frame = outcome_frame(family) if frame is None else frame
    return of_frame(frame, spec=ModelSpec(**usual | (spec or {})), **settings)


def awkward(**settings):
    frame = random_frame(50, AWKWARD, response='-y, "größe"')
    return of_frame(frame, title='../<b>"=my"\ndata</title>.csv', **settings)


def request_for(analysis, alpha, rule="stop", lam=None):
    settings = replace(analysis.settings, alpha=alpha, rule=rule, lam=lam)
    return Request(replace(analysis, settings=settings))


def content(request, key):
    return EXPORTS[key].make(request).content


def read_csv(request, key):
    return pd.read_csv(io.BytesIO(content(request, key)))
