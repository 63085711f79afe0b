"""A class of 30 on one server while a wide fit runs, and memory over 200 uploads and fits.

Each simulated user makes the requests that the page makes, with nothing cached: the page and all
its files, then the first path; then an upload of their own, with its frames, tests and model.
Every third upload has a yes/no outcome.
"""

import re
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import Manager
from pathlib import Path
from statistics import median

import numpy as np
import requests

from benchmarks import workloads
from benchmarks.timing import memory_megabytes, verdict
from tests.servers import finish, poster, server, upload

USERS = 30
ARRIVAL_SECONDS = 30
UPLOADS = 200
CACHE_MB = 128
PROCESS_MB = 600


def own_table(seed: int, n: int = 200, p: int = 10, yes_or_no: bool = False) -> bytes:
    X = np.random.default_rng(seed).standard_normal((n, p + 1))
    y = X[:, 0] + X[:, 1]
    return workloads.as_csv(X[:, 1:], (y > 0).astype(int) if yes_or_no else y, f"user{seed}_")


class User:
    def __init__(self, url: str, number: int) -> None:
        self.url, self.number, self.session = url, number, requests.Session()

    def task(self, name: str, **view) -> dict:
        client = {"X-Pwlars-Client": f"user{self.number}:page"}
        response = finish(poster(self.url, self.session), name, client, **view)
        response.raise_for_status()
        if "error" in (answer := response.json()):
            raise RuntimeError(answer["error"])
        return answer

    def visit(self) -> tuple[float, float]:
        """Seconds to the first path of the opening page, and of the user's own upload."""
        content, start = own_table(self.number, yes_or_no=self.number % 3 == 0), time.perf_counter()
        page = self.session.get(self.url, timeout=60).text
        for path in [*re.findall(r'(?:src|href)="(/[^"]+)"', page), "/_dash-layout"]:
            self.session.get(self.url + path, timeout=60).raise_for_status()
        self.task("sketch")
        opened = time.perf_counter() - start
        for name in ("setup", "cautions", "frames", "selective"):
            self.task(name)

        start = time.perf_counter()
        dataset = upload(self.url, content)["dataset"]
        rows = self.task("sketch", dataset=dataset)["rows"]
        uploaded = time.perf_counter() - start
        rows += self.task("frames", dataset=dataset)["0.5"]["rows"]
        for name in ("cautions", "selective", "model", "effects", "errors"):
            self.task(name, dataset=dataset, alpha=0.5)
        if not all(row["predictor"].startswith(f"user{self.number}_") for row in rows):
            raise RuntimeError("A user saw another's data.")
        return opened, uploaded


def keep_fitting(url: str, stop: threading.Event) -> int:
    user, fits = User(url, 10**6), 0
    dataset = upload(url, workloads.as_csv(*workloads.nci60(), "gene"))["dataset"]
    while not stop.is_set() and fits < 100:
        user.task("frames", dataset=dataset, max_knots=100 + fits)
        fits += 1
    return fits


def arrive(url: str, number: int, delay: float) -> tuple[float, float]:
    time.sleep(delay)
    return User(url, number).visit()


def classroom(url: str) -> None:
    User(url, 99).visit()
    idle = [User(url, 100 + number).visit() for number in range(9)]
    arrivals = np.random.default_rng(0).uniform(0, ARRIVAL_SECONDS, USERS)

    # Users are processes, as browsers are, so that they do not slow each other here.
    with Manager() as manager, ProcessPoolExecutor(USERS + 1) as pool:
        stop = manager.Event()
        wide = pool.submit(keep_fitting, url, stop)
        try:
            busy = list(pool.map(partial(arrive, url), range(USERS), 5 + arrivals))
        finally:
            stop.set()
    print(f"{USERS} users beside {wide.result()} wide fits: no error, and each saw their own data")
    for i, what in enumerate(("the opening page", "an upload")):
        alone, slow = median(times[i] for times in idle), np.quantile([t[i] for t in busy], 0.95)
        print(
            f"  first path of {what}: idle {alone:.3f} s, 95th percentile {slow:.3f} s, "
            f"{slow / alone:.1f}× ({verdict(slow <= 3 * alone)})",
            flush=True,
        )


def memory(url: str, process: int) -> None:
    user, readings = User(url, 0), []
    for number in range(1, UPLOADS + 1):
        user.task("frames", dataset=upload(url, own_table(number, 3000, 25))["dataset"])
        if number % 25 == 0:
            readings.append(memory_megabytes(process=process))
    holds = max(readings) < CACHE_MB + PROCESS_MB and readings[-1] < 1.1 * readings[3]
    print(
        f"Memory after every 25 of {UPLOADS} uploads and fits, with a cache of {CACHE_MB} MB: "
        f"{', '.join(f'{reading:.0f}' for reading in readings)} MB ({verdict(holds)})"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        with server(Path(folder)) as process:
            classroom(process.url)
        with server(Path(folder), PWLARS_CACHE_MB=str(CACHE_MB)) as process:
            memory(process.url, process.pid)


if __name__ == "__main__":
    main()
