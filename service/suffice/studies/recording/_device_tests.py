"""A rig declares a run before it has results, so one it would rather forget leaves a hole."""

from typing import Any

from sqlalchemy import Table, exists, select

from suffice._errors import ConflictError, InvalidError, NotFoundError, quoted
from suffice.access._roles import Action, Key
from suffice.audit._acts import Declaration, Ending
from suffice.items._fields import join_path, parse
from suffice.ledger._entries import SERVICE, body_of, utc_now
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.store._tables import device_test_ends, device_tests, measurements, studies
from suffice.studies.storing._study import Study, load_study, open_study
from suffice.studies.storing._writer import EntryReceipt, Writer, writing


def declare_test(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.RECORD, study_key)
    declaration = parse(Declaration, document)
    body = declaration.model_dump() | {"cells": _cells(study, declaration)}
    named = exists().where(
        measurements.c.study_id == study.id, measurements.c.device_test == declaration.id
    )
    with writing(store, study, caller.actor) as writer:
        if retry := _retry(writer, device_tests, body):
            return retry
        if writer.connection.scalar(select(named)):
            raise ConflictError.at("id", "has results already; a test is declared before them")
        return writer.receipt(writer.add("device_test", body))


def _cells(study: Study, declaration: Declaration) -> list[dict[str, str]]:
    cells = {}
    for position, name in enumerate(declaration.cells):
        try:
            sole = study.dossier.sole_conditions.get(name.item)
            condition = sole if name.condition is None else name.condition
            cell = study.plan.source_of(study.plan.cell(name.item, condition))
        except InvalidError as error:
            [(field, message)] = error.faults
            raise InvalidError.at(join_path("cells", position, field), message) from error
        cells[cell.position] = {"item": cell.item.key, "condition": cell.condition}
    return [cells[position] for position in sorted(cells)]


def end_test(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.RECORD, study_key)
    body = parse(Ending, document).model_dump(exclude_none=True)
    with writing(store, study, caller.actor) as writer:
        if _index_in(writer, device_tests, body["id"]) is None:
            raise NotFoundError.at("id", f"no device test {quoted(body['id'])} was declared")
        retry = _retry(writer, device_test_ends, body)
        return retry or writer.receipt(writer.add("device_test_end", body))


def _index_in(writer: Writer, table: Table, test: str) -> int | None:
    query = select(table.c.log_index).where(
        table.c.study_id == writer.study.id, table.c.key == test
    )
    index: int | None = writer.connection.scalar(query)
    return index


def _retry(writer: Writer, table: Table, body: dict[str, Any]) -> EntryReceipt | None:
    index = _index_in(writer, table, body["id"])
    if index is None:
        return None
    if body_of(entry_at(writer.connection, writer.study.log, index)) != body:
        raise ConflictError.at("id", f"is in log entry {index} with other content")
    return writer.receipt(index, is_new=False)


def flag_overdue_tests(store: Store) -> None:
    """Each once, however many servers run this."""
    late = (
        select(studies.c.key, device_tests.c.key)
        .select_from(device_tests.join(studies).outerjoin(device_test_ends))
        .where(device_test_ends.c.outcome.is_(None), device_tests.c.due < utc_now())
    )
    with store.database.read() as connection:
        found = connection.execute(late).all()
    for study_key, test in found:
        study = load_study(store, study_key)
        if test not in study.dossier.overdue:
            with writing(store, study, SERVICE) as writer:
                ended = _index_in(writer, device_test_ends, test) is not None
                if not ended and test not in writer.study.dossier.overdue:
                    writer.add("device_test_overdue", {"id": test})
