"""The devices that a study has in common with others. Only what is new is looked at."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import Connection, select

from suffice.store._database import in_chunks
from suffice.store._statements import Query
from suffice.store._tables import devices
from suffice.studies.storing._study import Study

_ALL = Query("SELECT key FROM devices WHERE study_id = :study")
_NAMED_SINCE = [
    Query(
        f"SELECT subject FROM {table} WHERE study_id = :study AND log_index >= :since"
        " ORDER BY log_index"
    )
    for table in ("measurements", "device_tests")
]
_AMONG = Query("SELECT key FROM devices WHERE study_id = :study AND key IN :keys")
_UNNAMED = re.compile(r".* row \d+( .*)?")
"""The subject of a file's row that names none, which is no device's name."""


class _Known(NamedTuple):
    sizes: Mapping[int, int]
    shared: Mapping[int, tuple[str, ...]]


def shared_devices(
    connection: Connection, study: Study, sizes: Mapping[int, int], others: Collection[int]
) -> Mapping[int, tuple[str, ...]]:
    """Sorted, by the other study's id. `sizes` are those of all the logs."""
    known = study.lasting.get("shared devices")
    if not isinstance(known, _Known) or any(sizes.get(i, 0) < n for i, n in known.sizes.items()):
        known = _Known({}, {})

    def new_in(study_id: int) -> list[str]:
        if (since := known.sizes.get(study_id)) is None:
            return [key for [key] in _ALL.rows(connection, study=study_id)]
        queries = _NAMED_SINCE if since < sizes[study_id] else []
        named = [key for q in queries for [key] in q.rows(connection, study=study_id, since=since)]
        return [key for [key] in _AMONG.rows(connection, study=study_id, keys=named)]

    found: dict[int, set[str]] = {other: set() for other in others}
    for keys in in_chunks(new_in(study.id)):
        for some in in_chunks(list(others)):
            query = select(devices.c.study_id, devices.c.key).where(devices.c.study_id.in_(some))
            for other, key in connection.execute(query.where(devices.c.key.in_(keys))):
                found[other].add(key)
    for other in others if known.sizes else ():
        if keys := new_in(other):
            found[other].update(key for [key] in _AMONG.rows(connection, study=study.id, keys=keys))
    shared = {}
    for other, names in found.items():
        before, named = known.shared.get(other, ()), {n for n in names if not _UNNAMED.fullmatch(n)}
        shared[other] = tuple(sorted(named.union(before))) if named else before
    study.lasting["shared devices"] = _Known(sizes, shared)
    return shared
