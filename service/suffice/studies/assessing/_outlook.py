"""What each cell needs, and whether its next assessment could change its decision. No sampler."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache, partial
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
from suffice.store._remembering import kept
from suffice.studies.assessing._marks import Mark
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import Study

_USUAL_STEP, _LONGEST_STEP = 0.85, 0.6
"""The share of `a` or `b` that a record leaves, if it is not bad: mostly, and at the least."""


class Urgency(IntEnum):
    """Of a stale cell. It is a guess, which orders the work and decides nothing."""

    LIKELY_TO_TURN = 0
    MAY_TURN = 1
    DECIDED = 2
    """It shows no decision while it is stale, but will most likely keep the one that it had."""
    OTHER = 3


class Outlook(NamedTuple):
    need: Need
    last_records: dict[str, int]
    """Of the unfinished subjects."""
    urgency: Urgency


def outlook_of(connection: Connection, study: Study, cell: Cell, mark: Mark) -> Outlook:
    """It is worked out again only when the mark has changed."""
    make = partial(_worked_out, connection, study, cell, mark)
    return kept(study.remembered, f"outlook of {cell.position}", basis=mark, make=make)


def _worked_out(connection: Connection, study: Study, cell: Cell, mark: Mark) -> Outlook:
    measured, revised, index, _ = mark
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
    urgency = Urgency.OTHER if found.decision is Decision.CONTINUE else Urgency.DECIDED
    if stale and revised > found.covers:
        urgency = Urgency.LIKELY_TO_TURN
    elif stale and _turns(cell, found, need, records(), _LONGEST_STEP):
        just_met = need.unsure and not (found.result.guarantee and found.result.guarantee.met)
        likely = just_met or _turns(cell, found, need, records(), _USUAL_STEP)
        urgency = Urgency.LIKELY_TO_TURN if likely else Urgency.MAY_TURN
    return Outlook(need, {subject: newest_of.get(subject, 0) for subject in need.further}, urgency)


def _turns(cell: Cell, last: Finding, need: Need, records: Sequence[Numbered], step: float) -> bool:
    item, rule = cell.item, cell.item.stop_rule
    if not item.samples:
        return True
    if len(records) < rule.min_n:
        return False
    new = [r.record.reading for r in records if r.log_index > last.covers]
    if any(item.unusable(one) is None and item.is_good(one) is False for one in new):
        return True
    if last.decision is not Decision.CONTINUE:  # Then new steps show that it may not stand.
        return bool(need.room or need.further)
    may_pass = need.unsure or not rule.guaranteed
    return (
        len(records) >= (item.most_subjects or len(records) + 1)
        or (may_pass and last.result.b * step ** len(new) < 1 - rule.alpha)
        or last.result.a * step ** len(new) < 1 - rule.beta
    )
