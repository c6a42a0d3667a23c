"""Puts the parts together and runs them until the process is told to stop."""

import gc
import logging
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import uvicorn

from suffice._errors import SetupError
from suffice._settings import Settings, read_settings
from suffice.api._app import create_api
from suffice.cli._demo import demo_settings, running_demo
from suffice.cli._listener import listen, serve_on
from suffice.cli._logging import set_up_logging
from suffice.jobs._apart import Apart
from suffice.jobs._background import background
from suffice.store._store import open_store
from suffice.web._cookie import welcome_code
from suffice.web._dashboard import add_dashboard

logger = logging.getLogger("suffice")

_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _on_stop(handler: Callable[[int, object], None]) -> None:
    """On Windows, one program asks another to stop with Ctrl-Break."""
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handler)


@contextmanager
def _process(settings: Settings, role: str) -> Iterator[None]:
    set_up_logging(settings)
    # uvicorn raises the signal again once it has stopped. The default action would skip the rest.
    _on_stop(lambda *_: sys.exit(0))
    with suppress(SystemExit, KeyboardInterrupt):
        yield
    logger.info("the %s has stopped", role)


def run_worker() -> None:
    settings = read_settings()
    if not settings.workers:
        raise SetupError("SUFFICE_WORKERS is 0, so this worker would do nothing; raise it")
    with (
        _process(settings, "worker"),
        open_store(settings) as store,
        background(store, only_working=True),
    ):
        signals: list[int] = []
        _on_stop(lambda number, _: signals.append(number))
        print(f"Suffice is working for {store.database}", flush=True)
        while not signals:  # Any thread may get a signal, but it is handled once this one wakes.
            time.sleep(0.2)


def run_server(*, host: str, port: int, demo: bool) -> None:
    with ExitStack() as stack:
        settings = stack.enter_context(demo_settings()) if demo else read_settings()
        stack.enter_context(_process(settings, "server"))
        listener = stack.enter_context(listen(host, port))
        store = stack.enter_context(open_store(settings))
        apart = stack.enter_context(closing(Apart(settings)))
        app = create_api(store, stack.enter_context(background(store)), apart)
        add_dashboard(app)

        url = _url_of(listener)
        print(f"Suffice is serving at {url}, with its data in {settings.home}", flush=True)
        if demo:
            link = stack.enter_context(running_demo(store, url))
            print(f"\nWatch the simulated studies at\n\n    {link}\n\nCtrl-C stops it.", flush=True)
        elif code := welcome_code(store):
            link = f"{url}/welcome?code={code}"
            print(f"\nBecome its first administrator at\n\n    {link}\n", flush=True)
        gc.freeze()  # What is loaded by now stays, so no collection need look at it again.
        # uvicorn's own access log would show the token in a sign-in link.
        config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5)
        serve_on(listener, uvicorn.Server(config))


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = _EVERYWHERE.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
