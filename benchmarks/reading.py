"""Reading CSV files of 5 to 50 MB, against pandas.read_csv in the same run, and two gzip files.

Exits with 1 if a 50 MB file takes over twice pandas's time, or if time or memory per megabyte
is over 1.5 times that of the 5 MB file.
"""

import gzip
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import median_seconds
from pwlars.errors import PwlarsError
from pwlars.files import ReadOptions, join_tables, read_bytes, read_file
from tests.browser.test_matrix import matrix_and_sheet

SIZES_MB = (5, 15, 50)
MOST_RATIO = 2.0
MOST_GROWTH = 1.5


def numbers(rows: int, columns: int = 20) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(size=(rows, columns)).round(6)
    return pd.DataFrame(values).add_prefix("x")


def survey(rows: int) -> pd.DataFrame:
    """Counts, quoted categories, gaps, and one stray word."""
    rng = np.random.default_rng(1)
    frame = numbers(rows, 14).assign(
        age=rng.integers(18, 90, rows),
        visits=rng.poisson(3, rows),
        region=rng.choice(["north", "south", "east, coastal", "west"], rows),
        smoker=rng.choice(["yes", "no"], rows),
    )
    frame.loc[::50, "x3"] = np.nan
    frame["x5"] = frame["x5"].astype(object)
    frame.loc[rows // 2, "x5"] = "pending"
    return frame


# Each form's table by number of rows, and what pandas has to be told about it.
FORMS: dict[str, tuple[Callable[[int], pd.DataFrame], dict[str, str]]] = {
    "20 numeric columns": (numbers, {}),
    "2,000 numeric columns": (partial(numbers, columns=2000), {}),
    "text, gaps, a stray word": (survey, {}),
    "semicolons, decimal commas": (numbers, {"sep": ";", "decimal": ","}),
}


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(form: str, megabytes: int, path: Path) -> tuple[float, float, float]:
    """Our time as a multiple of pandas's, and our seconds and peak memory per megabyte."""
    make, dialect = FORMS[form]
    bytes_per_row = len(make(100).to_csv(index=False, header=False, **dialect)) / 100
    frame = make(int(megabytes * 2**20 / bytes_per_row))
    frame.to_csv(path, index=False, **dialect)
    ours = partial(read_file, path)
    if ours().frame.shape != frame.shape:
        raise SystemExit(f"{form}: the file was misread")
    size = path.stat().st_size / 2**20
    seconds = median_seconds(ours)
    peer = median_seconds(partial(pd.read_csv, path, **dialect))
    peak = peak_megabytes(ours)
    print(f"{form:28}{size:6.1f}{seconds:10.3f}{peer:10.3f}{seconds / peer:7.2f}{peak:9.0f}")
    return seconds / peer, seconds / size, peak / size


def measure_compressed() -> None:
    matrix, sheet = matrix_and_sheet()
    too_large = gzip.compress(b"1" * 2**20) * 2000

    def join() -> None:
        table = read_bytes(matrix, "matrix", ReadOptions(transpose=True))
        join_tables(table, read_bytes(sheet.encode(), "sheet"))

    def refuse() -> None:
        with suppress(PwlarsError):
            read_bytes(too_large, "too large")
            raise SystemExit("2,000 MB were not refused")

    for name, work in {"60,000 × 100, turned and joined": join, "2,000 MB refused": refuse}.items():
        print(f"{name}: {median_seconds(work):.2f} s, peak {peak_megabytes(work):.0f} MB")


def main() -> int:
    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
    print(f"{'form':28}{'MB':>6}{'pwlars s':>10}{'pandas s':>10}{'ratio':>7}{'peak MB':>9}")
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for form in FORMS:
            small, *_, large = (measure(form, size, Path(folder, "data.csv")) for size in SIZES_MB)
            time, memory = large[1] / small[1], large[2] / small[2]
            print(f"  per MB, largest over smallest: time {time:.2f}, memory {memory:.2f}")
            passed &= large[0] <= MOST_RATIO and max(time, memory) <= MOST_GROWTH
    measure_compressed()
    print("within the targets" if passed else "outside the targets")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
