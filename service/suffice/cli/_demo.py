"""`suffice serve --demo`: a simulated rig tests simulated inhalers through the real API."""

import logging
import math
import random
import tempfile
import threading
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from suffice._errors import SetupError, SufficeError
from suffice._settings import Settings, read_settings
from suffice.access._keys import issue_key, key_of_token, revoke_keys
from suffice.access._roles import Role
from suffice.cli._connection import Connection
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store
from suffice.studies._register import register_study
from suffice.studies._study import all_studies

logger = logging.getLogger("suffice")

_PAUSE_SECONDS = 0.7
_HOLDERS = {Role.ENGINEER: "Demo set-up", Role.RIG: "Simulated rig", Role.AUDITOR: "Demo viewer"}


def _poisson(rng: random.Random, mean: float) -> int:
    events, elapsed = 0, rng.expovariate(1)
    while elapsed < mean:
        events, elapsed = events + 1, elapsed + rng.expovariate(1)
    return events


_FACTORY: dict[str, Callable[[random.Random], dict[str, Any]]] = {
    # The caps come from two moulds.
    "cap-off-force": lambda rng: {"value": round(rng.gauss(rng.choice([9.4, 10.3]), 0.3), 2)},
    "cap-on-force": lambda rng: {"value": round(rng.lognormvariate(math.log(7), 0.22), 2)},
    "detects-inhalation": lambda rng: {
        "successes": sum(rng.random() < 0.993 for _ in range(10)),
        "trials": 10,
    },
    "false-detections": lambda rng: {"events": _poisson(rng, 0.1 * 0.5), "exposure": 0.5},
    "survives-drop": lambda rng: {"passed": rng.random() < 0.997},
}


@contextmanager
def demo_settings() -> Iterator[Settings]:
    """A log cannot forget, so unless a home is named the demo gets one that is thrown away."""
    settings = read_settings()
    if "home" in settings.model_fields_set:
        yield settings
        return
    with tempfile.TemporaryDirectory(prefix="suffice-demo-") as folder:
        yield settings.model_copy(update={"home": Path(folder), "database_url": None})


@contextmanager
def running_demo(store: Store, url: str) -> Iterator[str]:
    """Yields an address that signs a viewer in. Its keys are revoked afterwards."""
    if any(not study.simulated for study in all_studies(store)):
        raise SetupError("this database holds real studies; unset SUFFICE_HOME to run the demo")
    plan = tomllib.loads((files("suffice.cli") / "demo.toml").read_text(encoding="utf-8"))
    tokens = {
        role: issue_key(store, SERVICE, name, role, [plan["key"]])
        for role, name in _HOLDERS.items()
    }
    register_study(store, key_of_token(store, tokens[Role.ENGINEER]), plan)
    rig = Connection(url, tokens[Role.RIG], use_proxies=False)
    stop = threading.Event()
    threading.Thread(target=_run_rig, args=(rig, plan["key"], stop), daemon=True).start()
    try:
        yield f"{url}/sign-in?token={tokens[Role.AUDITOR]}"
    finally:
        stop.set()
        for name in _HOLDERS.values():
            revoke_keys(store, SERVICE, name)


def _run_rig(rig: Connection, study: str, stop: threading.Event) -> None:
    """Test one more device in each cell that says continue, until none does."""
    while not stop.wait(_PAUSE_SECONDS):
        try:
            status = rig.get(f"/studies/{study}", wait=2).json()
            batch = [_measure(cell) for cell in status["items"] if cell["decision"] == "continue"]
            if not batch:
                print(f"The simulated rig has stopped: {status['decision']}.", flush=True)
                return
            rig.post(f"/studies/{study}/measurements", batch)
        except SufficeError as error:
            if not stop.wait(_PAUSE_SECONDS):
                logger.warning("the simulated rig will try again: %s", error)


def _measure(cell: dict[str, Any]) -> dict[str, Any]:
    """Seeded by its id, so that a retry or a restart sends the same reading."""
    subject = f"SIM-{cell['condition']}-{cell['n'] + 1:03}"
    reading_id = f"{subject}-{cell['item']}"
    return {
        "id": reading_id,
        "item": cell["item"],
        "condition": cell["condition"],
        "subject": subject,
        "context": {"simulated": True},
        **_FACTORY[cell["item"]](random.Random(reading_id)),
    }
