"""Where a study stands now."""

from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Row, select

from suffice.access._roles import Action, Key
from suffice.audit._case import Alternative, Finding
from suffice.audit._verdict import Verdict, holds_by_cell
from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._status import CellStatus, Hold
from suffice.items._stop_rule import Decision
from suffice.items._wording import probability_text
from suffice.ledger._entries import body_of
from suffice.store._log import size_of
from suffice.store._store import Store
from suffice.store._working_tables import integrity_checks
from suffice.studies.status._other_studies import RelatedStudy, related_studies, with_others
from suffice.studies.status._verdict import judged
from suffice.studies.storing._study import Study, StudyHeading, current, load_study, open_study

_HOLDS_SHOWN = 1000


class Assessed(Output):
    """Which assessment a result comes from."""

    log_index: int
    covers: int
    n: int
    time: str


class Crossing(Output):
    log_index: int
    n: int
    decision: Decision


class LiveCell(CellStatus):
    assessed: Assessed
    without_exclusions: Alternative | None
    without_corrections: Alternative | None
    original_plan: Alternative | None
    first_crossing: Crossing | None
    """The first assessment that met the rule to pass or fail, whatever came after it."""
    supplement_pending: bool
    """Parts of the result that decide nothing, such as bootstrap intervals, are still to come."""
    error: str | None
    """Why the last try to assess this cell failed."""
    decided_before: bool = Field(False, exclude=True)
    """It is stale, and its last assessment did not say `continue`."""

    @property
    def notes(self) -> list[str]:
        notes = super().notes + ([f"Not assessed: {self.error}."] if self.error else [])
        for words, other in (
            ("Without the exclusions", self.without_exclusions),
            ("Without the corrections", self.without_corrections),
            ("Under the original plan", self.original_plan),
        ):
            if other:
                a = probability_text(other.result.a)
                notes.append(f"{words}: {other.decision}, with probability {a} on n = {other.n:,}.")
        return notes


class Integrity(Output):
    checked: str | None = None
    """When the log was last rehashed and compared with the tables."""
    size: int = 0
    alarm: bool = False


class StudyStatus(Verdict, StudyHeading):
    log_size: int
    integrity: Integrity
    other_studies: list[RelatedStudy]
    items: list[LiveCell]

    @property
    def notes(self) -> list[str]:
        """Those that are about no one cell."""
        notes = [f"{hold.label}: {hold.message}." for hold in self.holds if hold.item is None]
        return notes + [other.note for other in self.other_studies]


def study_status(store: Store, study: Study, viewer: Key | None = None) -> StudyStatus:
    with store.database.read() as connection:
        study = current(connection, study)
        now = judged(connection, study)
        log_size = size_of(connection, study.log)
        integrity = _integrity(connection, study, now.verdict.holds)
        others = related_studies(connection, store, study, viewer)
    holds = now.verdict.holds[:_HOLDS_SHOWN]
    by_cell = holds_by_cell(study.dossier, holds)
    return StudyStatus(
        **study.plan.model_dump(include=set(StudyHeading.model_fields)),
        **dict(now.verdict)
        | {"holds": holds, "headline": with_others(now.verdict.headline, others)},
        log_size=log_size,
        integrity=integrity,
        other_studies=others,
        items=list(
            map(_live_cell, study.plan.cells, now.rows, now.findings, now.decisions, by_cell)
        ),
    )


def study_and_status(
    store: Store, caller: Key, study_key: str, action: Action = Action.READ_RESULTS
) -> tuple[Study, StudyStatus]:
    """Both as of one moment."""
    status = study_status(store, open_study(store, caller, action, study_key), caller)
    return load_study(store, study_key).as_of(status.log_size), status


def _integrity(connection: Connection, study: Study, holds: list[Hold]) -> Integrity:
    alarm = any(hold.kind == "integrity" for hold in holds)
    query = select(integrity_checks).where(integrity_checks.c.log_id == study.id)
    row = connection.execute(query).first()
    return (
        Integrity(checked=row.checked, size=row.size, alarm=alarm)
        if row
        else Integrity(alarm=alarm)
    )


def _live_cell(
    cell: Cell, row: Row[Any], finding: Finding, decision: Decision, holds: list[Hold]
) -> LiveCell:
    added = body_of(row.supplement)["result"] if row.supplement else None
    crossings = [
        Crossing(log_index=index, n=n, decision=decided)
        for index, n, decided in (
            (row.pass_index, row.pass_n, Decision.PASS),
            (row.fail_index, row.fail_n, Decision.FAIL),
        )
        if index is not None
    ]
    # Until the worker has been, the totals kept with the newest record are the best there is.
    counting = row.stale and cell.item.counts_every_subject and not finding.without_corrections
    return LiveCell.of(
        cell,
        decision=decision,
        stale=bool(row.stale),
        holds=holds,
        n=row.n if counting else finding.n,
        retests=row.retests if counting else finding.retests,
        result=Result.model_validate(dict(finding.result) | added) if added else finding.result,
        without_exclusions=finding.without_exclusions,
        without_corrections=finding.without_corrections,
        original_plan=finding.original_plan,
        supplement_pending=row.wants_supplement and not added,
        assessed=Assessed(
            log_index=row.log_index, covers=finding.covers, n=finding.n, time=row.time
        ),
        first_crossing=min(crossings, key=lambda crossing: crossing.log_index, default=None),
        decided_before=bool(row.stale) and finding.decision is not Decision.CONTINUE,
        error=row.error if row.stale else None,
    )
