"""A short text that changes whenever anything shown of a study does. It is cheap to ask for."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from suffice.store._database import last_with
from suffice.store._tables import entries, studies
from suffice.store._working_tables import integrity_checks, leases, outlooks


class Pulse(NamedTuple):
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


_PULSES = select(
    studies.c.key,
    studies.c.id,
    last_with(select(entries.c.log_index), entries.c.log_id, studies.c.id),
    _total(leases.c.failures),
    _total(outlooks.c.basis),
    select(func.count(integrity_checks.c.fault)).scalar_subquery(),
).order_by(studies.c.id)


def pulses(connection: Connection, study_key: str | None = None) -> dict[str, Pulse]:
    """Of one study, or of all."""
    query = _PULSES if study_key is None else _PULSES.where(studies.c.key == study_key)
    rows = connection.execute(query)
    return {key: Pulse(*(int(number or 0) for number in numbers)) for key, *numbers in rows}
