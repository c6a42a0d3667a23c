"""Real servers on loopback, and the least possible client for them."""

import http.client
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.scratch import Scratch


class Client:
    def __init__(self, port: int, token: str) -> None:
        self.port, self._token = port, token
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)
        self._used = time.monotonic()

    def ask(self, path: str, body: bytes | None = None) -> Any:
        return json.loads(self.reply(path, body))

    def reply(self, path: str, body: bytes | None = None) -> bytes:
        if time.monotonic() - self._used > 3:  # The server closes an idle connection.
            self._connection.close()
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        self._connection.request("POST" if body else "GET", f"/api/v1{path}", body, headers)
        reply = self._connection.getresponse()
        text, self._used = reply.read(), time.monotonic()
        assert reply.status in (200, 201), text
        return text


@contextmanager
def running(arguments: list[str], **environment: str) -> Iterator[tuple[int, subprocess.Popen]]:
    """A Python module that takes its port as its last argument."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", *arguments, str(port)]
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL
    ) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield port, server
        finally:
            server.terminate()


def suffice_server(scratch: Scratch, *, workers: int) -> Any:
    home = str(scratch.store.settings.home)
    quiet = {"SUFFICE_LOG_LEVEL": "warning", "SUFFICE_WORKERS": str(workers)}
    if not workers:  # Recording alone is measured, with nothing beside it on the other core.
        quiet["SUFFICE_INTEGRITY_SECONDS"] = "3600"
    return running(["suffice", "serve", "--port"], SUFFICE_HOME=home, **quiet)
