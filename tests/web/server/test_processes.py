import http.client
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig

import pytest
import requests

from pwlars.web.server import serve
from pwlars.web.server.config import read_config
from tests.servers import CLIENT, ROOT, finish, link, poster, server, upload


def test_replicas_share_uploads_refuse_huge_requests_and_stop_cleanly(tmp_path, csv):
    with server(tmp_path) as first, server(tmp_path) as second:
        made = upload(first.url, csv)
        frames = [finish(poster(s.url), "frame", dataset=made["dataset"]) for s in (first, second)]
        assert frames[0].json()["rows"] == frames[1].json()["rows"] != []
        poster(first.url)("/_page/delete", json=made, headers=CLIENT)
        assert "deleted" in finish(poster(second.url), "frame", **made).json()["error"]

        # Only the headers are sent, so the refusal cannot have waited for the body.
        connection = http.client.HTTPConnection(first.url.removeprefix("http://"), timeout=20)
        connection.request("POST", "/_page/upload", headers={"Content-Length": str(2**28)})
        assert connection.getresponse().status == 413

        long_job = {"link": link(sim_sets=10000, sim_p=200)}
        started = poster(first.url)("/_page/task/simulate", json=long_job, headers=CLIENT)
        assert started.status_code == 202
        first.terminate()
        assert first.wait(20) == 0
        assert first.log.read_text().strip().endswith("Stopped.")


def test_port_in_use_or_a_bad_folder_stops_the_start(tmp_path):
    (tmp_path / "file").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, ROOT / "app.py", "--port", str(taken.getsockname()[1])]
        for folder, message in ((tmp_path, "is in use"), (tmp_path / "file", "PWLARS_DATA_DIR")):
            environment = {**os.environ, "PWLARS_DATA_DIR": str(folder)}
            done = subprocess.run(
                command, env=environment, capture_output=True, text=True, timeout=90
            )
            assert (done.returncode, message in done.stderr) == (2, True)
            assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("password", "warns"), [("", True), ("secret", False)])
def test_listening_beyond_loopback_without_a_password_warns(tmp_path, caplog, password, warns):
    variables = {"PWLARS_HOST": "0.0.0.0", "PWLARS_PASSWORD": password, "PWLARS_PASWORD": "typo"}
    serve.warn_about(read_config(variables))
    assert ("without a password" in caplog.text) == warns
    assert "Ignoring PWLARS_PASWORD" in caplog.text


def test_damaged_kernel_cache_only_costs_a_compile(tmp_path):
    script = (
        "import numpy as n; from pwlars.paths.spectrum import dot; print(dot(n.ones(3), n.ones(3)))"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    for _ in range(2):
        output = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=ROOT)
        assert output.strip() == b"3.0"
        (index,) = tmp_path.rglob("*.nbi")
        index.write_bytes(index.read_bytes()[:40])


def test_wheel_serves_the_styled_page_from_anywhere(tmp_path):
    source, venv = tmp_path / "source", tmp_path / "venv"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests")
    shutil.copytree(ROOT, source, ignore=unwanted)
    subprocess.run([sys.executable, "-m", "build", "-qw", "-o", tmp_path, source], check=True)
    shutil.rmtree(source)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    install = ["--python", venv / "bin" / "python", "install", "-q", "--no-deps"]
    subprocess.run([sys.executable, "-m", "pip", *install, *tmp_path.glob("*.whl")], check=True)
    # The dependencies are borrowed from the test environment, behind the new one's own packages.
    (next(venv.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )

    with server(tmp_path, command=[venv / "bin" / "pwlars"]) as installed:
        page = requests.get(installed.url, timeout=30).text
        assets = re.findall(r'(?:src|href)="(/assets[^"]+)"', page)
        assert sum(".css" in path for path in assets) == len(list(ROOT.glob("assets/*.css"))) > 0
        for path in [*assets, re.sub("icon.svg", "fonts/inter-latin.woff2", assets[3])]:
            response = requests.get(installed.url + path, timeout=30)
            assert response.ok
            assert "html" not in response.headers["Content-Type"]
        assert finish(poster(installed.url), "frame").json()["rows"][0]["predictor"] == "lcavol"
        assert b"<html" in finish(poster(installed.url), "export-report").content
        assert "Compiling the solver" in installed.log.read_text()
