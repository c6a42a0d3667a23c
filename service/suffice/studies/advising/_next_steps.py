"""What to test now, across a study. It never waits for an assessment."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from pydantic import BaseModel, Field
from sqlalchemy import Connection, select

from suffice._errors import blaming
from suffice.access._roles import Action, Key, Role
from suffice.audit._case import Finding, Numbered
from suffice.audit._holds import Awaited
from suffice.items._assessment import Assessment
from suffice.items._fields import Name, Output
from suffice.items._needs import Need, need_of
from suffice.items._plan import Cell, Plan
from suffice.ledger._entries import body_of
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.store._tables import assessments, cells
from suffice.studies.advising._device_holders import asker, holders_of, send
from suffice.studies.status._holds import awaited_results
from suffice.studies.status._verdict import lacks_participants, state_now
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._staleness import MEASURED, REVISED, STUDY, at, newest
from suffice.studies.storing._study import Study, study_in

_MOST_DEVICES = 1000
_MARKS = (
    select(MEASURED, REVISED, newest(assessments.c.log_index, assessments))
    .where(cells.c.study_id == STUDY)
    .order_by(cells.c.position)
)


class StepsWanted(BaseModel):
    station: Name | None = Field(None, description="The rig that asks.")
    item: str | None = None
    condition: str | None = None


class Step(Output):
    item: str
    condition: str
    subject: str | None
    """Null for a new one."""
    effort: int | float | None
    """Its further trials or exposure."""
    holder: str | None = Field(None, exclude=True)


class Steps(Output):
    steps: list[Step]
    pending: bool
    """An assessment is under way that may add steps or take some away."""


class _Known(NamedTuple):
    mark: tuple[int, ...]
    need: Need
    last_records: dict[str, int]
    """Of the unfinished subjects."""


def _known(connection: Connection, study: Study, cell: Cell, row: Sequence[int]) -> _Known:
    """It is worked out again only when the cell has changed."""
    measured, revised, index = mark = tuple(row)
    known = study.remembered.get(name := f"need of {cell.position}")
    if isinstance(known, _Known) and known.mark == mark:
        return known
    with blaming(index):
        found = Finding.model_validate(body_of(entry_at(connection, study.log, index)))

    @cache
    def records() -> list[Numbered]:
        return load_case_records(connection, study, cell.position).records()

    case = study.dossier.case(cell.position)
    if found.predates_guarantee:
        found = case.with_guarantee(found, records())
    last = Assessment(found.n, found.retests, found.decision, found.result)
    stale = max(measured, revised) > found.covers
    need = need_of(cell, last, lambda: case.events(records()), stale=stale)
    newest_of = {r.record.subject: r.log_index for r in records()} if need.further else {}
    known = study.remembered[name] = _Known(
        mark, need, {subject: newest_of.get(subject, 0) for subject in need.further}
    )
    return known


def _in_study(cell: Cell, need: Need, *, short: bool) -> Need:
    """Planned participants do every item. Otherwise one that decides nothing needs nothing."""
    if short and cell.item.is_of_participants:
        return replace(need, room=math.inf)
    return need if cell.item.decides else Need(need.a)


def _asked_for(plan: Plan, wanted: StepsWanted) -> list[Cell]:
    chosen = [
        cell
        for cell in plan.cells
        if wanted.item in (None, cell.item.source) and wanted.condition in (None, cell.condition)
    ]
    # Where nothing matches, looking the cell up says why.
    return chosen or [plan.cell(wanted.item or plan.items[0].key, wanted.condition)]


def _ranked(
    plan: Plan, needs: list[tuple[Cell, Need]], running: list[Awaited]
) -> Iterator[tuple[tuple[bool, bool, float], Cell, str | None, float | None]]:
    """Unfinished devices first, the nearest to clearing before the others. Then new subjects, for
    the cell that is likeliest to fail. A cell that may have passed just now comes last.
    """
    unfinished = {(cell.position, subject) for cell, need in needs for subject in need.further}
    begun = Counter(t.position for t in running if (t.position, t.subject) not in unfinished)
    for cell, need in needs:
        source, first = plan.source_of(cell), cell.item.first_effort(cell.content)
        for subject, effort in need.further.items():
            yield (need.unsure, False, effort / (first or 1)), source, subject, effort
        if need.room > begun[source.position]:
            yield (need.unsure, True, need.a), source, None, first


def next_steps(
    store: Store, caller: Key, study_key: str, wanted: StepsWanted, *, looking: bool = False
) -> Steps:
    """A rig is given only devices that are its own or no one's, and those become its own.

    Anyone else, or one who is only `looking`, takes none and is shown all that are in no open test.
    """
    caller.require(Action.READ_RESULTS, study_key)
    is_rig = caller.role is Role.RIG or (wanted.station is not None and caller.may(Action.RECORD))
    rig = asker(wanted.station, caller.name) if is_rig and not looking else None
    with store.database.read() as connection:
        study = study_in(connection, store, study_key)
        plan, chosen = study.plan, _asked_for(study.plan, wanted)
        if state_now(connection, study) in ("concluded", "abandoned"):
            return Steps(steps=[], pending=False)
        rows = connection.execute(_MARKS, at(study)).all()
        known = [_known(connection, study, *both) for both in zip(plan.cells, rows, strict=True)]
        newest_records = sorted((i, s) for one in known for s, i in one.last_records.items())
        holders = holders_of(connection, store, study, {s: i for i, s in newest_records})
        short = lacks_participants(connection, study)
        running = [
            test
            for test in awaited_results(connection, study)
            if test.outcome is None and test.device_test not in study.dossier.overdue
        ]
    needs = [(cell, _in_study(cell, known[cell.position].need, short=short)) for cell in chosen]
    under_test = {test.subject for test in running}
    steps: dict[tuple[int, str | None], Step] = {}
    free: dict[str, int] = {}
    for _, cell, subject, effort in sorted(_ranked(plan, needs, running), key=lambda one: one[0]):
        holder = holders.get(subject or "")
        if subject is not None and len(steps) >= _MOST_DEVICES:
            continue
        if subject is not None and not (holder and rig in holder.names):
            if subject in under_test or (rig and holder):
                continue
            free.setdefault(subject, cell.position)
        where = {"item": cell.item.key, "condition": cell.condition, "subject": subject}
        step = Step(**where, effort=effort, holder=holder and str(holder))
        steps.setdefault((cell.position, subject), step)
    taken = send(store, study, rig, free) if rig and free else set()
    return Steps(
        steps=[step for step in steps.values() if step.subject not in taken],
        pending=any(need.unsure for _, need in needs),
    )
