"""Real server processes on loopback, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import pytest
import requests

from pwlars.web.link import LINK_VERSION

ROOT = Path(__file__).parents[1]
CLIENT = {"X-Pwlars-Client": "browser:page"}


def need(program):
    """The program's path. Without it a test skips, except in CI."""
    if found := shutil.which(program):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def link(**values):
    return urlencode({"v": LINK_VERSION} | values)


def wait_until_up(url, process):
    for _ in range(6000):
        assert process.poll() is None, "the server stopped while starting"
        try:
            return requests.get(url, timeout=30)
        except requests.ConnectionError:
            time.sleep(0.01)
    raise TimeoutError(url)


@contextmanager
def running(command, url, log, **options):
    with open(log, "ab") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    process.url, process.log = url, Path(log)
    try:
        wait_until_up(f"{url}/healthz", process)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()


def server(folder, port=None, command=(sys.executable, str(ROOT / "app.py")), **variables):
    """The dashboard, with its uploads and its log in `folder`."""
    port = port or free_port()
    environment = {**os.environ, "PWLARS_DATA_DIR": str(folder), **variables}
    arguments, log = [*command, "--port", str(port)], Path(folder) / f"{port}.log"
    return running(arguments, f"http://127.0.0.1:{port}", log, env=environment, cwd=folder)


def finish(post, task, headers=CLIENT, **view):
    """Poll a task as the page does. `post` takes a path, as Flask's test client does."""
    for _ in range(2000):
        response = post(f"/_page/task/{task}", json={"link": link(**view)}, headers=headers)
        if response.status_code != 202:
            return response
        time.sleep(0.05)
    raise TimeoutError(task)


def poster(url, session=requests):
    return lambda path, **more: session.post(url + path, timeout=120, **more)


def upload(url, content, name="data.csv"):
    return poster(url)("/_page/upload", files={"file": (name, content)}, headers=CLIENT).json()
