"""The server's socket, and the event loop that serves it."""

import asyncio
import socket
import sys
from typing import Any

import uvicorn

from suffice._errors import SetupError

_MOST_ON_WINDOWS = 500  # Its `select` takes 512 sockets, and one more would end the loop.


class _Limited(socket.socket):
    """Closes a connection that is one too many. A rig then sends its records again."""

    def __init__(self, listener: socket.socket, most: int) -> None:
        super().__init__(listener.family, listener.type, listener.proto, listener.detach())
        self._most = most
        self._open: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._open = [other for other in self._open if other.fileno() != -1]
        if len(self._open) >= self._most:
            connection.close()
            raise ConnectionAbortedError
        self._open.append(connection)
        return connection, address


def listen(host: str, port: int) -> socket.socket:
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
    return _Limited(listener, _MOST_ON_WINDOWS) if sys.platform == "win32" else listener


def serve_on(listener: socket.socket, server: uvicorn.Server) -> None:
    """Windows's default loop closes the listener for good if a client resets during an accept."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))
