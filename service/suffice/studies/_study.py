"""Finds studies."""

from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import select

from suffice._errors import NotFoundError, quoted
from suffice.access._roles import Action, Key
from suffice.items._fields import Output, is_key
from suffice.items._plan import Plan
from suffice.ledger._entries import body_of
from suffice.store._log import Log, entry_at
from suffice.store._store import Store
from suffice.store._tables import logs, studies


@dataclass(frozen=True)
class Study:
    log: Log
    plan: Plan

    @property
    def id(self) -> int:
        return self.log.id


class StudyHeading(Output):
    key: str
    title: str | None
    product: str | None
    simulated: bool


@lru_cache(maxsize=256)  # A study's first entry never changes.
def load_study(store: Store, key: str) -> Study:
    with store.database.read() as connection:
        query = select(logs).join(studies).where(studies.c.key == key)
        row = connection.execute(query).first() if is_key(key) else None
        if row is None:
            raise NotFoundError(f"there is no study {quoted(key)}; check the key, or register it")
        log = Log(*row)
        return Study(log, Plan.model_validate(body_of(entry_at(connection, log, 0))))


def open_study(store: Store, caller: Key, action: Action, key: str) -> Study:
    """Access comes first, so that a limited key cannot learn which other studies exist."""
    caller.require(action, key)
    return load_study(store, key)


def all_studies(store: Store) -> list[StudyHeading]:
    with store.database.read() as connection:
        rows = connection.execute(select(studies).order_by(studies.c.id))
        return [StudyHeading.model_validate(row, from_attributes=True) for row in rows]


def list_studies(store: Store, caller: Key) -> list[StudyHeading]:
    caller.require(Action.LOOK)
    return [study for study in all_studies(store) if caller.reaches(study.key)]
