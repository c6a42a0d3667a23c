"""Registers a study: its plan becomes the first entry of its own log."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select

from suffice._errors import ConflictError, InvalidError
from suffice.access._roles import Action, Key
from suffice.items._assessment import Assessment, assess_prior
from suffice.items._fields import join_path
from suffice.items._plan import Plan, parse_plan
from suffice.ledger._entries import SERVICE, canonical
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._notes import to_base64
from suffice.store._log import Appender, Log, create_log, entry_at, size_of
from suffice.store._store import Store
from suffice.store._tables import cells, items, studies
from suffice.studies._assessments import Finding, append_assessments
from suffice.studies._carried_priors import with_carried_priors
from suffice.studies._study import Study, all_studies, load_study

_PLAN_INDEX = 0


@dataclass(frozen=True)
class Registration:
    study: Study
    is_new: bool


def register_study(store: Store, caller: Key, document: object) -> Registration:
    """The same plan again is a harmless retry."""
    caller.require(Action.REGISTER)
    plan = parse_plan(document, store.settings)
    caller.require(Action.REGISTER, plan.key)
    is_new = not any(study.key == plan.key for study in all_studies(store))
    if is_new:
        is_new = _create(
            store, caller, with_carried_priors(store, caller, plan), _assess_priors(plan)
        )
    study = load_study(store, plan.key)
    if _as_asked(study.plan) != _as_asked(plan):
        message = f"a study {plan.key} with another plan exists, and is fixed; choose a new key"
        raise ConflictError.at("key", message)
    return Registration(study, is_new)


def _as_asked(plan: Plan) -> dict[str, Any]:
    """Without what the server filled in, which may have moved on since."""
    document = plan.resolved()
    for item in document["items"]:
        item["prior"].pop("carried", None)
    return document


def _create(store: Store, caller: Key, plan: Plan, priors: list[Assessment]) -> bool:
    """False if someone else was quicker."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, caller.actor)
        if connection.scalar(select(studies.c.id).where(studies.c.key == plan.key)) is not None:
            return False
        log = create_log(
            connection,
            log_id=size_of(connection, store.registry),
            name=f"studies/{plan.key}",
            signer=store.signing_key.verifier.name,
        )
        Appender(connection, log, caller.actor).append("plan", [canonical(plan.resolved())])
        registry.append("study", [_announcement(connection, log, plan)])
        study = Study(log, plan)
        _insert_rows(connection, study, created=registry.time)
        findings = [
            Finding(cell, _PLAN_INDEX, prior)
            for cell, prior in zip(plan.cells, priors, strict=True)
        ]
        append_assessments(connection, Appender(connection, log, SERVICE), study, findings)
    return True


def _assess_priors(plan: Plan) -> list[Assessment]:
    found = []
    for cell in plan.cells:
        try:
            found.append(assess_prior(cell))
        except InvalidError as error:
            [fault] = error.faults
            field = join_path("items", plan.items.index(cell.item), fault.field)
            raise InvalidError.at(field, fault.message) from error
    return found


def _announcement(connection: Connection, log: Log, plan: Plan) -> bytes:
    """The registry pins the plan from the first moment, by the hash of its entry."""
    plan_hash = to_base64(leaf_hash(entry_at(connection, log, 0)))
    body = {"key": plan.key, "product": plan.product, "origin": log.origin, "plan_hash": plan_hash}
    return canonical(body)


def _insert_rows(connection: Connection, study: Study, *, created: str) -> None:
    plan = study.plan
    heading = plan.model_dump(include={"key", "title", "product", "simulated"})
    connection.execute(insert(studies), heading | {"id": study.id, "created": created})
    of_plan = {"study_id": study.id, "log_index": _PLAN_INDEX}
    connection.execute(
        insert(items), [of_plan | {"key": item.key, "kind": item.kind} for item in plan.items]
    )
    connection.execute(
        insert(cells),
        [
            of_plan
            | {
                "position": cell.position,
                "item": cell.item.key,
                "condition": cell.condition,
                "source": plan.source_of(cell).position,
            }
            for cell in plan.cells
        ],
    )
