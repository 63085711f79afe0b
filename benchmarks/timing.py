"""Measuring helpers that the benchmarks share."""

import re
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path

LONG_SECONDS = 10
LONG_GRID_SECONDS = 3
TENTH = slice(4, None, 10)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of `work`, after one call to warm it up. Long work is timed once."""
    if (first := seconds(work)) > LONG_SECONDS:
        return first
    return statistics.median(seconds(work) for _ in range(repeats))


def grid_seconds(work: Callable[[Sequence], object], grid: Sequence) -> tuple[float, bool]:
    """The time of `work` on a whole grid, and whether that is scaled up from a tenth of it."""
    work(grid[:1])
    estimate = seconds(lambda: work(grid[TENTH])) * len(grid) / len(grid[TENTH])
    if estimate > LONG_GRID_SECONDS:
        return estimate, True
    return statistics.median(seconds(lambda: work(grid)) for _ in range(3)), False


def memory_megabytes(kind: str = "VmRSS", process: int | str = "self") -> float:
    """A process's resident memory now (VmRSS) or at its peak (VmHWM). Linux only."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(rf"{kind}:\s+(\d+)", status)[0]) / 1024


def verdict(holds: bool) -> str:
    return "ok" if holds else "MISSED"
