"""Whether the logs were found whole, and lately."""

import math
import time
from datetime import datetime

from sqlalchemy import func, select

from suffice.store._store import Store
from suffice.store._working_tables import integrity_checks

_GRACE_SECONDS = 120
_SECONDS_AN_ENTRY = 0.005
"""Enough for two checks on a slow machine, and the rest between them."""


def health_of(store: Store, *, uptime: float) -> str:
    """A server that has just started is given the time to check."""
    c = integrity_checks.c
    query = select(func.count(c.fault), func.min(c.checked), func.coalesce(func.sum(c.size), 0))
    with store.database.glance() as connection:
        alarms, checked, entries = connection.execute(query).one()
    if alarms:
        return "integrity alarm"
    age = abs(time.time() - datetime.fromisoformat(checked).timestamp()) if checked else math.inf
    allowed = 3 * store.settings.integrity_seconds + _SECONDS_AN_ENTRY * int(entries)
    return "integrity check overdue" if min(age, uptime) > allowed + _GRACE_SECONDS else "ok"
