"""Which rig has which unfinished device, so that no two are sent to the same one.

A device belongs to whoever last recorded it or was last sent to it. That runs out in the end, so a
rig that is gone keeps none.
"""

import time
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from suffice.store._database import in_chunks, lock
from suffice.store._store import Store
from suffice.store._tables import entries, measurements
from suffice.store._working_tables import leases
from suffice.studies.storing._study import Study

_SENT = "step "
_STATION, _KEY = "station ", "key "


class Holder(NamedTuple):
    since: float
    names: tuple[str, ...]
    """As `asker` gives them."""

    def __str__(self) -> str:
        return self.names[0].partition(" ")[2]


def asker(station: str | None, key_name: str) -> str:
    return _STATION + station if station else _KEY + key_name


def _sent(connection: Connection, store: Store, study: Study) -> dict[str, Holder]:
    query = select(leases.c.work, leases.c.owner, leases.c.until).where(
        leases.c.study_id == study.id, leases.c.work.startswith(_SENT), leases.c.until > time.time()
    )
    return {
        work.removeprefix(_SENT): Holder(until - store.settings.device_hold_seconds, (owner,))
        for work, owner, until in connection.execute(query)
    }


def holders_of(
    connection: Connection, store: Store, study: Study, last_records: Mapping[str, int]
) -> dict[str, Holder]:
    """`last_records` has the log index of each device's newest record."""
    if not last_records:
        return {}
    found, m, e = _sent(connection, store, study), measurements.c, entries.c
    query = select(m.subject, m.station, e.actor, e.time).join(entries)
    query = query.where(m.study_id == study.id, m.station.is_not(None))
    for some in in_chunks(list(last_records.values())):
        for subject, station, actor, at in connection.execute(query.where(m.log_index.in_(some))):
            since = datetime.fromisoformat(at).timestamp()
            recent = since + store.settings.device_hold_seconds > time.time()
            if recent and (subject not in found or found[subject].since < since):
                found[subject] = Holder(since, (asker(station, actor), asker(None, actor)))
    return found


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
