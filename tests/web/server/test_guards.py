import gzip
import logging
import mimetypes
import re

import pytest

from pwlars import PwlarsError
from pwlars.web.panels import paths_tab
from pwlars.web.server.config import read_config
from tests.servers import CLIENT


def test_password_guards_every_route_but_health(make_site):
    client = make_site(PWLARS_PASSWORD="sésame").client
    for rule in client.application.url_map.iter_rules():
        path, method = re.sub("<[^>]+>", "x", rule.rule), "GET" if "GET" in rule.methods else "POST"
        for auth in (None, ("anyone", "wrong"), ("sésame", "")):
            status = client.open(path, method=method, auth=auth, headers=CLIENT).status_code
            assert status == (200 if path == "/healthz" else 401), path
    assert client.get("/", auth=("anyone", "sésame")).status_code == 200
    assert client.get("/healthz").text == "ok\n"


@pytest.mark.parametrize(
    ("variables", "host", "status"),
    [
        ({}, "localhost:8050", 200),
        ({}, "[::1]:8050", 200),
        ({}, "lab.example", 400),
        ({"PWLARS_ALLOWED_HOSTS": "Lab.example"}, "lab.example:443", 200),
        ({"PWLARS_HOST": "0.0.0.0"}, "lab.example", 200),
        ({"PWLARS_HOST": "0.0.0.0", "PWLARS_ALLOWED_HOSTS": "lab.example"}, "other.example", 400),
    ],
)
def test_foreign_host_names(make_site, variables, host, status):
    assert make_site(**variables).client.get("/", headers={"Host": host}).status_code == status


def test_protective_headers_compression_and_caching(site):
    page = site.client.get("/")
    scripts = re.search("script-src ([^;]+)", page.headers["Content-Security-Policy"])[1]
    assert "unsafe" not in scripts
    assert page.headers["Referrer-Policy"] == "no-referrer"
    assert page.headers["X-Content-Type-Options"] == "nosniff"
    assert not re.search(r'(src|href)="(https?:)?//', page.text)
    path = re.search(r'src="([^"]+plotly.js)"', page.text)[1]
    plotly = site.client.get(path, headers={"Accept-Encoding": "gzip"})
    assert "immutable" in plotly.headers["Cache-Control"]
    assert gzip.decompress(plotly.data) == site.client.get(path).data


def test_malformed_forged_and_oversized_requests_are_refused(site):
    assert site.client.post("/_page/link", json={"link": ""}).status_code == 400
    assert site.post("link", link=7).status_code == 400
    assert site.post("upload").status_code == 400
    assert site.post("task/unknown", link="").status_code == 404
    assert site.post("link", link="x" * 5 * 2**20).status_code == 413


def test_a_fault_reaches_neither_browser_nor_log_with_users_data(site, csv, monkeypatch, caplog):
    def fail(context, *arguments):
        raise KeyError(context.study.design.response)

    monkeypatch.setattr(paths_tab, "_frame", fail)
    with caplog.at_level(logging.INFO, "pwlars"):
        dataset = site.send("upload", csv, "patients.csv").json["dataset"]
        answer = site.task("frame", dataset=dataset)
        site.client.get(f"/{dataset}?{dataset}")
    assert answer == {"error": "Something went wrong on the server. Its log says where."}
    assert "KeyError" in caplog.text
    assert "POST /_page/upload 200" in caplog.text
    assert not re.search(f"lpsa|patients|{dataset[7:]}", caplog.text)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PWLARS_PORT", "70000"),
        ("PWLARS_CACHE_MB", "1GB"),
        ("PWLARS_STORAGE_MB", "-1"),
        ("PWLARS_URL_PREFIX", "https://lab.example/x"),
        ("PWLARS_ALLOWED_HOSTS", "lab.example:80"),
    ],
)
def test_bad_setting_is_named(name, value):
    with pytest.raises(PwlarsError, match=name):
        read_config({name: value})


def test_scripts_are_served_as_scripts_whatever_the_systems_types(make_site, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")  # As some Windows registries do.
    client = make_site().client
    address = re.search(r'src="([^"]+/main.js)', client.get("/").text)[1]
    assert client.get(address).mimetype == "text/javascript"
