"""Serves the dashboard with waitress."""

import errno
import logging
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from typing import Any

import waitress
from waitress import wasyncore

from pwlars.errors import PwlarsError
from pwlars.web.app import create_app
from pwlars.web.beside_other_apps import create_guest_app
from pwlars.web.server.config import Config
from pwlars.web.server.guards import MAX_REQUEST_BYTES
from pwlars.web.server.uploads import Uploads
from pwlars.web.server.workspace import Workspace

log = logging.getLogger("pwlars")

REQUEST_THREADS = 24
MOST_CONNECTIONS = 500


def _check_data_folder(config: Config) -> None:
    if config.data_dir is None:
        return
    uploads = Uploads(config.data_dir, config.storage_bytes)
    try:
        uploads.prepare()
        if not os.access(uploads.folder, os.W_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
    except OSError as error:
        raise PwlarsError(
            f"Cannot keep uploads in {config.data_dir}: {error.strerror}. "
            "Set PWLARS_DATA_DIR to a folder that this user can write to."
        ) from None


def _try_the_port(config: Config) -> None:
    """On Windows, waitress's SO_REUSEADDR would let it take a port that is in use."""
    # waitress knows more spellings of a host, and refuses the rest.
    with suppress(socket.gaierror):
        for family, *_, address in socket.getaddrinfo(
            config.host, config.port, type=socket.SOCK_STREAM
        ):
            socket.create_server(address, family=family).close()


def _listen(application: Any, config: Config, **options: Any) -> Any:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        _try_the_port(config)
        return waitress.create_server(
            application,
            listen=f"{config.url_host}:{config.port}",
            threads=REQUEST_THREADS,
            connection_limit=MOST_CONNECTIONS,
            asyncore_use_poll=True,
            max_request_body_size=MAX_REQUEST_BYTES,
            ident="pwlars",
            **options,
        )
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise PwlarsError(
                f"Port {config.port} is in use. Free it, or choose another with --port."
            ) from None
        raise PwlarsError(
            f"Cannot listen on {config.url_host}:{config.port} ({error}). Check --host and --port."
        ) from None


def warn_about(config: Config) -> None:
    for warning in config.warnings:
        log.warning(warning)
    if not config.on_loopback and not config.password:
        log.warning(
            "Listening beyond this machine without a password: anyone who can reach it can use it. "
            "Set PWLARS_PASSWORD."
        )


def serve(config: Config) -> None:
    """Serve until interrupted or sent SIGTERM."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    log.setLevel(logging.INFO)
    _check_data_folder(config)
    application = create_app(config).server
    server = _listen(application, config)
    warn_about(config)
    sys.setswitchinterval(0.001)  # A request waits this long for each turn beside a running job.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    port = getattr(server, "effective_port", config.port)
    print(f"pwlars is at http://{config.url_host}:{port}{config.url_prefix}", flush=True)
    try:
        server.run()  # On exit it lets running requests finish.
    finally:
        application.extensions["pwlars"].jobs.close()
        log.info("Stopped.")


class Background:
    """A server on a thread of the caller's process. It leaves signals and logging alone."""

    def __init__(self, config: Config) -> None:
        application = create_guest_app(config).server
        self.workspace: Workspace = application.extensions["pwlars"]
        self._sockets: dict[int, Any] = {}
        # Large requests and answers would otherwise pass through temporary files.
        in_memory = dict.fromkeys(("inbuf_overflow", "outbuf_overflow"), sys.maxsize)
        self._server = _listen(application, config, map=self._sockets, **in_memory)
        self.url = f"http://{config.url_host}:{self._server.effective_port}{config.url_prefix}"
        self._thread = threading.Thread(target=self._server.run, name="pwlars", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self.workspace.jobs.close()
        self._server.task_dispatcher.shutdown()
        # The loop closes its own sockets, and ends when it has none.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._sockets))
        self._thread.join()
