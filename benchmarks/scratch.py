"""A home that is thrown away: on SQLite, or the empty database that SUFFICE_DATABASE_URL names."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from suffice._settings import Settings
from suffice.access._keys import issue_key, key_of_token
from suffice.access._roles import Key, Role
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store, open_store


class Scratch(NamedTuple):
    store: Store
    token: str
    caller: Key


@contextmanager
def scratch_store() -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory() as home, open_store(Settings(home=Path(home))) as store:
        token = issue_key(store, SERVICE, "benchmark", Role.ADMIN)
        yield Scratch(store, token, key_of_token(store, token))
