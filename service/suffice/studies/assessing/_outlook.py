"""What each cell needs, and whether its next assessment could change its decision. No sampler."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from sqlalchemy import Connection

from suffice._errors import blaming
from suffice.audit._case import Finding, Numbered
from suffice.items._assessment import ENGINE_VERSION, Assessment
from suffice.items._needs import Need, need_of
from suffice.items._plan import Cell
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import body_of
from suffice.store._log import entry_at
from suffice.store._tables import assessments
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._staleness import MEASURED, REVISED, newest
from suffice.studies.storing._study import Study

MARK = (MEASURED, REVISED, newest(assessments.c.log_index, assessments))
"""Of a row of `cells`. One of them moves whenever the cell changes."""

_NEAR = 5
"""A probability is near a threshold when what it lacks of 1 is within this factor of that one's."""


class Outlook(NamedTuple):
    mark: tuple[int, ...]
    need: Need
    first_effort: float | None
    last_records: dict[str, int]
    """Of the unfinished subjects."""
    may_turn: bool
    """A guess, which orders the work and decides nothing."""


def outlook_of(connection: Connection, study: Study, cell: Cell, row: Sequence[int]) -> Outlook:
    """`row` is the cell's MARK. It is worked out again only when that has changed."""
    mark = tuple(row)
    known = study.remembered.get(name := f"outlook of {cell.position}")
    if not (isinstance(known, Outlook) and known.mark == mark):
        known = study.remembered[name] = _worked_out(connection, study, cell, mark)
    return known


def _worked_out(connection: Connection, study: Study, cell: Cell, mark: tuple[int, ...]) -> Outlook:
    measured, revised, index = mark
    with blaming(index):
        found = Finding.model_validate(body_of(entry_at(connection, study.log, index)))

    @cache
    def records() -> Sequence[Numbered]:
        return load_case_records(connection, study, cell.position).records()

    case = study.dossier.case(cell.position)
    if found.is_outdated:
        found = case.up_to_date(found, records(), ENGINE_VERSION)
    last = Assessment(found.n, found.retests, found.decision, found.result)
    stale = max(measured, revised) > found.covers
    need = need_of(cell, last, lambda: case.events(records()), stale=stale)
    newest_of = {r.record.subject: r.log_index for r in records()} if need.further else {}
    return Outlook(
        mark,
        need,
        cell.item.first_effort(cell.content),
        {subject: newest_of.get(subject, 0) for subject in need.further},
        stale and (need.unsure or revised > found.covers or _is_close(cell, found, records())),
    )


def _is_close(cell: Cell, last: Finding, records: Sequence[Numbered]) -> bool:
    item, rule = cell.item, cell.item.stop_rule
    if last.decision is not Decision.CONTINUE or not item.samples:
        return True
    if len(records) < rule.min_n:
        return False
    new = [r.record.reading for r in records if r.log_index > last.covers]
    return (
        len(records) >= (item.most_subjects or len(records) + 1)
        or (not rule.guaranteed and last.result.b < _NEAR * (1 - rule.alpha))
        or last.result.a < _NEAR * (1 - rule.beta)
        or any(item.unusable(one) is None and item.is_good(one) is False for one in new)
    )
