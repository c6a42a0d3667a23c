"""`suffice serve --demo`: a simulated rig feeds two simulated studies through the real API."""

import logging
import tempfile
import threading
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from suffice._errors import SetupError, SufficeError
from suffice._settings import Settings, read_settings
from suffice.access._keys import issue_key, key_of_token, revoke_keys
from suffice.access._roles import Role
from suffice.cli._connection import Connection
from suffice.cli._simulated_readings import measurement_for
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store
from suffice.studies.recording._plans import register_study
from suffice.studies.storing._study import all_studies

logger = logging.getLogger("suffice")

_PAUSE_SECONDS = 0.4
_PLANS = ("verification.toml", "usability.toml")
_HOLDERS = {Role.ADMIN: "Demo user", Role.RIG: "Simulated rig"}


@contextmanager
def demo_settings() -> Iterator[Settings]:
    """A log cannot forget, so unless a home is named the demo gets one that is thrown away."""
    settings = read_settings()
    if "home" in settings.model_fields_set:
        yield settings
        return
    with tempfile.TemporaryDirectory(prefix="suffice-demo-", ignore_cleanup_errors=True) as folder:
        yield settings.model_copy(update={"home": Path(folder), "database_url": None})


@contextmanager
def running_demo(store: Store, url: str) -> Iterator[str]:
    """Yields an address that signs its user in. Its keys are revoked afterwards."""
    if any(not study.simulated for study in all_studies(store)):
        raise SetupError("this database holds real studies; unset SUFFICE_HOME to run the demo")
    folder = files("suffice.cli") / "_demo_plans"
    plans = [tomllib.loads((folder / name).read_text(encoding="utf-8")) for name in _PLANS]
    tokens = {role: issue_key(store, SERVICE, name, role) for role, name in _HOLDERS.items()}
    stop = threading.Event()
    for plan in plans:
        register_study(store, key_of_token(store, tokens[Role.ADMIN]), plan)
        rig = Connection(url, tokens[Role.RIG], use_proxies=False)
        threading.Thread(target=_run_rig, args=(rig, plan["key"], stop), daemon=True).start()
    try:
        yield f"{url}/sign-in?token={tokens[Role.ADMIN]}"
    finally:
        stop.set()
        for name in _HOLDERS.values():
            revoke_keys(store, SERVICE, name)


def _run_rig(rig: Connection, study: str, stop: threading.Event) -> None:
    """Does the first step of each cell, until there is none."""
    path = f"/studies/{study}"
    while not stop.wait(_PAUSE_SECONDS):
        try:
            status = rig.get(path, wait=5).json()
            steps = rig.get(f"{path}/next").json()
            if not (steps["steps"] or steps["pending"]):
                print(f"Testing for {study} has stopped: {status['decision']}.", flush=True)
                return
            counts = {(cell["item"], cell["condition"]): cell["n"] for cell in status["items"]}
            first = {(step["item"], step["condition"]): step for step in reversed(steps["steps"])}
            if batch := [measurement_for(step, counts[cell]) for cell, step in first.items()]:
                rig.post(f"{path}/measurements", batch)
        except SufficeError as error:
            if not stop.wait(_PAUSE_SECONDS):
                logger.warning("the simulated rig will try again: %s", error)
