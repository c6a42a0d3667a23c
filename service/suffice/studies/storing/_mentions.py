"""Where a study's log first names a device, a participant or a problem."""

from collections.abc import Mapping

from sqlalchemy import Connection, Table, func, select

from suffice._errors import LimitError
from suffice._settings import Settings
from suffice.store._statements import Query, insert_if_new, insert_rows
from suffice.store._tables import devices, participants, problems
from suffice.studies.storing._study import Study

_KNOWN = {
    table: Query(f"SELECT key FROM {table.name} WHERE study_id = :study AND key IN :keys")
    for table in (devices, participants, problems)
}


def mention(
    connection: Connection, study: Study, table: Table, first_indexes: Mapping[str, int]
) -> set[str]:
    """Returns the keys that were new."""
    study_id = study.id
    if len(first_indexes) == 1 and connection.dialect.name == "postgresql":  # In one round trip.
        is_new = insert_if_new(connection, table, (study_id, *next(iter(first_indexes.items()))))
        return set(first_indexes) if is_new else set()
    known = {key for [key] in _KNOWN[table].rows(connection, study=study_id, keys=first_indexes)}
    rows = [(study_id, key, index) for key, index in first_indexes.items() if key not in known]
    insert_rows(connection, table, rows)
    return first_indexes.keys() - known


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
