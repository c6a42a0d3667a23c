"""A server of its own on loopback, with real workers, for the checks to use as people would."""

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import httpx
import uvicorn

from suffice._settings import Settings
from suffice.access._keys import issue_key
from suffice.access._roles import Role
from suffice.api._app import create_api
from suffice.jobs._background import background
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store, open_store
from suffice.validation._items import item
from suffice.web._dashboard import add_dashboard

# With a uniform prior five passes in a row are enough, and no sampling is needed.
DROP = item("drop", target=0.5)


def settings_in(home: Path, database_url: str | None = None) -> Settings:
    """The defaults, whatever the environment says: nothing may reach a real installation."""
    return Settings.model_construct(
        home=home, database_url=database_url, workers=1, crosscheck_at_sign_off=False
    )


def drop(number: int, passed: bool | None = True, **more: object) -> dict[str, object]:
    return {"id": f"d{number}", "item": "drop", "subject": f"D{number}", "passed": passed, **more}


class Scratch:
    def __init__(self, store: Store, url: str, stack: ExitStack) -> None:
        self.store, self._url, self._stack, self._numbers = store, url, stack, count(1)
        self.engineer = self.client("Engineer", Role.ENGINEER)

    def browser(self) -> httpx.Client:
        client = httpx.Client(base_url=self._url, timeout=300, trust_env=False)
        return self._stack.enter_context(client)

    def client(self, name: str, role: Role, **terms: Any) -> httpx.Client:
        client, token = self.browser(), issue_key(self.store, SERVICE, name, role, **terms)
        client.headers["Authorization"] = f"Bearer {token}"
        return client

    def new_path(self) -> Path:
        return self.store.settings.home / f"scratch-{next(self._numbers)}"

    def study(self, *records: object, of: object = DROP, **fields: object) -> "ScratchStudy":
        key = f"simulated-{next(self._numbers)}"
        plan = {"key": key, "simulated": True, "items": [of], **fields}
        self.engineer.post("/api/v1/studies", json=plan).raise_for_status()
        study = ScratchStudy(self, f"/api/v1/studies/{key}")
        if records:
            study.receipt = study.do("measurements", list(records)).text
        return study

    def passing(self, *more: object, **fields: object) -> "ScratchStudy":
        return self.study(*map(drop, range(1, 10)), *more, **fields)


class ScratchStudy:
    def __init__(self, scratch: Scratch, path: str) -> None:
        self._scratch, self.path, self.receipt = scratch, path, ""

    def post(self, route: str, body: object, by: httpx.Client | None = None) -> httpx.Response:
        return (by or self._scratch.engineer).post(f"{self.path}/{route}", json=body)

    def do(self, route: str, body: object, by: httpx.Client | None = None) -> httpx.Response:
        if not (reply := self.post(route, body, by)).is_success:
            raise RuntimeError(f"{route} answered {reply.status_code}: {reply.text}")
        return reply

    def status(self) -> Any:
        """Once nothing is stale."""
        for _ in range(10):
            status = self._scratch.engineer.get(self.path, params={"wait": 30}).json()
            if not status["stale"]:
                break
        return status

    def decision(self) -> str:
        return str(self.status()["decision"])

    def export(self) -> Path:
        self.status()
        path = self._scratch.new_path()
        path.write_bytes(self._scratch.engineer.get(f"{self.path}/export").content)
        return path


@contextmanager
def running(settings: Settings) -> Iterator[Scratch]:
    with ExitStack() as stack:
        store = stack.enter_context(open_store(settings))
        app = create_api(store, on_record=stack.enter_context(background(store)))
        add_dashboard(app)
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        stack.callback(thread.join, 10)
        stack.callback(setattr, server, "should_exit", True)
        yield Scratch(store, f"http://127.0.0.1:{listener.getsockname()[1]}", stack)
