"""Cross-validation and σ beside cv.glmnet with the same folds: accuracy, time, memory, Cancel."""

import itertools
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

import pwlars
from benchmarks.peers import has_glmnet, in_r
from benchmarks.timing import median_seconds, memory_megabytes, verdict
from benchmarks.workloads import frame_of
from pwlars.analysis import Analysis, Source, prepare
from pwlars.design import ModelSpec
from pwlars.files import table_from_frame
from pwlars.inference.resampling.cross_validation import run_cross_validation
from pwlars.inference.rows import prepare_rows
from pwlars.paths.problem.sample import check_sample
from pwlars.progress import Cancelled, Progress

ALPHAS = (0.9, 0.5, 0.1)
SHAPES = ((500, 150, 50), (1000, 500, 300), (200, 5000, 300))  # Rows, columns and signals.
NEW_ROWS = 2000
FOLDS = "folds <- (seq_len(nrow(X)) - 1) %% 10 + 1\n"


def correlated_signals(n: int, p: int, signals: int) -> tuple[np.ndarray, np.ndarray]:
    """Columns in blocks of ten with correlation 0.5. The true R² is about 0.83."""
    generator = np.random.default_rng(0)
    X = generator.standard_normal((n, p // 10, 10))
    X += generator.standard_normal((n, p // 10, 1))
    X = X.reshape(n, p)
    mean = X[:, :signals] @ generator.normal(1, 1, signals)
    return X, mean + 0.45 * mean.std() * generator.standard_normal(n)


def folds_of(y: np.ndarray) -> np.ndarray:
    return np.arange(y.size) % 10


def glmnet_seconds(X: np.ndarray, y: np.ndarray, alphas: tuple[float, ...], repeats: int) -> float:
    values = ", ".join(map(str, alphas))
    work = f"function() for (a in c({values})) cv.glmnet(X, y, foldid=folds, alpha=a)"
    return float(in_r(X, y, f"{FOLDS}emit(median(replicate({repeats}, seconds({work}))))")[0])


def accuracy() -> None:
    print("R² on new rows, at the least cross-validated error")
    for n, p, signals in SHAPES[1:]:
        X, y = correlated_signals(n + NEW_ROWS, p, signals)
        (X, X_new), (y, y_new) = np.split(X, [n]), np.split(y, [n])
        validation, grid = (
            pwlars.cross_validate(X, y, ALPHAS, folds_of(y)),
            pwlars.fit(X, y, ALPHAS),
        )
        for alpha in ALPHAS:
            fit = f"cv.glmnet(X, y, foldid=folds, alpha={alpha})"
            theirs = in_r(X, y, f"{FOLDS}emit(as.vector(coef({fit}, s='lambda.min')))")
            predictions = (
                grid[alpha].predict(X_new, validation.minimum(alpha).lam),
                theirs[0] + X_new @ theirs[1:],
            )
            ours, peer = (
                1 - np.mean((y_new - predicted) ** 2) / y_new.var() for predicted in predictions
            )
            print(
                f"  {n}×{p}, α = {alpha}: {ours:.3f}, cv.glmnet {peer:.3f}",
                verdict(abs(ours - peer) <= 0.02),
            )


def speed() -> None:
    print(
        "Seconds to cross-validate. For 100 α, cv.glmnet runs every tenth and is counted tenfold."
    )
    tenths = tuple(step / 100 for step in range(95, 0, -10))
    for n, p, signals in SHAPES:
        X, y = correlated_signals(n, p, signals)
        for alphas, peer, target in (
            (ALPHAS, glmnet_seconds(X, y, ALPHAS, 3), 1.5),
            (None, 10 * glmnet_seconds(X, y, tenths, 1), 5),
        ):
            ours = median_seconds(
                lambda X=X, y=y, alphas=alphas: pwlars.cross_validate(X, y, alphas, folds_of(y)),
                3 if alphas else 1,
            )
            print(
                f"  {n}×{p}, {len(alphas or range(100))} α: {ours:.2f}, cv.glmnet {peer:.2f}, "
                f"{peer / ours:.1f} times",
                verdict(peer >= target * ours),
            )


def sigma() -> None:
    """As the page asks for them, each time on a table about which nothing is known yet."""
    X, y = correlated_signals(*SHAPES[-1])
    table = table_from_frame(frame_of(X, y), "upload")

    def timed(work: Callable[[Analysis], object]) -> float:
        studies = [prepare(Source(table, "upload"), ModelSpec(response="y")) for _ in range(4)]
        return median_seconds(lambda: work(Analysis(studies.pop())), 3)

    peer = glmnet_seconds(X, y, (1.0,), 3)
    print(f"Seconds on 200×5,000, where one cv.glmnet takes {peer:.2f}")
    ours = timed(Analysis.sigma)
    print(f"  σ: {ours:.2f}", verdict(ours <= peer))
    for alpha in (1.0, *ALPHAS):
        ours = timed(lambda analysis, alpha=alpha: analysis.model(alpha, "min"))
        print(f"  a cross-validated model at α = {alpha}: {ours:.2f}", verdict(ours <= 2 * peer))


def seconds_to_cancel(work: Callable[[Progress], object], after: float) -> float:
    """From a wish to cancel, so many seconds into the work, until that has stopped."""
    wished = time.perf_counter() + after

    def progress(share: float) -> None:
        if time.perf_counter() > wished:
            raise Cancelled

    with suppress(Cancelled):
        work(progress)
    return time.perf_counter() - wished


def large() -> None:
    """In a process of its own, since peak memory never falls."""
    pwlars.cross_validate(*correlated_signals(50, 300, 10), 0.5)
    before = memory_megabytes()
    X, y = correlated_signals(500, 50_000, 300)

    def work(progress: Progress) -> None:
        sample = check_sample(X, y)
        run_cross_validation(prepare_rows(sample), [0.5], progress=progress)

    calls = [time.perf_counter()]
    work(lambda _: calls.append(time.perf_counter()))
    copies = (memory_megabytes("VmHWM") - before) / (X.nbytes / 2**20)
    wait = max(later - earlier for earlier, later in itertools.pairwise(calls))
    print(f"500×50,000 at one α: {calls[-1] - calls[0]:.1f} s")
    print(f"  peak memory, the data included: {copies:.2f} times the data", verdict(copies <= 4))
    print(f"  longest wait for a chance to cancel: {wait:.2f} s", verdict(wait <= 1))
    wait = max(seconds_to_cancel(work, after) for after in (0, 1, 3))
    print(f"  slowest of three cancellations: {wait:.2f} s", verdict(wait <= 1))


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, speed, sigma, large)}
    if names := sys.argv[1:]:
        for name in names:
            parts[name]()
        return
    for part in (accuracy, speed, sigma) if has_glmnet() else ():
        part()
    sys.stdout.flush()
    subprocess.run([sys.executable, "-m", "benchmarks.validation", "large"], check=True)


if __name__ == "__main__":
    main()
