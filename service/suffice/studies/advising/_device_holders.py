"""Which rig has which unfinished device, so that no two are sent to the same one.

A device belongs to whoever last recorded it or was last sent to it. That runs out in the end, so a
rig that is gone keeps none.
"""

import time
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert

from suffice.store._database import lock
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._working_tables import leases
from suffice.studies.storing._study import Study

_MOST_REMEMBERED = 50_000
_SENT = "step "
_STATION, _KEY = "station ", "key "
_RECORDERS = Query(
    "SELECT m.log_index, m.station, e.actor, e.time FROM measurements m JOIN entries e"
    " ON e.log_id = m.study_id AND e.log_index = m.log_index"
    " WHERE m.study_id = :study AND m.log_index IN :indexes AND m.station IS NOT NULL"
)
_LEASED = Query(
    "SELECT work, owner, until FROM leases"
    " WHERE study_id = :study AND work LIKE :work AND until > :now"
)


class Holder(NamedTuple):
    since: float
    names: tuple[str, ...]
    """As `asker` gives them."""

    def __str__(self) -> str:
        return self.names[0].partition(" ")[2]


def asker(station: str | None, key_name: str) -> str:
    return _STATION + station if station else _KEY + key_name


def _sent(connection: Connection, store: Store, study: Study) -> dict[str, Holder]:
    rows = _LEASED.rows(connection, study=study.id, work=f"{_SENT}%", now=time.time())
    return {
        work.removeprefix(_SENT): Holder(until - store.settings.device_hold_seconds, (owner,))
        for work, owner, until in rows
    }


def holders_of(
    connection: Connection, store: Store, study: Study, last_records: Mapping[str, int]
) -> dict[str, Holder]:
    """`last_records` has the log index of each device's newest record."""
    if not last_records:
        return {}
    found, oldest = (
        _sent(connection, store, study),
        time.time() - store.settings.device_hold_seconds,
    )
    recorders = _recorders(connection, study, last_records.values())
    for subject, index in last_records.items():
        holder, sent = recorders[index], found.get(subject)
        if holder and holder.since > (sent.since if sent else oldest):
            found[subject] = holder
    return found


def _recorders(
    connection: Connection, study: Study, indexes: Collection[int]
) -> dict[int, Holder | None]:
    """None for a record with no station. Records never change, so only the new ones are read."""
    before = study.remembered.get("recorders")
    known = before if isinstance(before, dict) and len(before) < _MOST_REMEMBERED else {}
    new = [index for index in indexes if index not in known]
    found: dict[int, Holder | None] = dict.fromkeys(new)
    for index, station, actor, at in _RECORDERS.rows(connection, study=study.id, indexes=new):
        since = datetime.fromisoformat(at).timestamp()
        found[index] = Holder(since, (asker(station, actor), asker(None, actor)))
    known |= found
    study.remembered["recorders"] = known
    return known


def send(store: Store, study: Study, rig: str, devices: Mapping[str, int]) -> set[str]:
    """Gives it these devices, each with a cell's position. Returns those that another got first."""
    with store.database.write(brief=True) as connection:
        lock(connection, study.id)
        now, here = time.time(), leases.c.study_id == study.id
        connection.execute(
            delete(leases).where(here, leases.c.work.startswith(_SENT), leases.c.until <= now + 1)
        )
        sent = _sent(connection, store, study)
        terms = {"owner": rig, "until": now + store.settings.device_hold_seconds, "failures": 0}
        rows = [
            {"study_id": study.id, "cell": cell, "work": _SENT + device, **terms}
            for device, cell in devices.items()
            if device not in sent
        ]
        if rows:
            connection.execute(insert(leases), rows)
    return {device for device in devices if device in sent and rig not in sent[device].names}
