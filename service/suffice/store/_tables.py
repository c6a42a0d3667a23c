"""The tables of records, as they stand after the last migration.

Triggers refuse to change or remove a row, and every row but a stamp can be rebuilt from the log
entry that its `log_index` names. Times are text.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    text,
)

metadata = MetaData()


def _study_id() -> Column[int]:
    return Column("study_id", BigInteger, ForeignKey("studies.id"), primary_key=True)


def _log_index(*, primary_key: bool = False) -> Column[int]:
    return Column("log_index", BigInteger, nullable=False, primary_key=primary_key)


def of_a_cell() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(["study_id", "cell"], ["cells.study_id", "cells.position"])


def _of_an_entry() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(["study_id", "log_index"], ["entries.log_id", "entries.log_index"])


logs = Table(
    "logs",
    metadata,
    # 0 for the registry; for a study, the index of the registry entry that created it.
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
    Column("origin", Text, nullable=False),
)

entries = Table(
    "entries",
    metadata,
    Column("log_id", BigInteger, ForeignKey("logs.id"), primary_key=True),
    _log_index(primary_key=True),
    Column("type", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("time", Text, nullable=False),
    # The exact bytes that were hashed.
    Column("entry", LargeBinary, nullable=False),
    # The hashes of the perfect subtrees that end with this entry, its own leaf hash first.
    Column("hashes", LargeBinary, nullable=False),
    Index("entries_by_type", "log_id", "type", "log_index"),
)

keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    # A JSON list of study keys, or NULL for all studies.
    Column("studies", Text),
    # The key that a person holds by signing in has no token, and "none:" and its id here.
    Column("token_sha256", Text, nullable=False, unique=True),
    Column("created", Text, nullable=False),
    _log_index(),
    Column("expires", Text),
    Column("station", Text),
)

revocations = Table(
    "revocations",
    metadata,
    Column("key_id", Text, ForeignKey("keys.id"), primary_key=True),
    Column("revoked", Text, nullable=False),
    _log_index(),
)

studies = Table(
    "studies",
    metadata,
    Column("id", BigInteger, ForeignKey("logs.id"), primary_key=True, autoincrement=False),
    Column("key", Text, nullable=False, unique=True),
    Column("title", Text),
    Column("product", Text),
    Column("simulated", Boolean, nullable=False),
    Column("created", Text, nullable=False),
)

# A study checkpoint that the registry holds; `log_index` is in the registry.
anchors = Table(
    "anchors",
    metadata,
    _study_id(),
    Column("size", BigInteger, primary_key=True),
    _log_index(),
)

items = Table(
    "items",
    metadata,
    _study_id(),
    Column("key", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    _log_index(),
)

cells = Table(
    "cells",
    metadata,
    _study_id(),
    Column("position", Integer, primary_key=True),
    Column("item", Text, nullable=False),
    Column("condition", Text, nullable=False),
    # The position of the cell whose measurements it is assessed on: mostly its own.
    Column("source", Integer, nullable=False),
    _log_index(),
    ForeignKeyConstraint(["study_id", "item"], ["items.study_id", "items.key"]),
)


def _first_mentions(name: str) -> Table:
    return Table(name, metadata, _study_id(), Column("key", Text, primary_key=True), _log_index())


devices = _first_mentions("devices")
participants = _first_mentions("participants")
problems = _first_mentions("problems")

device_tests = Table(
    "device_tests",
    metadata,
    _study_id(),
    Column("key", Text, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("due", Text, nullable=False),
    _log_index(),
    Index("device_tests_in_order", "study_id", "log_index"),
)


def _of_a_device_test(name: str, column: Column[Any]) -> Table:
    test = ForeignKeyConstraint(["study_id", "key"], ["device_tests.study_id", "device_tests.key"])
    study_id = Column("study_id", BigInteger, primary_key=True)
    return Table(
        name, metadata, study_id, Column("key", Text, primary_key=True), column, _log_index(), test
    )


device_test_cells = _of_a_device_test(
    "device_test_cells", Column("cell", Integer, primary_key=True)
)
device_test_ends = _of_a_device_test("device_test_ends", Column("outcome", Text, nullable=False))

# The sequence numbers that a station skipped with that entry. They may have come in since.
gaps = Table(
    "gaps",
    metadata,
    _study_id(),
    _log_index(primary_key=True),
    Column("station", Text, nullable=False),
    Column("first", BigInteger, nullable=False),
    Column("last", BigInteger, nullable=False),
)


def _partial_index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


measurements = Table(
    "measurements",
    metadata,
    _study_id(),
    _log_index(primary_key=True),
    Column("id", Text, nullable=False),
    Column("cell", Integer, nullable=False),
    Column("subject", Text, nullable=False),
    # The kind's own fields, as canonical JSON.
    Column("reading", Text, nullable=False),
    # Why the reading cannot be used, or NULL.
    Column("unusable", Text),
    Column("station", Text),
    Column("sequence", BigInteger),
    Column("device_test", Text),
    # It is not the result of an open device test, though it should be.
    Column("undeclared", Boolean, nullable=False),
    Column("user_group", Text),
    # SHA-256 of the entry's body, which tells a retry from a conflict.
    Column("digest", LargeBinary, nullable=False),
    # The subject's first reading in the cell, or its first that counts.
    Column("is_first", Boolean, nullable=False),
    # The cell's totals with this row, so that no request has to count.
    Column("subjects", Integer, nullable=False),
    Column("n", Integer, nullable=False),
    Column("retests", BigInteger, nullable=False),
    # The first unit that any of the cell's readings stated.
    Column("unit", Text),
    UniqueConstraint("study_id", "id"),
    of_a_cell(),
    _of_an_entry(),
    Index("measurements_by_cell", "study_id", "cell", "log_index"),
    _partial_index("measurements_first", "study_id", "cell", "subject", where="is_first"),
    _partial_index("measurements_unusable", "study_id", "cell", where="unusable IS NOT NULL"),
    _partial_index("measurements_undeclared", "study_id", "cell", where="undeclared"),
    _partial_index(
        "measurements_by_sequence", "study_id", "station", "sequence", where="station IS NOT NULL"
    ),
    _partial_index(
        "measurements_by_test",
        "study_id",
        "device_test",
        "cell",
        "subject",
        where="device_test IS NOT NULL",
    ),
)

assessments = Table(
    "assessments",
    metadata,
    _study_id(),
    _log_index(primary_key=True),
    Column("cell", Integer, nullable=False),
    # The index of the newest entry that it takes into account.
    Column("covers", BigInteger, nullable=False),
    Column("n", Integer, nullable=False),
    Column("a", Double, nullable=False),
    Column("mcse", Double, nullable=False),
    Column("decision", Text, nullable=False),
    Column("time", Text, nullable=False),
    Column("wants_supplement", Boolean, nullable=False),
    of_a_cell(),
    _of_an_entry(),
    Index("assessments_by_cell", "study_id", "cell", "log_index"),
    Index("assessments_by_decision", "study_id", "cell", "decision", "log_index"),
)

supplements = Table(
    "supplements",
    metadata,
    _study_id(),
    # The log index of the assessment that it completes.
    Column("assessment", BigInteger, primary_key=True),
    _log_index(),
    _of_an_entry(),
)

# An entry that is no measurement but bears on a cell's result, such as a merge of two problems.
revisions = Table(
    "revisions",
    metadata,
    _study_id(),
    Column("cell", Integer, primary_key=True),
    _log_index(primary_key=True),
    of_a_cell(),
    _of_an_entry(),
)

# An outside authority's word on a checkpoint. It carries its own proof, so no entry repeats it.
stamps = Table(
    "stamps",
    metadata,
    Column("log_id", BigInteger, primary_key=True, autoincrement=False),
    Column("size", BigInteger, primary_key=True, autoincrement=False),
    Column("checkpoint", Text, nullable=False),
    # RFC 3161's TimeStampResp, as it came.
    Column("reply", LargeBinary, nullable=False),
)

RECORDS = tuple(metadata.sorted_tables)
