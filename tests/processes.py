"""Real `suffice` processes, on loopback."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx

COMMAND = [sys.executable, "-m", "suffice"]


def eventually(check, seconds=180):
    """The first true value of `check`. The limit only keeps a fault from hanging the tests."""
    deadline, pause = time.monotonic() + seconds, 0.05
    while not (value := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause := min(pause * 1.2, 0.5))  # Looking takes time from what is awaited.
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def children_of(process):
    """Their ids. On Linux only."""
    found = []
    for file in Path(f"/proc/{process.pid}/task").glob("*/children"):
        with suppress(OSError):  # That thread has just ended.
            found += map(int, file.read_text().split())
    return found


class Server:
    def __init__(self, process):
        self.process = process
        self.url = self.printed(r"(?:serving at|working for) ([^\s,]+)")

    def printed(self, pattern):
        for line in self.process.stdout:
            if match := re.search(pattern, line):
                return match[1]
        raise AssertionError(f"the server ended without printing {pattern}")


class Installation(ExitStack):
    def __init__(self, **settings):
        super().__init__()
        self.settings = {"crosscheck_at_sign_off": False} | settings  # It takes minutes.

    def _environment(self, settings):
        chosen = self.settings | settings
        return os.environ | {f"SUFFICE_{name.upper()}": str(v) for name, v in chosen.items()}

    def run(self, *arguments, **settings):
        command = [*COMMAND, *map(str, arguments)]
        environment = self._environment(settings)
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)

    def token(self, role="admin"):
        result = self.run("key", "create", "Ada", "--role", role)
        assert result.returncode == 0, result.stderr
        return result.stdout.removesuffix("\n")

    def serve(self, *arguments, **settings):
        return self.start("serve", "--port", 0, *arguments, **settings)

    def start(self, *arguments, stderr=None, **settings):
        process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            env=self._environment({"workers": 1} | settings),
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
        )
        self.enter_context(process)
        self.callback(process.kill)
        self.callback(process.wait, 60)  # One that ignores the signal fails its test, and no more.
        self.callback(process.terminate)
        return Server(process)

    def client(self, server, token):
        headers = {"Authorization": f"Bearer {token}"}
        options = {"headers": headers, "timeout": 300, "trust_env": False}
        return self.enter_context(httpx.Client(base_url=f"{server.url}/api/v1", **options))
