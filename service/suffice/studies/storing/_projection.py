"""From a study's entries to the rows derived from them.

The same code serves a write and the integrity check, which rebuilds the tables to compare them.
Measurements have `_measurement_rows` to themselves.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Table, insert

from suffice._settings import Settings
from suffice.audit._dossier import DOSSIER_TYPES, Dossier
from suffice.items._plan import Plan
from suffice.items._problem_checks import new_keys
from suffice.items._problems import CHANGE
from suffice.ledger._entries import Entry, time_text
from suffice.store import _tables as tables
from suffice.studies.storing._mentions import mention, mention_problems
from suffice.studies.storing._study import Study, with_acts


def _insert(
    connection: Connection, study: Study, entry: Entry, table: Table, *rows: dict[str, Any]
) -> None:
    if rows:
        of_entry = {"study_id": study.id, "log_index": entry.index}
        connection.execute(insert(table), [of_entry | row for row in rows])


def project_plan(connection: Connection, study: Study) -> None:
    [entry] = study.acts
    heading = study.plan.model_dump(include={"key", "title", "product", "simulated"})
    connection.execute(insert(tables.studies), heading | {"id": study.id, "created": entry.time})
    _project_cells(connection, study, entry, known=None)


def _project_cells(connection: Connection, study: Study, entry: Entry, known: Plan | None) -> None:
    plan, old_items = study.plan, {item.key for item in known.items} if known else set()
    items = [{"key": i.key, "kind": i.kind} for i in plan.items if i.key not in old_items]
    cells = [
        {
            "position": cell.position,
            "item": cell.item.key,
            "condition": cell.condition,
            "source": plan.source_of(cell).position,
        }
        for cell in plan.cells[len(known.cells) if known else 0 :]
    ]
    _insert(connection, study, entry, tables.items, *items)
    _insert(connection, study, entry, tables.cells, *cells)


def project_assessments(connection: Connection, study: Study, entries: Sequence[Entry]) -> None:
    rows = [
        {
            "study_id": study.id,
            "log_index": entry.index,
            "cell": study.plan.cell(entry.body["item"], entry.body["condition"]).position,
            "time": entry.time,
            **{name: entry.body[name] for name in ("covers", "n", "decision")},
            **{name: entry.body["result"][name] for name in ("a", "mcse", "wants_supplement")},
        }
        for entry in entries
    ]
    if rows:
        connection.execute(insert(tables.assessments), rows)


def project(connection: Connection, settings: Settings, study: Study, entry: Entry) -> Study:
    """For an entry of any other type. Returns the study as it stands with that entry."""
    body = entry.body
    if entry.type in DOSSIER_TYPES:
        return _project_act(connection, settings, study, entry)
    if entry.type == "supplement":
        _insert(connection, study, entry, tables.supplements, {"assessment": body["assessment"]})
    elif entry.type == "device_test":
        due = datetime.fromisoformat(entry.time) + timedelta(seconds=body["overdue_after"])
        test = {"key": body["id"], "subject": body["subject"], "due": time_text(due)}
        cells = [{"key": body["id"], "cell": p} for p in study.dossier.positions(body["cells"])]
        _insert(connection, study, entry, tables.device_tests, test)
        _insert(connection, study, entry, tables.device_test_cells, *cells)
        if any(study.plan.cells[cell["cell"]].item.subjects == "device" for cell in cells):
            mention(connection, study, tables.devices, {body["subject"]: entry.index})
    elif entry.type == "device_test_end":
        end = {"key": body["id"], "outcome": body["outcome"]}
        _insert(connection, study, entry, tables.device_test_ends, end)
    return study


def _project_act(connection: Connection, settings: Settings, study: Study, entry: Entry) -> Study:
    # Other threads share `study.dossier`, so the entry is tried on a new one.
    revised = Dossier(study.acts[0], study.acts[1:], declared={}).apply(entry)
    later = with_acts(connection, study, (*study.acts, entry))
    if entry.type == "amendment":
        _project_cells(connection, later, entry, known=study.plan)
    elif entry.type == "problem_change":
        keys = new_keys(CHANGE.validate_python(entry.body["change"]))
        mention_problems(connection, settings, study, dict.fromkeys(keys, entry.index))
    _insert(connection, study, entry, tables.revisions, *({"cell": cell} for cell in revised))
    return later
