"""Static files: compressed once, and kept by browsers until they change."""

import gzip
import hashlib
import mimetypes
from functools import cache, lru_cache
from importlib.resources import files

from flask import Flask, Response, request

from pwlars.resources import resource_folder

FOR_EVER = "private, max-age=31536000, immutable"
COMPRESSIBLE = ("text/", "application/javascript", "application/json", "image/svg")
SMALL_BYTES = 1000
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@cache
def plotly_script() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


@cache
def assets_url() -> str:
    """A folder name that changes with the assets, so that nothing in it ever goes stale."""
    digest = hashlib.sha256(plotly_script()[:1000])
    for path in sorted(resource_folder("assets").rglob("*.*")):
        digest.update(path.read_bytes())
    return f"assets-{digest.hexdigest()[:10]}"


@lru_cache(maxsize=64)
def _compressed_static(content: bytes) -> bytes:
    return gzip.compress(content, 3)


def _deliver(response: Response) -> Response:
    is_asset = request.path.startswith(f"/{assets_url()}/")
    is_static = is_asset or request.path.startswith("/_dash-component-suites/")
    if is_asset and response.status_code == 200:
        response.headers["Cache-Control"] = FOR_EVER
    elif not is_static:
        response.headers["Cache-Control"] = "no-store"
    response.vary.add("Accept-Encoding")
    if (
        response.status_code == 200
        and "gzip" in request.accept_encodings
        and not response.content_encoding
        and (response.mimetype or "").startswith(COMPRESSIBLE)
        and (response.content_length or 0) > SMALL_BYTES
    ):
        response.direct_passthrough = False
        content = response.get_data()
        response.set_data(_compressed_static(content) if is_static else gzip.compress(content, 3))
        response.content_encoding = "gzip"
    return response


def deliver(server: Flask) -> None:
    # Windows's registry can call these plain text, and browsers then refuse them.
    for ending, kind in MEDIA_TYPES.items():
        mimetypes.add_type(kind, ending)
    server.add_url_rule(
        f"/{assets_url()}/plotly.js",
        "plotly",
        lambda: Response(plotly_script(), mimetype="text/javascript"),
    )
    # The layout is the same for everyone, and Dash would serialise it anew for each.
    serve_layout = server.view_functions["/_dash-layout"]
    layout = cache(lambda: serve_layout().get_data())  # type: ignore[union-attr]
    server.view_functions["/_dash-layout"] = lambda: Response(layout(), mimetype="application/json")
    server.after_request(_deliver)
