"""Loads the kernels, or compiles them on the very first start, before a page needs them."""

import logging
import threading

from pwlars.analysis import Analysis, Settings, bundled_source, prepare
from pwlars.design import ModelSpec
from pwlars.inference import chain
from pwlars.inference.refit import refit_at
from pwlars.inference.selective import step_tests
from pwlars.paths.compiled import Compilations
from pwlars.web.server.routes import COMPILING
from pwlars.web.server.workspace import Workspace

log = logging.getLogger("pwlars")


def run_every_kernel() -> None:
    study = prepare(bundled_source("prostate"), ModelSpec())
    solution = Analysis(study).curve(0.5).solution
    list(step_tests(solution, [2, 9], draws=1))  # Step 9 follows an exit, so its draws are traced.
    chain.warm_up()
    refit_at(solution, solution.lambda_after(2))
    Analysis(study, Settings(method="published"), (1.0,)).curve(1.0)
    chain.warm_up()
    Analysis(prepare(bundled_source("gasoline"), ModelSpec()), alphas=(0.5,)).validation_at(0.5)
    Analysis(prepare(bundled_source("gbsg2"), ModelSpec()), alphas=(1.0,)).curve(1.0)


def warm_up(workspace: Workspace) -> None:
    def run() -> None:
        with Compilations(lambda: log.info(COMPILING)) as compilations:
            workspace.is_compiling = lambda: compilations.running
            run_every_kernel()

    threading.Thread(target=run, name="warm-up", daemon=True).start()


if __name__ == "__main__":  # The container image compiles its kernels this way.
    run_every_kernel()
