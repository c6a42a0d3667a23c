"""A short text that changes whenever anything shown of a study does. It is cheap to ask for."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from suffice.store._log import last_index_of
from suffice.store._tables import studies
from suffice.store._working_tables import integrity_checks, leases, outlooks


class ChangeMark(NamedTuple):
    study_id: int
    last_index: int
    failures: int
    outlooks: int
    alarms: int

    def __str__(self) -> str:
        return "-".join(map(str, self))


def _total(column: Any) -> Any:
    query = select(func.coalesce(func.sum(column), 0))
    return query.where(column.table.c.study_id == studies.c.id).scalar_subquery()


_MARKS = select(
    studies.c.key,
    studies.c.id,
    last_index_of(studies.c.id),
    _total(leases.c.failures),
    _total(outlooks.c.basis),
    select(func.count(integrity_checks.c.fault)).scalar_subquery(),
).order_by(studies.c.id)


def change_marks(connection: Connection, study_key: str | None = None) -> dict[str, ChangeMark]:
    """Of one study, or of all."""
    query = _MARKS if study_key is None else _MARKS.where(studies.c.key == study_key)
    rows = connection.execute(query)
    return {key: ChangeMark(*(int(number or 0) for number in numbers)) for key, *numbers in rows}
