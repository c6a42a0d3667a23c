"""Registers a study, whose plan becomes the first entry of its own log, and amends that plan."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from suffice._errors import ConflictError, Fault, InvalidError
from suffice.access._roles import Action, Key
from suffice.audit._acts import Amendment
from suffice.audit._case import finding_of
from suffice.items._assessment import Assessment, assess_prior
from suffice.items._fields import join_path, parse
from suffice.items._plan import Plan, parse_plan
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._notes import to_base64
from suffice.store._log import Appender, create_log, entry_at, size_of
from suffice.store._store import Store
from suffice.store._tables import studies
from suffice.studies.recording._carried_priors import with_carried_priors
from suffice.studies.storing._projection import project_plan
from suffice.studies.storing._study import Study, all_studies, has_data, load_study, open_study
from suffice.studies.storing._writer import EntryReceipt, Writer, writing

Priors = dict[tuple[str, str], Assessment]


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
        priors = _assess_priors(plan)
        is_new = _create(store, caller, with_carried_priors(store, caller, plan), priors)
    study = load_study(store, plan.key)
    if _as_asked(plan) not in map(_as_asked, (study.dossier.registered, study.plan)):
        message = f"a study {plan.key} with another plan exists; amend it, or choose a new key"
        raise ConflictError.at("key", message)
    return Registration(study, is_new)


def preview_plan(store: Store, caller: Key, document: object) -> tuple[Plan, list[Assessment]]:
    """The plan as it would be stored, with each cell's assessment before any data."""
    caller.require(Action.REGISTER)
    plan = parse_plan(document, store.settings)
    caller.require(Action.REGISTER, plan.key)
    return plan, list(_assess_priors(plan).values())


def amend_plan(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.REGISTER, study_key)
    amendment = parse(Amendment, document)
    try:
        plan = parse_plan(amendment.plan, store.settings)
        priors = _assess_priors(plan)
        plan = with_carried_priors(store, caller, plan, before=study.plan)
    except InvalidError as error:
        faults = [Fault(join_path("plan", field), text) for field, text in error.faults]
        raise InvalidError.of(faults) from error

    with writing(store, study, caller.actor) as writer:
        before = writer.study.plan
        if plan.resolved() == before.resolved():
            raise ConflictError.at("plan", "is the plan in force already")
        follows_data = has_data(writer.connection, study)
        body = {"plan": plan.resolved(), "reason": amendment.reason, "follows_data": follows_data}
        index = writer.add("amendment", body)
        _add_priors(writer, priors, known=len(before.cells))
        return writer.receipt(index)


def _as_asked(plan: Plan) -> dict[str, Any]:
    """Without what the server filled in, which may have moved on since."""
    document = plan.resolved()
    for item in document["items"]:
        item["prior"].pop("carried", None)
    return document


def _create(store: Store, caller: Key, plan: Plan, priors: Priors) -> bool:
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
        study = Study(
            log, (*Appender(connection, log, caller.actor).add("plan", [plan.resolved()]),)
        )
        project_plan(connection, study)
        # The registry pins the plan from the first moment, by the hash of its entry.
        plan_hash = to_base64(leaf_hash(entry_at(connection, log, 0)))
        pinned = {"key": plan.key, "product": plan.product, "origin": log.origin}
        registry.add("study", [pinned | {"plan_hash": plan_hash}])
        _add_priors(Writer(store, connection, study, caller.actor), priors, known=0)
    return True


def _assess_priors(plan: Plan) -> Priors:
    found = {}
    for cell in plan.cells:
        try:
            found[cell.item.key, cell.condition] = assess_prior(cell)
        except InvalidError as error:
            [fault] = error.faults
            field = join_path("items", plan.items.index(cell.item), fault.field)
            raise InvalidError.at(field, fault.message) from error
    return found


def _add_priors(writer: Writer, priors: Priors, *, known: int) -> None:
    """Every cell has an assessment from its first moment. This one covers no data."""
    cells = writer.study.plan.cells[known:]
    writer.add_findings([finding_of(c, 0, priors[c.item.key, c.condition]) for c in cells])
