"""Puts the parts together and runs them until the process is told to stop."""

import logging
import signal
import socket
import sys
from contextlib import ExitStack

import uvicorn

from suffice._errors import SetupError
from suffice._settings import read_settings
from suffice.api._app import create_api
from suffice.cli._demo import demo_settings, running_demo
from suffice.jobs._background import background
from suffice.store._store import open_store
from suffice.web._cookie import welcome_code
from suffice.web._dashboard import add_dashboard

_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def run_server(*, host: str, port: int, demo: bool) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    # uvicorn raises the signal again once it has stopped. The default action would skip the rest.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        settings = stack.enter_context(demo_settings()) if demo else read_settings()
        listener = stack.enter_context(_listen(host, port))
        store = stack.enter_context(open_store(settings))
        app = create_api(store, on_record=stack.enter_context(background(store)))
        add_dashboard(app)

        url = _url_of(listener)
        print(f"Suffice is serving at {url}, with its data in {settings.home}", flush=True)
        if demo:
            link = stack.enter_context(running_demo(store, url))
            print(f"\nWatch the simulated studies at\n\n    {link}\n\nCtrl-C stops it.", flush=True)
        elif code := welcome_code(store):
            link = f"{url}/welcome?code={code}"
            print(f"\nBecome its first administrator at\n\n    {link}\n", flush=True)
        # There is no access log, since a sign-in link holds a token.
        config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5)
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    """Before anything else starts. Requests that come early wait in the socket's queue."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            f"cannot listen on {host}, port {port}: {error.strerror}; choose another with --port"
        ) from error
    # Connections inherit this. Without it, each reply waits 40 ms for a delayed acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = _EVERYWHERE.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
