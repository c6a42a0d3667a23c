"""The one way in which a use case writes to a study."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection

from suffice.audit._case import Finding
from suffice.items._fields import Output
from suffice.ledger._entries import SERVICE, Actor, Entry
from suffice.store._log import Appender
from suffice.store._store import Store
from suffice.studies.storing._projection import project, project_assessments
from suffice.studies.storing._shared_files import note_shared_files
from suffice.studies.storing._study import Study, current

_CURRENT_AT = "current at"
"""The log as this process last left it. While it is so, no one has added an act."""


class EntryReceipt(Output):
    index: int
    checkpoint: str
    is_new: bool = True


class Writer:
    """Holds the study's lock, so `study` and all that `connection` reads stay true."""

    def __init__(self, store: Store, connection: Connection, study: Study, actor: Actor) -> None:
        self._store = store
        self.connection = connection
        self.appender = Appender(connection, study.log, actor)
        unchanged = study.remembered.get(_CURRENT_AT) == self.appender.checkpoint()
        self.study = study if unchanged else current(connection, study)
        self.imports: list[Entry] = []

    def add(self, entry_type: str, body: Mapping[str, Any]) -> int:
        """Appends the entry and its rows, and returns its index."""
        [entry] = self.appender.add(entry_type, [body])
        self.study = project(self.connection, self._store.settings, self.study, entry)
        self.imports += [entry] * (entry_type == "import")
        return entry.index

    def add_findings(self, findings: Sequence[Finding]) -> list[int]:
        bodies = [finding.model_dump(mode="json") for finding in findings]
        entries = self.appender.add("assessment", bodies, actor=SERVICE)
        project_assessments(self.connection, self.study, entries)
        return [entry.index for entry in entries]

    def receipt(self, index: int, *, is_new: bool = True) -> EntryReceipt:
        """Return it from within `writing`, which lets it out only after the commit."""
        checkpoint = self.appender.checkpoint().signed(self._store.signing_key)
        return EntryReceipt(index=index, checkpoint=checkpoint, is_new=is_new)


@contextmanager
def writing(store: Store, study: Study, actor: Actor, *, brief: bool = False) -> Iterator[Writer]:
    with store.database.write(brief=brief, locking=study.id) as connection:
        yield (writer := Writer(store, connection, study, actor))
    writer.study.remembered[_CURRENT_AT] = writer.appender.checkpoint()
    note_shared_files(store, study.log, writer.imports)
