"""Logs changes to a study's problems, with the estimate before and after."""

from collections.abc import Sequence

from pydantic import ValidationError
from sqlalchemy import Connection

from suffice._errors import ConflictError, InvalidError, quoted
from suffice.access._roles import Action, Key
from suffice.audit._human_factors import catalogue_of
from suffice.items._assessment import assess
from suffice.items._fields import Output, fault_of
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problem_checks import checked
from suffice.items._problems import CHANGE, Change, Describe
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.studies.status._participants import records_in
from suffice.studies.status._problem_list import problem_records
from suffice.studies.storing._staleness import newest_evidence
from suffice.studies.storing._study import Study, current, open_study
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
    if not any(item.tracks_problems or item.task for item in study.plan.items):
        message = f"study {study_key} has no discovery item and no task, so no problems"
        raise InvalidError.at("", message)
    for _ in range(_TRIES):
        with store.database.read() as connection:
            study = current(connection, study)
            loaded = problem_records(connection, study)
            covered = _newest(connection, study)
            catalogue = catalogue_of(study.dossier, records_in(connection, study))
            _check_links(connection, study, asked)
        change = checked(asked, catalogue, study.plan.severities)
        effects = [
            _effect(e.case.cell, e.case.events(e.records()), change) for e in loaded.values()
        ]
        body = {
            "change": change.model_dump(exclude_none=True),
            "effects": [effect.model_dump(mode="json") for effect in effects],
        }
        with writing(store, study, caller.actor) as writer:
            if writer.study is study and _newest(writer.connection, study) == covered:
                receipt = writer.receipt(writer.add("problem_change", body))
                return ChangeReceipt(**dict(receipt), effects=effects)
    raise ConflictError("records kept arriving while the change was worked out; send it again")


def _newest(connection: Connection, study: Study) -> list[int]:
    cells = [cell for cell in study.plan.cells if cell.item.is_of_participants]
    return [newest_evidence(connection, study, cell) for cell in cells]


def _check_links(connection: Connection, study: Study, change: Change) -> None:
    if not isinstance(change, Describe):
        return
    tasks = [cell for cell in study.plan.cells if cell.item.task]
    if unknown := set(change.tasks or ()) - {cell.item.key for cell in tasks}:
        raise InvalidError.at("tasks", f"the plan has no task {quoted(min(unknown))}")
    records_of = records_in(connection, study)
    ids = {one.id for cell in tasks if change.explains for one in records_of(cell)}
    if unknown := set(change.explains or ()) - ids:
        raise InvalidError.at("explains", f"no task has a measurement {quoted(min(unknown))}")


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
