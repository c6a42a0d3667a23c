"""The logs, the tables derived from them, and the triggers that keep both as they are."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any, *constraints: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *constraints, nullable=False, **options)


def _part_of_key(name: str, kind: Any, *constraints: Any) -> sa.Column[Any]:
    return _required(name, kind, *constraints, primary_key=True, autoincrement=False)


def _study_id() -> sa.Column[Any]:
    return _part_of_key("study_id", sa.BigInteger, sa.ForeignKey("studies.id"))


def _of_a_cell() -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["study_id", "cell"], ["cells.study_id", "cells.position"])


def _of_an_entry() -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["study_id", "log_index"], ["entries.log_id", "entries.log_index"]
    )


def _record(name: str, *columns: Any) -> None:
    table = op.create_table(name, *columns)
    if op.get_bind().dialect.name == "sqlite":
        _guard_on_sqlite(table)
    else:
        _guard_on_postgresql(table)


def _cell_record(name: str, *columns: Any) -> None:
    _record(
        name,
        _study_id(),
        _part_of_key("log_index", sa.BigInteger),
        _required("cell", sa.Integer),
        *columns,
        _of_a_cell(),
        _of_an_entry(),
    )
    op.create_index(f"{name}_by_cell", name, ["study_id", "cell", "log_index"])


def _guard_on_sqlite(table: sa.Table) -> None:
    name = table.name
    refuse = f"BEGIN SELECT RAISE(ABORT, '{name} is append-only'); END"
    op.execute(f"CREATE TRIGGER {name}_no_update BEFORE UPDATE ON {name} {refuse}")
    op.execute(f"CREATE TRIGGER {name}_no_delete BEFORE DELETE ON {name} {refuse}")
    # INSERT OR REPLACE deletes without firing a trigger, in any client with default settings.
    unique = [c for c in table.constraints if isinstance(c, sa.UniqueConstraint)]
    identities = sorted([["rowid"], *(c.columns.keys() for c in [table.primary_key, *unique])])
    matches = [" AND ".join(f"{c} = NEW.{c}" for c in columns) for columns in identities]
    taken = " OR ".join(f"EXISTS (SELECT 1 FROM {name} WHERE {match})" for match in matches)
    op.execute(f"CREATE TRIGGER {name}_no_replace BEFORE INSERT ON {name} WHEN {taken} {refuse}")


def _guard_on_postgresql(table: sa.Table) -> None:
    for action in ("update", "delete", "truncate"):
        trigger = f"{table.name}_no_{action}"
        op.execute(
            f"CREATE TRIGGER {trigger} BEFORE {action} ON {table.name}"
            " FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
        # Otherwise `SET session_replication_role = replica` would switch it off.
        op.execute(f"ALTER TABLE {table.name} ENABLE ALWAYS TRIGGER {trigger}")


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN"
            " RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
        )
    _create_registry_tables()
    _create_plan_tables()
    _create_result_tables()
    _create_hold_tables()


def _create_registry_tables() -> None:
    _record(
        "logs",
        _part_of_key("id", sa.BigInteger),
        _required("name", sa.Text, unique=True),
        _required("origin", sa.Text),
    )
    _record(
        "entries",
        _part_of_key("log_id", sa.BigInteger, sa.ForeignKey("logs.id")),
        _part_of_key("log_index", sa.BigInteger),
        _required("type", sa.Text),
        _required("actor", sa.Text),
        _required("time", sa.Text),
        _required("entry", sa.LargeBinary),
        _required("hashes", sa.LargeBinary),
    )
    op.create_index("entries_by_type", "entries", ["log_id", "type", "log_index"])
    _record(
        "keys",
        _part_of_key("id", sa.Text),
        _required("name", sa.Text),
        _required("role", sa.Text),
        sa.Column("studies", sa.Text),
        _required("token_sha256", sa.Text, unique=True),
        _required("created", sa.Text),
        _required("log_index", sa.BigInteger),
    )
    _record(
        "revocations",
        _part_of_key("key_id", sa.Text, sa.ForeignKey("keys.id")),
        _required("revoked", sa.Text),
        _required("log_index", sa.BigInteger),
    )
    _record(
        "studies",
        _part_of_key("id", sa.BigInteger, sa.ForeignKey("logs.id")),
        _required("key", sa.Text, unique=True),
        sa.Column("title", sa.Text),
        sa.Column("product", sa.Text),
        _required("simulated", sa.Boolean),
        _required("created", sa.Text),
    )
    _record(
        "anchors",
        _study_id(),
        _part_of_key("size", sa.BigInteger),
        _required("log_index", sa.BigInteger),
    )


def _create_plan_tables() -> None:
    _record(
        "items",
        _study_id(),
        _part_of_key("key", sa.Text),
        _required("kind", sa.Text),
        _required("log_index", sa.BigInteger),
    )
    _record(
        "cells",
        _study_id(),
        _part_of_key("position", sa.Integer),
        _required("item", sa.Text),
        _required("condition", sa.Text),
        _required("source", sa.Integer),
        _required("log_index", sa.BigInteger),
        sa.ForeignKeyConstraint(["study_id", "item"], ["items.study_id", "items.key"]),
    )


def _create_result_tables() -> None:
    for name in ("devices", "participants", "problems"):
        key = _part_of_key("key", sa.Text)
        _record(name, _study_id(), key, _required("log_index", sa.BigInteger))
    _cell_record(
        "measurements",
        _required("id", sa.Text),
        _required("subject", sa.Text),
        _required("reading", sa.Text),
        sa.Column("unusable", sa.Text),
        sa.Column("station", sa.Text),
        sa.Column("sequence", sa.BigInteger),
        sa.Column("device_test", sa.Text),
        _required("undeclared", sa.Boolean),
        sa.Column("user_group", sa.Text),
        _required("digest", sa.LargeBinary),
        _required("is_first", sa.Boolean),
        _required("subjects", sa.Integer),
        _required("n", sa.Integer),
        _required("retests", sa.BigInteger),
        sa.Column("unit", sa.Text),
        sa.UniqueConstraint("study_id", "id"),
    )
    for name, columns, where in (
        ("measurements_first", ["study_id", "cell", "subject"], sa.text("is_first")),
        ("measurements_unusable", ["study_id", "cell"], sa.text("unusable IS NOT NULL")),
        ("measurements_undeclared", ["study_id", "cell"], sa.text("undeclared")),
        (
            "measurements_by_sequence",
            ["study_id", "station", "sequence"],
            sa.text("station IS NOT NULL"),
        ),
        (
            "measurements_by_test",
            ["study_id", "device_test", "cell", "subject"],
            sa.text("device_test IS NOT NULL"),
        ),
    ):
        op.create_index(name, "measurements", columns, sqlite_where=where, postgresql_where=where)
    _cell_record(
        "assessments",
        _required("covers", sa.BigInteger),
        _required("n", sa.Integer),
        _required("a", sa.Double),
        _required("mcse", sa.Double),
        _required("decision", sa.Text),
        _required("time", sa.Text),
        _required("wants_supplement", sa.Boolean),
    )
    op.create_index(
        "assessments_by_decision", "assessments", ["study_id", "cell", "decision", "log_index"]
    )
    _record(
        "supplements",
        _study_id(),
        _part_of_key("assessment", sa.BigInteger),
        _required("log_index", sa.BigInteger),
        _of_an_entry(),
    )
    _record(
        "revisions",
        _study_id(),
        _part_of_key("cell", sa.Integer),
        _part_of_key("log_index", sa.BigInteger),
        _of_a_cell(),
        _of_an_entry(),
    )
    op.create_table(
        "leases",
        _study_id(),
        _part_of_key("cell", sa.Integer),
        _part_of_key("work", sa.Text),
        sa.Column("owner", sa.Text),
        _required("until", sa.Double),
        _required("failures", sa.Integer),
        sa.Column("error", sa.Text),
        _of_a_cell(),
    )


def _create_hold_tables() -> None:
    _record(
        "device_tests",
        _study_id(),
        _part_of_key("key", sa.Text),
        _required("subject", sa.Text),
        _required("due", sa.Text),
        _required("log_index", sa.BigInteger),
    )
    for name, column in (
        ("device_test_cells", _part_of_key("cell", sa.Integer)),
        ("device_test_ends", _required("outcome", sa.Text)),
    ):
        _record(
            name,
            _part_of_key("study_id", sa.BigInteger),
            _part_of_key("key", sa.Text),
            column,
            _required("log_index", sa.BigInteger),
            sa.ForeignKeyConstraint(
                ["study_id", "key"], ["device_tests.study_id", "device_tests.key"]
            ),
        )
    _record(
        "gaps",
        _study_id(),
        _part_of_key("log_index", sa.BigInteger),
        _required("station", sa.Text),
        _required("first", sa.BigInteger),
        _required("last", sa.BigInteger),
    )
    op.create_table(
        "integrity_checks",
        _part_of_key("log_id", sa.BigInteger),
        _required("checked", sa.Text),
        _required("size", sa.BigInteger),
        sa.Column("fault", sa.Text),
    )
