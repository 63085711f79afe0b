"""Loads the kernels, or compiles them on the very first start, before a page needs them."""

import logging
import threading

import numpy as np

from pwlars.analysis import Analysis, Settings, bundled_source, prepare
from pwlars.design import ModelSpec
from pwlars.inference import chain
from pwlars.inference.refit import refit_at
from pwlars.inference.selective import step_tests
from pwlars.paths.compiled import Compilations
from pwlars.paths.inputs import check_sample
from pwlars.paths.problem import standardise
from pwlars.paths.walk import solve_grid
from pwlars.web.server.routes import COMPILING
from pwlars.web.server.workspace import Workspace

log = logging.getLogger("pwlars")


def run_every_kernel() -> None:
    """In the order in which a first visit is likely to need them."""
    study = prepare(bundled_source("prostate"), ModelSpec())
    solution = Analysis(study).curve(0.5).solution
    list(step_tests(solution, [2, 9], draws=1))  # Step 9 follows an exit, so its draws are traced.
    chain.warm_up()
    refit_at(solution, solution.lambda_after(2))
    wide = np.random.default_rng(0).standard_normal((5, 203))
    screened = standardise(check_sample(wide[:, 1:], wide[:, 0], None), "glmnet")
    (listed,) = solve_grid(screened, (0.5,), "exact", 2)
    listed.fit_at(listed.lambdas[0] / 100)
    Analysis(prepare(bundled_source("gbsg2"), ModelSpec(family="cox"))).curve(1.0)
    Analysis(study, Settings(method="published"), (1.0,)).curve(1.0)


def warm_up(workspace: Workspace) -> None:
    def run() -> None:
        with Compilations(lambda: log.info(COMPILING)) as compilations:
            workspace.is_compiling = lambda: compilations.running
            run_every_kernel()

    threading.Thread(target=run, name="warm-up", daemon=True).start()


if __name__ == "__main__":  # The container image compiles its kernels this way.
    run_every_kernel()
