"""A program that uses all that docs/reference.md listed at the first release, ec158f7.

program.json holds what it gave there. Neither file is ever changed to make a test pass.
"""

import contextlib
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pwlars
from pwlars.cli import main

FILES = Path(__file__).with_name("files")
TESTS = ["step", "lambda", "event", "predictor", "statistic", "p_value", "tied"]
SELECTIVE = [*TESTS, "p_selective", "draws_kept"]
ATTRIBUTES = ["sigma", "sigma_source", "null", "alpha", "convention", "method"]


def columns(frame, names):
    assert list(frame.columns[: len(names)]) == names
    return {name: frame[name].tolist() for name in names}


def of_path(path, X):
    knots = path.knots
    lam = float(knots["lambda"].iloc[len(knots) // 2]) * 1.01
    tests = pwlars.covariance_test(path)
    return {
        "settings": [path.alpha, path.convention, path.method, bool(path.cut)],
        "notes": isinstance(path.notes, list) and isinstance(tests.attrs["notes"], list),
        "knots": columns(knots, TESTS[:4]),
        "coef": path.coef(lam).loc[lambda values: values != 0].to_dict(),
        "intercept": path.intercept(lam),
        "predict": path.predict(X[:3], lam).tolist(),
        "tests": columns(tests, TESTS),
        "attrs": [tests.attrs[name] for name in ATTRIBUTES],
    }


def of_validation(result, alpha):
    choices = [result.minimum(), result.minimum(alpha), result.one_standard_error()]
    choices.append(result.one_standard_error(alpha=alpha))
    return {
        "lambdas": result.errors.columns[::9].tolist(),
        "errors": result.errors.loc[alpha].iloc[::9].tolist(),
        "standard_errors": result.standard_errors.loc[alpha].iloc[::9].tolist(),
        "fold_of_row": result.fold_of_row[:20].tolist(),
        "convention": result.convention,
        "choices": [[own.alpha, own.lam, own.error, own.standard_error] for own in choices],
    }


def paths():
    prostate, diabetes = pwlars.load_dataset("prostate"), pwlars.load_dataset("diabetes")
    gasoline = pwlars.load_dataset("gasoline")
    X, y = prostate.X, prostate.y
    whole = pwlars.fit(X, y)
    return {
        "grid": [len(whole), max(whole), min(whole)],
        "default": of_path(whole[0.5], X),
        "positional": of_path(pwlars.fit(X, y, [0.3], "paper", "exact", 5, ["age"])[0.3], X),
        "published": of_path(pwlars.fit(X, y, 0.5, "paper", method="published")[0.5], X),
        "arrays": of_path(
            pwlars.fit(diabetes.X.to_numpy(), diabetes.y.to_numpy(), alphas=1)[1],
            diabetes.X.to_numpy(),
        ),
        "wide": of_path(pwlars.fit(gasoline.X, gasoline.y, 0.9, max_knots=12)[0.9], gasoline.X),
        "default cut": len(pwlars.fit(gasoline.X, gasoline.y, 0.5)[0.5].knots),
        "sigma": columns(pwlars.covariance_test(whole[0.9], sigma=0.7), TESTS),
    }


def selective():
    prostate, gasoline = pwlars.load_dataset("prostate"), pwlars.load_dataset("gasoline")
    grid = pwlars.fit(prostate.X, prostate.y, [1, 0.5], "paper")
    adjusted = pwlars.fit(prostate.X, prostate.y, 0.8, adjust_for="age")[0.8]
    wide = pwlars.fit(gasoline.X, gasoline.y, 1, max_knots=3)[1]
    tables = {
        "default": pwlars.selective_test(grid[1]),
        "exits": pwlars.selective_test(grid[0.5], 199, 3),
        "adjusted": pwlars.selective_test(adjusted, draws=99, seed=1, steps=[2, 4]),
        "wide": pwlars.selective_test(wide, draws=99),
    }
    return {name: columns(table, SELECTIVE) for name, table in tables.items()}


def validation():
    prostate, gasoline = pwlars.load_dataset("prostate"), pwlars.load_dataset("gasoline")
    X, y = prostate.X, prostate.y
    cut = pwlars.cross_validate(gasoline.X, gasoline.y, 0.5, 5, max_knots=10)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        at_cut = of_validation(cut, 0.5)
    paper = pwlars.cross_validate(X, y, [1, 0.2], 5, 7, convention="paper", adjust_for=["age"])
    return {
        "default": of_validation(pwlars.cross_validate(X, y), 0.5),
        "paper": of_validation(paper, 0.2),
        "cut": at_cut,
        "warns at the cut": any(own.category is pwlars.PwlarsWarning for own in caught),
    }


def data():
    results = {}
    for name in ("prostate", "diabetes", "diabetes-quadratic", "gasoline"):
        own = pwlars.load_dataset(name)
        sums = [float(own.X.to_numpy().sum()), float(own.y.sum())]
        results[name] = [*own.X.shape, *sums, own.convention, bool(own.description)]
    prostate = pwlars.load_dataset("prostate")
    results["test rows"] = [*prostate.X_test.shape, float(prostate.y_test.sum())]
    options = {"separator": ";", "decimal": ",", "encoding": "cp1252", "header_row": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frames = {
            "text": pwlars.read_table(FILES / "field.csv", **options),
            "workbook": pwlars.read_table(FILES / "field.xlsx", sheet="Second"),
        }
    for name, frame in frames.items():
        results[name] = [len(frame), frame.head(2).to_dict("list")]
    return results


def errors():
    X, y = np.column_stack([np.arange(9.0), np.ones(9)]), np.arange(9.0) ** 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pwlars.fit(X, y, 1)
    try:
        pwlars.fit(X, y[:5])
    except ValueError as error:
        refusal = isinstance(error, pwlars.PwlarsError)
    return [refusal, any(own.category is pwlars.PwlarsWarning for own in caught)]


def run(*words):
    """The exit status and what was printed."""
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        status = main(list(map(str, words)))
    output.seek(0)
    return status, output.read()


def table(source, options, names=TESTS):
    status, printed = run("table", source, *options.split())
    assert status == 0
    return columns(pd.read_csv(io.StringIO(printed)), names)


def command_line():
    reading = "--separator semicolon --decimal comma --encoding cp1252 --header-row 2"
    roles = "--response yield --exclude spare --categorical block --adjust-for age"
    gaps = "--missing mean --missing-codes -999"
    fit = "--alpha 0.555 --convention glmnet --max-knots 600 --sigma 0.8 --seed 2 --selective"
    table_2 = pd.read_csv(io.StringIO(run("reproduce", "table2")[1]))
    return {
        "default": table("prostate", ""),
        "fit": table("prostate", fit, SELECTIVE),
        "published": table("prostate", "--alpha 0.9 --method published"),
        "file": table(FILES / "field.csv", f"{reading} {roles} {gaps}"),
        "sheet": table(FILES / "field.xlsx", "--sheet Second --predictors dose rain"),
        "default columns": table(FILES / "clinic.csv", "--selective --max-knots 6", SELECTIVE),
        "table2": columns(table_2, ["alpha", "step", "predictor", "p_value"]),
        "bad input": [run("table", "prostate", "--alpha", 0)[0], run("table", "absent.csv")[0]],
    }


def reports(folder):
    """The λ that each report's methods paragraph names."""
    chosen = {}
    for options in ("", "--rule min", "--rule 1se", "--lambda 0.9"):
        file = folder / "report.html"
        assert run("report", "prostate", "--output", file, *options.split())[0] == 0
        pattern = r"The penalty λ = ([\d.]+) was chosen"
        chosen[options] = re.search(pattern, file.read_text(encoding="utf-8"))[1]
    return chosen


PARTS = (paths, selective, validation, data, errors, command_line)
