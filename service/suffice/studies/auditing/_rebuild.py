"""Rebuilds a study's tables from its entries, in a scratch database, and compares the two."""

import hashlib
import sqlite3
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import zip_longest
from typing import Any

from sqlalchemy import Connection, Table, create_engine, select

from suffice._errors import TamperedError, blaming
from suffice._settings import Settings
from suffice.items._measurement import stored_measurement
from suffice.ledger._entries import Entry
from suffice.store._log import Log
from suffice.store._tables import RECORDS, anchors, metadata, studies
from suffice.studies.storing._measurement_rows import Logged, insert_measurement_rows
from suffice.studies.storing._projection import project, project_assessments, project_plan
from suffice.studies.storing._study import Study

_DERIVED = [studies, *(t for t in RECORDS if "study_id" in t.c and t is not anchors)]
_BATCH = 2000


def compare_tables(
    live: Connection, settings: Settings, log: Log, entries: Iterable[Entry]
) -> None:
    # What was within the limits when it came in stays, even if they were lowered since.
    limits = [name for name in Settings.model_fields if name.startswith("max_")]
    unlimited = settings.model_copy(update=dict.fromkeys(limits, sys.maxsize))
    with _scratch() as scratch:
        _rebuild(scratch, unlimited, log, iter(entries))
        for table in _DERIVED:
            with (
                closing(_rows(live, table, log)) as stored,
                closing(_rows(scratch, table, log)) as expected,
            ):
                compare_rows(table, stored, expected)


@contextmanager
def _scratch() -> Iterator[Connection]:
    """With no name, SQLite spills to a temporary file that goes even if the process is killed."""
    engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(""))
    try:
        with engine.connect() as connection:
            metadata.create_all(connection)
            yield connection
    finally:
        engine.dispose()


def _rebuild(scratch: Connection, settings: Settings, log: Log, entries: Iterator[Entry]) -> None:
    study = Study(log, (next(entries),))
    with blaming(0):
        project_plan(scratch, study)
    measured: list[Logged] = []
    assessed: list[Entry] = []

    def flush() -> None:
        insert_measurement_rows(scratch, study, measured, settings)
        project_assessments(scratch, study, assessed)
        measured.clear()
        assessed.clear()

    index = 0
    for entry in entries:
        with blaming(index := entry.index):
            if entry.type == "measurement":
                digest = hashlib.sha256(entry.raw_body).digest()
                measured.append(Logged(stored_measurement(study.plan, entry.body), digest, index))
            elif entry.type == "assessment":
                assessed.append(entry)
            else:
                flush()
                study = project(scratch, settings, study, entry)
            if len(measured) + len(assessed) >= _BATCH:
                flush()
    with blaming(index):
        flush()


def _rows(connection: Connection, table: Table, log: Log) -> Generator[dict[str, Any], None, None]:
    """By log index, and then by their text: the two databases may sort text differently."""
    query = select(table).where((table.c.id if table is studies else table.c.study_id) == log.id)
    if table is not studies:
        query = query.order_by(table.c.log_index)
    group: list[dict[str, Any]] = []
    with connection.execute(query.execution_options(yield_per=1000)) as rows:
        for row in rows.mappings():
            if group and group[0].get("log_index") != row.get("log_index"):
                yield from sorted(group, key=repr) if len(group) > 1 else group
                group = []
            group.append(dict(row))
    yield from sorted(group, key=repr)


def compare_rows(
    table: Table, stored: Iterable[dict[str, Any]], expected: Iterable[dict[str, Any]]
) -> None:
    for have, want in zip_longest(stored, expected):
        if have == want:
            continue
        indexes = [row.get("log_index", 0) for row in (have, want) if row]
        if have and want and indexes[0] == indexes[1]:
            columns = ", ".join(name for name in want if have[name] != want[name])
            fault = f"its row in the table {table.name} has another {columns}"
        elif want and want.get("log_index", 0) == min(indexes):
            fault = f"its row in the table {table.name} is missing"
        else:
            fault = f"the table {table.name} has a row that it does not give"
        raise TamperedError(f"entry {min(indexes)}: {fault}")
