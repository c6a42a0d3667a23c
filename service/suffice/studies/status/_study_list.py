"""Each study in one line."""

from dataclasses import dataclass

from sqlalchemy import Connection, select

from suffice._errors import TamperedError
from suffice.access._roles import Action, Key
from suffice.audit._verdict import Verdict
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies.status._change_marks import ChangeMark, change_marks
from suffice.studies.status._verdict import judged
from suffice.studies.storing._study import StudyHeading, list_studies, study_in


@dataclass(frozen=True)
class StudyLine:
    mark: ChangeMark
    verdict: Verdict
    deciding: list[Decision]
    """Of the cells that are a part of the study's decision."""
    recomputing_only: bool
    """It says `continue` just because some cells are stale."""
    last_activity: str


def line_of(connection: Connection, store: Store, key: str, mark: ChangeMark) -> StudyLine | None:
    """None where the log is too damaged to tell."""
    known = store.remembered.get(f"line of {key}")
    if isinstance(known, StudyLine) and known.mark == mark:
        return known
    try:
        study = study_in(connection, store, key)
        now = judged(connection, study)
    except TamperedError:
        return None
    last = (entries.c.log_id == mark.study_id) & (entries.c.log_index == mark.last_index)
    found = store.remembered[f"line of {key}"] = StudyLine(
        mark,
        now.verdict,
        [now.decisions[cell.position] for cell in study.plan.cells if cell.item.decides],
        now.verdict.decision is Decision.CONTINUE
        and now.verdict.stale
        and all(finding.decision is not Decision.CONTINUE for finding in now.findings),
        connection.execute(select(entries.c.time).where(last)).scalar_one(),
    )
    return found


def study_lines(store: Store, caller: Key) -> list[tuple[StudyHeading, StudyLine | None]]:
    """The one that was active last comes first."""
    caller.require(Action.READ_RESULTS)
    headings = list_studies(store, caller)
    with store.database.read() as connection:
        now = change_marks(connection)
        found = [(h, line_of(connection, store, h.key, now[h.key])) for h in headings]
    return sorted(found, key=lambda pair: pair[1].last_activity if pair[1] else "~", reverse=True)
