"""The exported scripts are run. All the R ones share one process, since R is slow to start."""

import io
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from contextlib import chdir, redirect_stdout
from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet

import pwlars
from pwlars.design import ModelSpec
from pwlars.export.code.conversions import for_glmnet, for_scikit_learn
from pwlars.export.tables.frames import with_intercept
from tests.export.studies import (
    awkward,
    bundled,
    content,
    mixed_frame,
    of_family,
    of_frame,
    outcome_frame,
    random_frame,
    request_for,
)
from tests.servers import ROOT, need

pytestmark = pytest.mark.filterwarnings("error", "ignore::pwlars.PwlarsWarning")

TOOLS = ("pwlars", "scikit_learn", "glmnet")
ADJUSTED = ModelSpec(adjust_for=("age", "site"))
EVERYTHING = {
    "weights": "w",
    "groups": "subject",
    "adjust_for": ("site",),
    "log": ("IL-1β", "years"),
    "exclude_rows": ("4-9",),
}
OFFSET = EVERYTHING | {"offset": "years"}
# A warning or a message is an error. The stand-in has glmnet 5's arguments, and its complaints.
RUN_IN_R = """
options(warn = 2)
version_5 <- function(..., family = "gaussian", thresh, maxit, cox.ties, control = list()) {
  stopifnot(missing(thresh), missing(maxit), family != "cox" || cox.ties == "breslow")
  if ("control" %in% names(formals(glmnet::glmnet))) {
    return(glmnet::glmnet(..., family = family, cox.ties = "breslow", control = control))
  }
  do.call(glmnet::glmnet, c(list(..., family = family), control))
}
for (folder in commandArgs(TRUE)) {
  setwd(folder)
  place <- if (grepl("glmnet 5", folder)) list2env(list(glmnet = version_5)) else new.env()
  said <- function(condition) print(condition)
  capture.output(
    tryCatch(source("with_glmnet.R", place), error = said, message = said), file = "said.txt"
  )
}
"""


def at_share(analysis, alpha, share):
    """The model at a share of the first knot."""
    return request_for(analysis, alpha, "manual", share * analysis.curve(alpha).lambdas[0])


def with_constants():
    frame = random_frame(40, ["a", "b", "c"])
    frame["twice a"], frame["one"] = 2 * frame["a"], 1.0
    return of_frame(frame, spec=ModelSpec(adjust_for=("a",)))


def with_gaps_and_counts():
    frame = outcome_frame("poisson")
    places = np.arange(len(frame))
    frame = frame.assign(dose=frame["dose"].mask(places % 5 == 0), n=places % 3)
    return of_family("poisson", frame, {"exposure": "years", "counts": "n", "missing": "predict"})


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
    "wide, past the listing": lambda: at_share(bundled("gasoline", max_knots=5), 0.5, 0.2),
    "awkward names": lambda: at_share(awkward(), 0.5, 0.01),
    "published, refitted": lambda: request_for(bundled(method="published"), 0.5),
    "gaussian, everything": lambda: at_share(
        of_family("gaussian", spec=OFFSET, convention="paper"), 0.5, 0.1
    ),
    "gaussian, everything, refitted": lambda: request_for(
        of_family("gaussian", spec=OFFSET | {"log": ("y",)}, seed=3), 0.5
    ),
    "binomial": lambda: at_share(of_family("binomial", spec={"weights": "w"}), 0.5, 0.1),
    "binomial, refitted": lambda: request_for(of_family("binomial"), 1.0),
    "binomial, everything": lambda: at_share(of_family("binomial", spec=OFFSET), 0.5, 0.1),
    "binomial, covariates, refitted": lambda: request_for(
        of_family("binomial", spec=EVERYTHING), 0.5
    ),
    "binomial, one predictor": lambda: at_share(
        of_family("binomial", spec={"include": ("dose",)}), 1.0, 0.95
    ),
    "poisson": lambda: at_share(of_family("poisson"), 0.1, 0.05),
    "poisson, everything, refitted": lambda: request_for(of_family("poisson", spec=OFFSET), 0.5),
    "poisson, exposure, gaps and counts, refitted": lambda: request_for(
        with_gaps_and_counts(), 0.5
    ),
    "poisson, no penalty": lambda: at_share(of_family("poisson"), 0.5, 0),
    "cox": lambda: at_share(of_family("cox"), 0.5, 0.1),
    "cox, everything, refitted": lambda: request_for(of_family("cox", spec=EVERYTHING), 1.0),
    "cox, empty model": lambda: at_share(of_family("cox"), 0.5, 1),
    "cox, on glmnet 5": lambda: at_share(of_family("cox"), 1.0, 0.1),
    "lasso, on glmnet 5": lambda: at_share(bundled(), 1.0, 0.1),
}
NOT_IN_SCIKIT_LEARN = {"binomial, everything", "poisson", *(own for own in CASES if "cox" in own)}
SPECIAL_CASES = {
    "published": lambda: request_for(bundled(method="published"), 0.5, "manual", 2.0),
    "many solutions": lambda: at_share(of_frame(random_frame(8, list("abcdefghijkl"))), 0.5, 0),
}


