"""Statements that every record runs, without SQLAlchemy's cost for each call and each row.

They go to the driver, within the transaction of a SQLAlchemy connection, and raise its errors.
"""

import json
import re
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.exc import DBAPIError

_ROWS_A_STATEMENT = 50  # Of the widest table, that is under the 999 values that any SQLite takes.
_ROWS_TO_PLAN_AGAIN = 1000


class _Cursor:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.sqlite = connection.dialect.name == "sqlite"

    def __enter__(self) -> Any:
        """One is kept for each connection, since psycopg sets a new one up slowly."""
        pooled = self._connection.connection
        if "cursor" not in pooled.info:
            pooled.info["cursor"] = pooled.cursor()
        return pooled.info["cursor"]

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        of_driver = self._connection.dialect.loaded_dbapi.Error
        if isinstance(error, of_driver):
            if getattr(self._connection.connection.driver_connection, "broken", False):
                self._connection.invalidate()
            raise DBAPIError.instance(None, None, error, of_driver) from error


def begin(connection: Connection, sql: str) -> None:
    connection.begin()  # This only notes it, so that SQLAlchemy commits or rolls back.
    with _Cursor(connection) as cursor:
        cursor.execute(sql)


class Query:
    """SQL that both databases take, with `:name` for a value and at most one `IN :name`.

    PostgreSQL runs it once for each of that list. Given the whole list, and no statistics of a new
    study yet, it would read all the study's rows by another index.
    """

    def __init__(self, sql: str) -> None:
        [self._list] = re.findall(r"IN :(\w+)", sql) or [""]
        self._sqlite = re.sub(r"IN (:\w+)", r"IN (SELECT value FROM json_each(\1))", sql)
        self._postgresql = re.sub(r":(\w+)", r"%(\1)s", re.sub(r"IN :\w+", "= wanted", sql))

    def rows(self, connection: Connection, **values: Any) -> list[Any]:
        driver = _Cursor(connection)
        sql = self._sqlite if driver.sqlite else self._postgresql
        if self._list:
            if not (listed := list(dict.fromkeys(values[self._list]))):
                return []
            values[self._list] = json.dumps(listed, ensure_ascii=False)
            if not driver.sqlite:
                sort = "text" if isinstance(listed[0], str) else "bigint"
                each = f"SELECT json_array_elements_text(%({self._list})s)::{sort} AS wanted"
                sql = f"SELECT found.* FROM ({each}) list, LATERAL ({sql} OFFSET 0) found"
        with driver as cursor:
            cursor.execute(sql, values)
            return list(cursor.fetchall())


@cache
def _into(table: Table) -> str:
    return f"{table.name} ({', '.join(json.dumps(column.name) for column in table.c)})"


@cache
def _insert(table: Table, mark: str, rows: int) -> str:
    row = f"({', '.join([mark] * len(table.c))})"
    return f"INSERT INTO {_into(table)} VALUES {', '.join([row] * rows)}"


def insert_if_new(connection: Connection, table: Table, row: tuple[Any, ...]) -> int:
    """On PostgreSQL alone: SQLite's trigger would take a conflict for a REPLACE. Returns 1 or 0."""
    with _Cursor(connection) as cursor:
        cursor.execute(f"{_insert(table, '%s', 1)} ON CONFLICT DO NOTHING", row)
        return int(cursor.rowcount)


def insert_rows(connection: Connection, table: Table, rows: list[tuple[Any, ...]]) -> None:
    """Each has a value for every column, in the table's order."""
    driver = _Cursor(connection)
    with driver as cursor:
        if not driver.sqlite and len(rows) >= _ROWS_A_STATEMENT:
            with cursor.copy(f"COPY {_into(table)} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            if len(rows) >= _ROWS_TO_PLAN_AGAIN:  # The table may have been all but empty.
                cursor.execute("DISCARD PLANS", prepare=False)
            return
        for start in range(0, len(rows), _ROWS_A_STATEMENT):
            some = rows[start : start + _ROWS_A_STATEMENT]
            sql = _insert(table, "?" if driver.sqlite else "%s", len(some))
            cursor.execute(sql, tuple(chain.from_iterable(some)))
