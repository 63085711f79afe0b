"""How long a user waits, mostly in multiples of `cv.glmnet` on the same data.

python -m benchmarks.waiting [part ...]
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import pwlars
from benchmarks import peers, workloads
from benchmarks.command_line import parts_and_sets
from benchmarks.intervals import rows_of
from benchmarks.page import browser, launch_seconds, screen_seconds
from benchmarks.timing import median_seconds, verdict
from pwlars.inference.performance.nested import OUTER_FOLDS, splits_needed
from tests.browser.page import Page
from tests.servers import server

ALPHAS = (0.9, 0.5, 0.1)
YES_OR_NO = {"NCI60, 64×6,830": workloads.cancer_types, "Biomarkers, 333×130": workloads.biomarkers}
# The first screen is complete when all of these are there.
PATHS = (
    "body:has(#path-plot .scatterlayer path):has(#choice-summary:not(:empty))"
    ":has(#test-note:not(:empty)):not(:has([data-status=selective][data-state=working]))"
)
MODEL = (
    "body:has(#forest-plot .main-svg):has(#error-curve .main-svg)"
    ":not(:has(:is([data-status=effects], [data-status=errors])[data-state=working]))"
)
REPORT = """
import resource, sys, time, warnings
import pwlars
from benchmarks import workloads
warnings.simplefilter("ignore")
for n in (500, int(sys.argv[1])):  # The first loads the kernels.
    frame = workloads.frame_of(*workloads.cohort("cox", n, 30))
    start = time.perf_counter()
    pwlars.analyse(frame, "time", event="event").report(sys.argv[2])
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""


def family_of(y: np.ndarray) -> str:
    return "binomial" if y.ndim == 1 else "cox"


def glmnet_seconds(X: np.ndarray, y: np.ndarray, alphas: tuple[float, ...] = (0.9,)) -> float:
    call = f"cv.glmnet(X, y, family = '{family_of(y)}', alpha = alpha)"
    return peers.r_seconds(X, y, f"for (alpha in c({', '.join(map(str, alphas))})) {call}")


def validation() -> None:
    tables = YES_OR_NO | {
        "Yes/no, 20,000×40": partial(workloads.cohort, "binomial", 20_000, 40),
        "Rotterdam, 2,982×11, survival": workloads.rotterdam,
    }
    for name, load in tables.items():
        X, y = load()
        ours = median_seconds(partial(pwlars.cross_validate, X, y, ALPHAS, family=family_of(y)))
        peer, wanted = glmnet_seconds(X, y, ALPHAS), 3 if X.shape[1] > len(X) else 5
        print(
            f"{name}: three α {ours:.2f} s, cv.glmnet {peer:.2f} s, "
            f"lead {peer / ours:.1f}× ({verdict(peer >= wanted * ours)})",
            flush=True,
        )


def nested() -> None:
    tables = {"Biomarkers": workloads.biomarkers(), "GBSG2": workloads.bundled("gbsg2")}
    for name, (X, y) in tables.items():
        family, outcome = (
            family_of(y),
            {"response": "y"} if y.ndim == 1 else {"response": "time", "event": "event"},
        )
        splits = splits_needed(rows_of(X, y, family=family))
        peer = peers.r_seconds(
            X,
            y,
            f"""for (split in 1:{splits}) {{
              fold <- sample(rep_len(1:{OUTER_FOLDS}, nrow(X)))
              for (k in 1:{OUTER_FOLDS}) {{
                fit <- cv.glmnet(X[fold != k, ], y[fold != k], family = '{family}', alpha = 0.9)
                predict(fit, X[fold == k, ], s = 'lambda.min')
              }}
            }}""",
        )
        for rule in ("min", "first"):
            analyse = partial(pwlars.analyse, workloads.frame_of(X, y), **outcome, rule=rule)
            ours = median_seconds(lambda analyse=analyse: analyse().performance(), 3)
            print(
                f"{name}, {splits} × {OUTER_FOLDS} outer folds, rule {rule}: {ours:.2f} s, "
                f"cv.glmnet {peer:.2f} s, lead {peer / ours:.1f}× ({verdict(peer >= 3 * ours)})",
                flush=True,
            )


def selective() -> None:
    X, y = workloads.cohort("cox", 20_000, 30)
    fit = partial(pwlars.fit, X, y, 0.9, family="cox")
    tests = median_seconds(lambda: pwlars.selective_test(fit()[0.9], steps=range(1, 21)), 3)
    print(f"Survival, 20,000×30: path {median_seconds(fit):.2f} s, with 20 tests {tests:.2f} s")


def report() -> None:
    def measure(n: int) -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", REPORT, str(n), str(Path(folder, "report.html"))]
            return list(map(float, subprocess.check_output(command).split()))

    peer, (ours, _) = glmnet_seconds(*workloads.cohort("cox", 20_000, 30)), measure(20_000)
    print(
        f"Report, 20,000×30 survival: {ours:.1f} s, {ours / peer:.1f}× cv.glmnet's {peer:.2f} s "
        f"({verdict(ours <= 30 * peer)})",
        flush=True,
    )
    longer, gigabytes = measure(200_000)
    print(
        f"On 200,000 rows: {longer:.0f} s, {longer / ours:.1f}× as long "
        f"({verdict(longer <= 12 * ours)}), {gigabytes:.2f} GB ({verdict(gigabytes <= 3)})"
    )


def screens() -> None:
    with tempfile.TemporaryDirectory() as name, server(name) as process, browser() as driver:
        page = Page(driver, process.url, Path(name))
        page.open(dataset="gbsg2", tab="model")
        for title, load in YES_OR_NO.items():
            X, y = load()
            content, peer = workloads.as_csv(X, y), glmnet_seconds(X, y)
            for tab, selector in {"paths": PATHS, "model": MODEL}.items():
                ours = median(
                    screen_seconds(page, content, selector, response="y", tab=tab) for _ in range(3)
                )
                print(
                    f"{title}, {tab}: {ours:.1f} s, {ours / peer:.1f}× cv.glmnet's {peer:.2f} s "
                    f"({verdict(ours <= 5 * peer)})",
                    flush=True,
                )


def start() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pairs = [
            (
                launch_seconds(folder, PATHS, NUMBA_CACHE_DIR=str(folder / f"empty {run}")),
                launch_seconds(folder, PATHS),
            )
            for run in range(3)
        ]
    first, warm = map(median, zip(*pairs, strict=True))
    print(
        f"Prostate's path and p-values: first start {first:.1f} s, warm start {warm:.1f} s, "
        f"{first / warm:.2f}× ({verdict(first <= 2.5 * warm)})"
    )


PARTS = {part.__name__: part for part in (start, validation, nested, selective, report, screens)}

if __name__ == "__main__":
    for part in parts_and_sets(PARTS)[0]:
        part()
