"""Logs changes to a study's problems, with the estimate before and after."""

from collections.abc import Sequence

from pydantic import ValidationError

from suffice._errors import ConflictError, InvalidError
from suffice.access._roles import Action, Key
from suffice.items._assessment import assess
from suffice.items._fields import Output, fault_of
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problem_checks import checked
from suffice.items._problems import CHANGE, Change
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.studies.status._problem_list import catalogue_of, problem_records
from suffice.studies.storing._staleness import newest_evidence
from suffice.studies.storing._study import current, open_study
from suffice.studies.storing._writer import EntryReceipt, writing

_TRIES = 5


class Estimate(Output):
    found: int
    mode: int | None
    interval: tuple[int, int] | None
    a: float
    decision: Decision


class Effect(Output):
    item: str
    condition: str
    before: Estimate
    after: Estimate


class ChangeReceipt(EntryReceipt):
    effects: list[Effect]


def change_problems(store: Store, caller: Key, study_key: str, document: object) -> ChangeReceipt:
    """The estimates are worked out before the lock is taken, so that no record waits for them."""
    study = open_study(store, caller, Action.CHANGE_PROBLEMS, study_key)
    asked = _parse(document)
    for _ in range(_TRIES):
        with store.database.read() as connection:
            study = current(connection, study)
            loaded = problem_records(connection, study)
        if not loaded:
            raise InvalidError.at("", f"study {study_key} has no discovery item, so no problems")
        change = checked(asked, catalogue_of(study, loaded), study.plan.severities)
        effects = [
            _effect(e.case.cell, e.case.events(e.records()), change) for e in loaded.values()
        ]
        body = {
            "change": change.model_dump(exclude_none=True),
            "effects": [effect.model_dump(mode="json") for effect in effects],
        }
        with writing(store, study, caller.actor) as writer:
            newest = [
                newest_evidence(writer.connection, study, e.case.cell) for e in loaded.values()
            ]
            if writer.study is study and newest == [e.covers for e in loaded.values()]:
                receipt = writer.receipt(writer.add("problem_change", body))
                return ChangeReceipt(**dict(receipt), effects=effects)
    raise ConflictError("records kept arriving while the change was worked out; send it again")


def _parse(document: object) -> Change:
    action = document.get("action") if isinstance(document, dict) else None
    if action not in ("describe", "merge", "split"):
        raise InvalidError.at("action", "should be describe, merge or split")
    try:
        return CHANGE.validate_python(document)
    except ValidationError as error:
        # The first step of a location is the action.
        faults = [fault_of({**detail, "loc": detail["loc"][1:]}) for detail in error.errors()]
        raise InvalidError.of(faults) from error


def _effect(cell: Cell, events: Sequence[Record | Change], change: Change) -> Effect:
    changed = [*events, change]
    before = after = _estimate(cell, events)
    if cell.item.in_scope(changed) != cell.item.in_scope(events):
        after = _estimate(cell, changed)
    return Effect(item=cell.item.key, condition=cell.condition, before=before, after=after)


def _estimate(cell: Cell, events: Sequence[Record | Change]) -> Estimate:
    assessment = assess(cell, events)
    fields = assessment.result.model_dump(include=set(Estimate.model_fields))
    return Estimate(**fields, decision=assessment.decision)
