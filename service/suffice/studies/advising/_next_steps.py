"""What to test now, across a study. It never waits for an assessment."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, cast

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from suffice.access._roles import Action, Key, Role
from suffice.audit._holds import Awaited
from suffice.items._fields import Name, Output
from suffice.items._needs import Need
from suffice.items._plan import Cell, Plan
from suffice.store._store import Store
from suffice.studies.advising._device_holders import asker, holders_of, send
from suffice.studies.assessing._marks import Mark, marks_of
from suffice.studies.assessing._outlook import outlook_of
from suffice.studies.status._holds import awaited_results
from suffice.studies.status._verdict import lacks_participants, state_now
from suffice.studies.storing._study import Study, study_in

_TURNS = [threading.Lock() for _ in range(64)]
"""A study's askers take turns. Side by side they would each work out the same changed cells."""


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


def _asked_for(plan: Plan, wanted: StepsWanted) -> Sequence[Cell]:
    if wanted.item is None and wanted.condition is None:
        return plan.cells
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
    source: int
    """The position of the cell that takes its record."""
    step: Step


_RANK = attrgetter("rank")


@dataclass(frozen=True)
class _Offer:
    """A cell's part in every answer, until it changes."""

    basis: tuple[Mark, bool]
    need: Need
    last_records: dict[str, int]
    new: _Ranked
    _made: dict[str, _Ranked] = field(default_factory=dict)

    def unfinished(self, subject: str) -> _Ranked:
        if (made := self._made.get(subject)) is None:
            (_, source, like), effort = self.new, self.need.further[subject]
            step = Step(item=like.item, condition=like.condition, subject=subject, effort=effort)
            rank = (self.need.unsure, False, effort / (like.effort or 1))
            made = self._made[subject] = _Ranked(rank, source, step)
        return made


def _offers(connection: Connection, study: Study) -> list[_Offer]:
    """One for each cell."""
    plan, short = study.plan, lacks_participants(connection, study)
    known = cast(dict[int, _Offer], study.remembered.setdefault("offers", {}))
    found = []
    for cell, mark in zip(plan.cells, marks_of(connection, study), strict=True):
        offer = known.get(cell.position)
        if offer is None or offer.basis != (mark, short):
            outlook, source = outlook_of(connection, study, cell, mark), plan.source_of(cell)
            need = _in_study(cell, outlook.need, short=short)
            effort = cell.item.first_effort(cell.content)
            step = Step(item=source.item.key, condition=cell.condition, subject=None, effort=effort)
            new = _Ranked((need.unsure, True, need.a), source.position, step)
            offer = known[cell.position] = _Offer((mark, short), need, outlook.last_records, new)
        found.append(offer)
    return found


def _new_subjects(offers: dict[int, _Offer], running: list[Awaited]) -> list[_Ranked]:
    begun = Counter(
        test.position
        for test in running
        if not (test.position in offers and test.subject in offers[test.position].need.further)
    )
    return [one.new for one in offers.values() if one.need.room > begun.get(one.new.source, 0)]


def _first_devices(
    offers: Iterable[_Offer], wanted: Callable[[str], bool], most: int
) -> list[_Ranked]:
    found = [
        offer.unfinished(subject)
        for offer in offers
        if offer.need.further
        for subject in islice(filter(wanted, offer.need.further), most)
    ]
    return sorted(found, key=_RANK)[:most]


def _last_records(offers: Iterable[_Offer], only: set[str | None] | None = None) -> dict[str, int]:
    found: dict[str, int] = {}
    for own in (offer.last_records for offer in offers if offer.last_records):
        for subject in own if only is None else own.keys() & only:
            if own[subject] >= found.get(subject, 0):
                found[subject] = own[subject]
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
    with _TURNS[hash(study_key) % len(_TURNS)], store.database.read() as connection:
        study = study_in(connection, store, study_key)
        cells = _asked_for(study.plan, wanted)
        if state_now(connection, study) in ("concluded", "abandoned"):
            return Steps(steps=[], pending=False)
        every = _offers(connection, study)
        offers = {cell.position: every[cell.position] for cell in cells}
        running = [
            test
            for test in awaited_results(connection, study)
            if test.outcome is None and test.device_test not in study.dossier.overdue
        ]
        under_test = {test.subject for test in running}
        if rig is None:
            devices = _first_devices(offers.values(), lambda s: s not in under_test, most_devices)
            shown = {one.step.subject for one in devices}
            holders = holders_of(connection, store, study, _last_records(every, shown))
        else:
            last_records = _last_records(every)
            holders = holders_of(connection, store, study, last_records)
            allowed = last_records.keys() - holders.keys() - under_test
            allowed |= {subject for subject, holder in holders.items() if rig in holder.names}
            devices = _first_devices(offers.values(), allowed.__contains__, most_devices)
    steps: dict[tuple[int, str | None], Step] = {}
    free: dict[str, int] = {}
    for _, source, step in sorted([*devices, *_new_subjects(offers, running)], key=_RANK):
        if (subject := step.subject) is None:
            pass
        elif subject not in holders:
            free.setdefault(subject, source)
        elif rig is None:
            step = step.model_copy(update={"holder": str(holders[subject])})
        steps.setdefault((source, subject), step)
    taken = send(store, study, rig, free) if rig and free else set()
    return Steps(
        steps=[step for step in steps.values() if step.subject not in taken],
        pending=any(offer.need.unsure for offer in offers.values()),
    )
