import io
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet

import pwlars
from pwlars.design import ModelSpec
from pwlars.export.conversions import for_glmnet, for_scikit_learn
from tests.export.studies import (
    awkward,
    bundled,
    content,
    mixed_frame,
    of_frame,
    random_frame,
    request_for,
)

SCRIPTS = {
    "pwlars": "with_pwlars.py",
    "scikit_learn": "with_scikit_learn.py",
    "glmnet": "with_glmnet.R",
}
ADJUSTED = ModelSpec(adjust_for=("age", "site"))


def at_share(analysis, alpha, share):
    """The model at a share of the first knot."""
    return request_for(analysis, alpha, "manual", share * analysis.curve(alpha).lambdas[0])


def with_constants():
    frame = random_frame(40, ["a", "b", "c"])
    frame["twice a"], frame["one"] = 2 * frame["a"], 1.0
    return of_frame(frame, spec=ModelSpec(adjust_for=("a",)))


def with_duplicate():
    frame = random_frame(40, ["a", "b", "c"])
    frame["b again"] = 1 - 3 * frame["b"]
    return of_frame(frame)


CASES = {
    "paper": lambda: request_for(bundled(), 0.5),
    "glmnet": lambda: request_for(bundled(convention="glmnet"), 0.1, "min"),
    "categories": lambda: at_share(of_frame(mixed_frame()), 0.5, 0.05),
    "covariates, glmnet": lambda: at_share(of_frame(mixed_frame(), spec=ADJUSTED), 0.5, 0.2),
    "covariates, paper": lambda: at_share(
        of_frame(mixed_frame(), "paper", spec=ADJUSTED), 0.1, 0.1
    ),
    "lasso": lambda: request_for(bundled(), 1.0, "1se"),
    "no penalty": lambda: at_share(of_frame(mixed_frame(), "paper", spec=ADJUSTED), 0.5, 0),
    "empty model": lambda: at_share(of_frame(mixed_frame(), spec=ADJUSTED), 0.5, 1),
    "one predictor": lambda: at_share(of_frame(random_frame(20, ["a"]), "paper"), 0.5, 0.3),
    "constant columns": lambda: at_share(with_constants(), 0.5, 0.1),
    "duplicate in the lasso": lambda: at_share(with_duplicate(), 1.0, 0.01),
    "duplicate, no penalty": lambda: at_share(with_duplicate(), 1.0, 0),
    "wide, at the cut": lambda: at_share(bundled("gasoline"), 0.5, 0),
    "awkward names": lambda: at_share(awkward(), 0.5, 0.01),
}


def unzip(request, folder):
    zipfile.ZipFile(io.BytesIO(content(request, "code"))).extractall(folder)


def run(tool, folder, monkeypatch):
    """The intercept and the coefficients that a script finds."""
    monkeypatch.chdir(folder)
    if tool != "glmnet":
        runpy.run_path(SCRIPTS[tool])
    elif shutil.which("Rscript") or os.environ.get("CI"):
        done = subprocess.run(["Rscript", SCRIPTS[tool]], capture_output=True, timeout=100)
        assert (done.returncode, done.stderr.decode()) == (0, "")
    else:
        pytest.skip("R is not installed")
    return pd.read_csv(f"result_{tool}.csv")["coefficient"].to_numpy()


def all_terms(model):
    return np.append(model.intercept, model.coefficients)


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]()


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore::pwlars.PwlarsWarning")
@pytest.mark.parametrize("tool", SCRIPTS)
def test_scripts_find_the_chosen_model(case, tool, tmp_path, monkeypatch):
    unzip(case, tmp_path)
    # Blank the answers, so that no script can pass by copying them.
    given = pd.read_csv(tmp_path / "model.csv", dtype=str, keep_default_na=False)
    given.assign(coefficient=0, standardised=0).to_csv(tmp_path / "model.csv", index=False)
    expected = all_terms(case.analysis.model(case.alpha, case.rule, case.lam))
    np.testing.assert_allclose(run(tool, tmp_path, monkeypatch), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("tool", SCRIPTS)
def test_scripts_run_as_they_are_and_print_users_names(tool, tmp_path):
    if tool == "glmnet" and not (shutil.which("Rscript") or os.environ.get("CI")):
        pytest.skip("R is not installed")
    unzip(CASES["awkward names"](), tmp_path)
    assert (tmp_path / SCRIPTS[tool]).read_bytes().isascii()
    done = subprocess.run(
        ["Rscript" if tool == "glmnet" else sys.executable, SCRIPTS[tool]],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(pwlars.__file__).parents[1])},
        capture_output=True,
        encoding="utf-8",
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert all(name in done.stdout for name in ("'=1+1", "a_b & c%", "</script>", "NA"))
    assert float(done.stdout.split()[-1]) < 1e-9


@pytest.fixture(scope="module")
def published():
    return request_for(bundled(method="published"), 0.5, "manual", 2.0)


@pytest.mark.parametrize("tool", SCRIPTS)
def test_only_pwlars_claims_the_model_as_published(published, tool, tmp_path, monkeypatch):
    unzip(published, tmp_path)
    chosen, exact = all_terms(published.model), all_terms(bundled().model(0.5, "manual", 2.0))
    gap = np.abs(chosen - exact).max()
    assert gap > 0.01
    expected = chosen if tool == "pwlars" else exact
    np.testing.assert_allclose(run(tool, tmp_path, monkeypatch), expected, rtol=0, atol=1e-6)
    for name in {"README.txt", SCRIPTS[tool]} - {SCRIPTS["pwlars"]}:
        assert f"{gap:.3g}" in (tmp_path / name).read_text("utf-8")


@pytest.mark.parametrize("tool", ["scikit_learn", "glmnet"])
def test_many_least_squares_solutions_are_admitted(tool, tmp_path, monkeypatch):
    request = at_share(of_frame(random_frame(8, list("abcdefghijkl"))), 0.5, 0)
    unzip(request, tmp_path)
    assert "many solutions" in " ".join((tmp_path / "README.txt").read_text("utf-8").split())
    found = run(tool, tmp_path, monkeypatch)
    fitted = found[0] + request.analysis.study.sample.X @ found[1:]
    np.testing.assert_allclose(fitted, request.model.fitted, atol=1e-8)


@pytest.mark.parametrize("convention", ["glmnet", "paper"])
def test_the_quoted_conversions_give_the_same_model(convention):
    analysis = bundled(convention=convention)
    model, (X, y, *_) = analysis.model(0.5, "manual", 0.2), analysis.study.sample
    mix, strength = for_scikit_learn(analysis.problem, 0.5, 0.2)
    peer = ElasticNet(alpha=strength, l1_ratio=mix, tol=1e-13).fit(X / X.std(axis=0), y)
    np.testing.assert_allclose(peer.coef_ / X.std(axis=0), model.coefficients, atol=1e-9)

    mix, strength = for_glmnet(analysis.problem, 0.5, 0.2)
    (path,) = pwlars.fit(X, y, mix, "glmnet").values()
    np.testing.assert_allclose(path.coef(strength), model.coefficients, atol=1e-9)