class Archives:
    """Each case unzipped in a folder of its own, and what its scripts find."""

    def __init__(self, root):
        self.root, self.requests = root, {}
        for case, make in (CASES | SPECIAL_CASES).items():
            self.requests[case] = make()
            zipfile.ZipFile(io.BytesIO(content(self.requests[case], "code"))).extractall(
                root / case
            )

    def text(self, case, file):
        return (self.root / case / file).read_text("utf-8", "replace")

    @cache  # noqa: B019  (there is one instance)
    def run_r(self):
        (self.root / "run.R").write_text(RUN_IN_R)
        folders = [self.root / case for case in self.requests]
        subprocess.run([need("Rscript"), self.root / "run.R", *folders], check=True, timeout=300)

    @cache  # noqa: B019
    def output(self, case, tool):
        """Python writes to a Western Windows console."""
        if tool == "glmnet":
            self.run_r()
            return self.text(case, "said.txt")
        console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        with chdir(self.root / case), redirect_stdout(console):
            runpy.run_path(f"with_{tool}.py")
        return console.buffer.getvalue().decode("cp1252")

    def result(self, case, tool, name=None):
        assert "Largest difference" in self.output(case, tool).splitlines()[-1]
        return pd.read_csv(self.root / case / f"result_{name or tool}.csv")

    def differences(self, case, tool):
        lines = self.output(case, tool).splitlines()
        return [float(line.split()[-1]) for line in lines if line.startswith("Largest")]


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    return Archives(tmp_path_factory.mktemp("code"))


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("case", CASES)
def test_scripts_find_the_chosen_model(archives, case, tool):
    model = archives.requests[case].model
    assert model.refitted == ("refitted" in case or case == "paper")
    assert model.selected or "empty" in case
    if tool == "scikit_learn" and case in NOT_IN_SCIKIT_LEARN:
        assert not (archives.root / case / "with_scikit_learn.py").exists()
        assert "scikit-learn does not have this model" in archives.text(case, "README.txt")
        return
    found = archives.result(case, tool)["coefficient"]
    np.testing.assert_allclose(found, with_intercept(model), rtol=0, atol=1e-6)
    # For a refit, the penalised fit that selected its predictors is compared too.
    assert len(archives.differences(case, tool)) == 1 + model.refitted or tool != "glmnet"
    assert max(archives.differences(case, tool)) < 1e-6


@pytest.mark.parametrize("tool", TOOLS)
def test_scripts_do_not_copy_the_answers_and_fail_on_other_ones(archives, tool, tmp_path):
    shutil.copytree(archives.root / "paper", tmp_path, dirs_exist_ok=True)
    given = pd.read_csv(tmp_path / "model.csv")
    given.assign(coefficient=given["coefficient"] * 1.01).to_csv(
        tmp_path / "model.csv", index=False
    )
    assert "does not agree" in failure_of(tool, tmp_path)


