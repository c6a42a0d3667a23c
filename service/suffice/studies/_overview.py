"""Each study in one line."""

from dataclasses import dataclass

from sqlalchemy import Connection, select

from suffice._errors import TamperedError
from suffice.access._roles import Action, Key
from suffice.audit._verdict import Verdict
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies._pulse import Pulse, pulses
from suffice.studies._standing import standing_of
from suffice.studies._study import StudyHeading, list_studies, study_in


@dataclass(frozen=True)
class Overview:
    pulse: Pulse
    verdict: Verdict
    decisions: list[Decision]
    recomputing_only: bool
    """It says `continue` just because some cells are stale."""
    last_activity: str


def overview_of(connection: Connection, store: Store, key: str, pulse: Pulse) -> Overview | None:
    """None where the log is too damaged to tell."""
    known = store.remembered.get(f"overview of {key}")
    if isinstance(known, Overview) and known.pulse == pulse:
        return known
    try:
        now = standing_of(connection, study_in(connection, store, key))
    except TamperedError:
        return None
    last = (entries.c.log_id == pulse.study_id) & (entries.c.log_index == pulse.last_index)
    found = store.remembered[f"overview of {key}"] = Overview(
        pulse,
        now.verdict,
        now.decisions,
        now.verdict.decision is Decision.CONTINUE
        and all(finding.decision is not Decision.CONTINUE for finding in now.findings),
        connection.execute(select(entries.c.time).where(last)).scalar_one(),
    )
    return found


def overviews(store: Store, caller: Key) -> list[tuple[StudyHeading, Overview | None]]:
    """The one that was active last comes first."""
    caller.require(Action.READ_RESULTS)
    headings = list_studies(store, caller)
    with store.database.read() as connection:
        now = pulses(connection)
        found = [(h, overview_of(connection, store, h.key, now[h.key])) for h in headings]
    return sorted(found, key=lambda pair: pair[1].last_activity if pair[1] else "~", reverse=True)
