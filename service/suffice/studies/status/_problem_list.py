"""A study's usability problems as they are now known, and who met each."""

from sqlalchemy import Connection

from suffice.audit._human_factors import catalogue_of
from suffice.items._fields import Output
from suffice.store._store import Store
from suffice.studies.status._participants import records_in
from suffice.studies.storing._case_records import CaseRecords, load_case_records
from suffice.studies.storing._study import Study, current


class Witnesses(Output):
    item: str
    condition: str
    participants: list[str]


class ProblemRow(Output):
    name: str
    description: str | None
    severity: str | None
    root_cause: str | None
    harm: str | None
    mitigation: str | None
    residual_risk: str | None
    tasks: list[str]
    explains: list[str]
    met_by: list[Witnesses]


def problem_records(connection: Connection, study: Study) -> dict[int, CaseRecords]:
    cells = [cell for cell in study.plan.cells if cell.item.tracks_problems]
    return {cell.position: load_case_records(connection, study, cell.position) for cell in cells}


def list_problems(store: Store, study: Study) -> list[ProblemRow]:
    with store.database.read() as connection:
        study = current(connection, study)
        catalogue = catalogue_of(study.dossier, records_in(connection, study))
    rows = []
    for key, problem in catalogue.problems.items():
        by_cell: dict[int, list[str]] = {}
        for position, participant in sorted(catalogue.met[key]):
            by_cell.setdefault(position, []).append(participant)
        met_by = [
            Witnesses(item=cell.item.key, condition=cell.condition, participants=participants)
            for cell, participants in ((study.plan.cells[p], who) for p, who in by_cell.items())
        ]
        rows.append(ProblemRow(**vars(problem), met_by=met_by))
    return rows