def failure_of(tool, folder):
    (folder / f"result_{tool}.csv").unlink(missing_ok=True)
    command = (
        [need("Rscript"), "with_glmnet.R"]
        if tool == "glmnet"
        else [sys.executable, f"with_{tool}.py"]
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 1
    assert not (folder / f"result_{tool}.csv").exists()
    return run.stderr


def test_the_r_script_fails_where_glmnet_does_not_converge(tmp_path):
    frame = random_frame(40, ["a", "b", "c"])
    request = request_for(
        of_frame(frame.assign(total=frame["a"] + frame["b"])), 0.9, "manual", 1e-6
    )
    zipfile.ZipFile(io.BytesIO(content(request, "code"))).extractall(tmp_path)
    script = tmp_path / "with_glmnet.R"
    script.write_text(script.read_text().replace("maxit = 1e8", "maxit = 1e4"))  # Only sooner.
    assert "did not converge" in failure_of("glmnet", tmp_path)


@pytest.mark.parametrize("case", [own for own in CASES if "everything, refitted" in own])
def test_the_pwlars_script_repeats_the_pages_tests_and_intervals(archives, case):
    request = archives.requests[case]
    tests = request.analysis.selective(request.alpha)
    found = archives.result(case, "pwlars", "tests").set_index("step")["p_selective"]
    assert found.to_dict() == pytest.approx({step: own.p_value for step, own in tests.items()})
    intervals = archives.result(case, "pwlars", "intervals").set_index("term")
    expected = request.refit.value.intervals.table[intervals.columns]
    np.testing.assert_allclose(intervals, expected, rtol=1e-6)
    readme = " ".join(archives.text(case, "README.txt").split())
    for words in ("6 by choice (row 4-9)", "logarithms of", "weighted by w", "groups by subject"):
        assert words in readme
    assert "S1" not in archives.text(case, "design.csv")


@pytest.mark.parametrize("tool", TOOLS)
def test_scripts_print_users_names_and_ratios(archives, tool):
    ending = "R" if tool == "glmnet" else "py"
    assert archives.text("awkward names", f"with_{tool}.{ending}").isascii()
    output = archives.output("awkward names", tool)
    assert all(name in output for name in ("'=1+1", "a_b & c%", "</script>", "NA"))
    assert "IL-1\\u03b2" in archives.output("binomial", tool) or tool == "glmnet"
    table = archives.result("binomial", tool)[1:]
    np.testing.assert_allclose(table["odds_ratio"].astype(float), np.exp(table["coefficient"]))


@pytest.mark.parametrize("tool", TOOLS)
def test_only_pwlars_claims_the_model_as_published(archives, tool):
    chosen = with_intercept(archives.requests["published"].model)
    exact = with_intercept(bundled().model(0.5, "manual", 2.0))
    gap = np.abs(chosen - exact).max()
    assert gap > 0.01
    found = archives.result("published", tool)["coefficient"]
    np.testing.assert_allclose(found, chosen if tool == "pwlars" else exact, rtol=0, atol=1e-6)
    for name in ("README.txt", "with_scikit_learn.py", "with_glmnet.R"):
        assert f"{gap:.3g}" in archives.text("published", name)


@pytest.mark.parametrize("tool", TOOLS[1:])
def test_many_least_squares_solutions_are_admitted(archives, tool):
    request = archives.requests["many solutions"]
    assert "many solutions" in " ".join(archives.text("many solutions", "README.txt").split())
    found = archives.result("many solutions", tool)["coefficient"].to_numpy()
    fitted = found[0] + request.analysis.study.problem.sample.X @ found[1:]
    np.testing.assert_allclose(fitted, request.model.fitted, atol=1e-8)


@pytest.mark.parametrize("convention", ["glmnet", "paper"])
def test_the_quoted_conversions_give_the_same_model(convention):
    analysis = bundled(convention=convention)
    model, (X, y, *_) = analysis.model(0.5, "manual", 0.2), analysis.study.problem.sample
    mix, strength = for_scikit_learn(analysis.problem, 0.5, 0.2)
    peer = ElasticNet(alpha=strength, l1_ratio=mix, tol=1e-13).fit(X / X.std(axis=0), y)
    np.testing.assert_allclose(peer.coef_ / X.std(axis=0), model.coefficients, atol=1e-9)

    mix, strength = for_glmnet(analysis.problem, 0.5, 0.2)
    (path,) = pwlars.fit(X, y, mix, "glmnet").values()
    np.testing.assert_allclose(path.coef(strength), model.coefficients, atol=1e-9)
