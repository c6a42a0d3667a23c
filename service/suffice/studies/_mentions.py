"""Where a study's log first names a device, a participant or a problem."""

from collections.abc import Mapping

from sqlalchemy import Connection, Table, bindparam, func, insert, select

from suffice._errors import LimitError
from suffice._settings import Settings
from suffice.store._database import in_chunks
from suffice.store._tables import devices, participants, problems
from suffice.studies._study import Study

_KNOWN = {
    table: select(table.c.key).where(
        table.c.study_id == bindparam("study_id"),
        table.c.key.in_(bindparam("keys", expanding=True)),
    )
    for table in (devices, participants, problems)
}


def mention(
    connection: Connection, study: Study, table: Table, first_indexes: Mapping[str, int]
) -> int:
    """Returns how many of the keys were new."""
    known: set[str] = set()
    for keys in in_chunks(list(first_indexes)):
        known.update(connection.scalars(_KNOWN[table], {"study_id": study.id, "keys": keys}))
    rows = [
        {"study_id": study.id, "key": key, "log_index": index}
        for key, index in first_indexes.items()
        if key not in known
    ]
    if rows:
        connection.execute(insert(table), rows)
    return len(rows)


def mention_problems(
    connection: Connection, settings: Settings, study: Study, first_indexes: Mapping[str, int]
) -> None:
    limit = settings.max_problem_names
    count = select(func.count()).where(problems.c.study_id == study.id)
    if len(first_indexes) > limit or (
        mention(connection, study, problems, first_indexes)
        and connection.execute(count).scalar_one() > limit
    ):
        what = "the study would name too many problems"
        raise LimitError(what, setting="max_problem_names", limit=limit)
