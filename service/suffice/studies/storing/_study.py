"""Finds studies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sqlalchemy import Connection, bindparam, exists, select

from suffice._errors import NotFoundError, blaming, quoted
from suffice.access._roles import Action, Key
from suffice.audit._dossier import DATA_TYPES, DOSSIER_TYPES, Dossier
from suffice.items._fields import Output, is_key
from suffice.items._plan import Plan
from suffice.ledger._entries import Entry, decode_entry
from suffice.store._log import Log
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._tables import entries, logs, studies

_IN_DOSSIER = (entries.c.log_id == bindparam("log_id")) & entries.c.type.in_(DOSSIER_TYPES)
_COUNT = Query("SELECT count(*) FROM entries WHERE log_id = :log AND type IN :types")
_ACTS = select(entries.c.log_index, entries.c.entry).where(_IN_DOSSIER)
_DECLARED = Query(
    "SELECT key, log_index FROM device_tests WHERE study_id = :study AND key IN :keys"
)
_MOST_REMEMBERED = 512


@dataclass(frozen=True, eq=False)
class Study:
    """As it stood at one moment. `current` brings it up to date."""

    log: Log
    acts: tuple[Entry, ...]
    """The entries of its dossier, the plan first."""
    declared: Mapping[str, int] = field(default_factory=dict)
    """The log index of each device test that was conceded."""
    lasting: dict[str, object] = field(default_factory=dict)
    """As `remembered`, for what a later act leaves true."""
    remembered: dict[str, object] = field(default_factory=dict)

    @property
    def id(self) -> int:
        return self.log.id

    @cached_property
    def dossier(self) -> Dossier:
        with blaming(0):
            dossier = Dossier(self.acts[0], declared=self.declared)
        for entry in self.acts[1:]:
            with blaming(entry.index):
                dossier.apply(entry)
        return dossier

    @property
    def plan(self) -> Plan:
        return self.dossier.plan

    def as_of(self, log_size: int) -> "Study":
        acts = tuple(entry for entry in self.acts if entry.index < log_size)
        return self if len(acts) == len(self.acts) else Study(self.log, acts, self.declared)


class StudyHeading(Output):
    key: str
    title: str | None
    product: str | None
    simulated: bool


def current(connection: Connection, study: Study) -> Study:
    """Entries are only ever added, so their number tells whether there is a new one."""
    counts = _COUNT.rows(connection, log=study.id, types=DOSSIER_TYPES)
    if sum(count for [count] in counts) == len(study.acts):
        return study
    found = []
    for index, entry in connection.execute(_ACTS, {"log_id": study.id}).all():
        with blaming(index):
            found.append(decode_entry(entry))
    return with_acts(connection, study, tuple(sorted(found, key=lambda entry: entry.index)))


def with_acts(connection: Connection, study: Study, acts: tuple[Entry, ...]) -> Study:
    conceded = {str(act.body.get("device_test", "")) for act in acts if act.type == "concession"}
    keys = conceded - {"", *study.declared}
    found = dict(_DECLARED.rows(connection, study=study.id, keys=keys)) if keys else {}
    return Study(study.log, acts, {**study.declared, **found}, study.lasting)


def has_data(connection: Connection, study: Study) -> bool:
    is_data = (entries.c.log_id == study.id) & entries.c.type.in_(DATA_TYPES)
    return bool(connection.scalar(select(exists().where(is_data))))


def study_in(connection: Connection, store: Store, key: str) -> Study:
    """For a transaction that has written nothing yet, since the store remembers what it finds."""
    known = store.remembered.get(key)
    if not isinstance(known, Study):
        known = Study(log_of(connection, key), ())
        if len(store.remembered) > _MOST_REMEMBERED:
            store.remembered.clear()
    study = store.remembered[key] = current(connection, known)
    return study


def log_of(connection: Connection, key: str) -> Log:
    query = select(logs).join(studies).where(studies.c.key == key)
    row = connection.execute(query).first() if is_key(key) else None
    if row is None:
        raise NotFoundError(f"there is no study {quoted(key)}; check the key, or register it")
    return Log(*row)


def load_study(store: Store, key: str) -> Study:
    with store.database.read() as connection:
        return study_in(connection, store, key)


def last_seen(store: Store, key: str) -> Study:
    """For a writer, which brings it up to date under its lock."""
    known = store.remembered.get(key)
    return known if isinstance(known, Study) else load_study(store, key)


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
