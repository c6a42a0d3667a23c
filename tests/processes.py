"""Real `suffice` processes, on loopback."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx

COMMAND = [sys.executable, "-m", "suffice"]


def eventually(check, seconds=180):
    """The first true value of `check`. The limit only keeps a fault from hanging the tests."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


class Server:
    def __init__(self, process):
        self.process = process
        self.url = self.printed(r"serving at (\S+),")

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
        process = subprocess.Popen(
            [*COMMAND, "serve", "--port", "0", *arguments],
            env=self._environment({"workers": 1} | settings),
            stdout=subprocess.PIPE,
            text=True,
        )
        self.enter_context(process)
        self.callback(process.terminate)
        return Server(process)

    def client(self, server, token):
        headers = {"Authorization": f"Bearer {token}"}
        options = {"headers": headers, "timeout": 300, "trust_env": False}
        return self.enter_context(httpx.Client(base_url=f"{server.url}/api/v1", **options))
