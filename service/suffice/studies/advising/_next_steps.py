"""What to test now, across a study. It never waits for an assessment."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from pydantic import BaseModel, Field
from sqlalchemy import select

from suffice.access._roles import Action, Key, Role
from suffice.audit._holds import Awaited
from suffice.items._fields import Name, Output
from suffice.items._needs import Need
from suffice.items._plan import Cell, Plan
from suffice.store._store import Store
from suffice.store._tables import cells
from suffice.studies.advising._device_holders import asker, holders_of, send
from suffice.studies.assessing._outlook import MARK, Outlook, outlook_of
from suffice.studies.status._holds import awaited_results
from suffice.studies.status._verdict import lacks_participants, state_now
from suffice.studies.storing._staleness import STUDY, at
from suffice.studies.storing._study import study_in

_MARKS = select(*MARK).where(cells.c.study_id == STUDY).order_by(cells.c.position)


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


class _Ranked(NamedTuple):
    rank: tuple[bool, bool, float]
    """Unfinished devices first, the nearest to clearing before the others. Then new subjects, for
    the cell that is likeliest to fail. A cell that may have passed just now comes last."""
    cell: Cell
    subject: str | None
    effort: float | None


_RANK = attrgetter("rank")


def _unfinished(source: Cell, need: Need, first_effort: float | None) -> Iterator[_Ranked]:
    for subject, effort in need.further.items():
        yield _Ranked((need.unsure, False, effort / (first_effort or 1)), source, subject, effort)


def _new_subjects(
    plan: Plan, needs: list[tuple[Cell, Need]], known: list[Outlook], running: list[Awaited]
) -> Iterator[_Ranked]:
    further = {cell.position: need.further for cell, need in needs}
    begun = Counter(t.position for t in running if t.subject not in further.get(t.position, ()))
    for cell, need in needs:
        source, first = plan.source_of(cell), known[cell.position].first_effort
        if need.room > begun[source.position]:
            yield _Ranked((need.unsure, True, need.a), source, None, first)


def _last_records(known: list[Outlook], subjects: set[str | None]) -> dict[str, int]:
    found: dict[str, int] = {}
    for outlook in known:
        for subject in outlook.last_records.keys() & subjects:
            found[subject] = max(found.get(subject, 0), outlook.last_records[subject])
    return found


def next_steps(
    store: Store,
    caller: Key,
    study_key: str,
    wanted: StepsWanted,
    *,
    looking: bool = False,
    most_devices: int = 1000,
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
        known = [
            outlook_of(connection, study, *both) for both in zip(plan.cells, rows, strict=True)
        ]
        short = lacks_participants(connection, study)
        running = [
            test
            for test in awaited_results(connection, study)
            if test.outcome is None and test.device_test not in study.dossier.overdue
        ]
        needs = [(c, _in_study(c, known[c.position].need, short=short)) for c in chosen]
        under_test = {test.subject for test in running}
        of_cells = (
            _unfinished(plan.source_of(cell), need, known[cell.position].first_effort)
            for cell, need in needs
        )
        devices: Iterable[_Ranked] = heapq.merge(*of_cells, key=_RANK)
        if rig is None:  # Then it does not matter who has them, and only the first are looked at.
            devices = islice((d for d in devices if d.subject not in under_test), most_devices)
        ranked = sorted([*devices, *_new_subjects(plan, needs, known, running)], key=_RANK)
        subjects = {one.subject for one in ranked}
        holders = holders_of(connection, store, study, _last_records(known, subjects))
    steps: dict[tuple[int, str | None], Step] = {}
    free: dict[str, int] = {}
    for _, cell, subject, effort in ranked:
        holder = holders.get(subject or "")
        if subject is not None and len(steps) >= most_devices:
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
