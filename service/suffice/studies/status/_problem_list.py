"""A study's usability problems as they are now known, and who met each."""

from sqlalchemy import Connection

from suffice.items._fields import Output
from suffice.items._item import Record
from suffice.items._problems import Catalogue, Change
from suffice.store._store import Store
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
    met_by: list[Witnesses]


def problem_records(connection: Connection, study: Study) -> dict[int, CaseRecords]:
    cells = [cell for cell in study.plan.cells if cell.item.tracks_problems]
    return {cell.position: load_case_records(connection, study, cell.position) for cell in cells}


def catalogue_of(study: Study, loaded: dict[int, CaseRecords]) -> Catalogue:
    """Over all the study's discovery cells, each of which holds every change.

    Excluded records are in it too, since results are also given without the exclusions.
    """
    events: dict[int, tuple[int, Record | Change]] = {}
    for position, found in loaded.items():
        source = study.plan.source_of(study.plan.cells[position]).position
        events |= {index: (source, record) for index, _, record in found.records()}
        events |= {index: (source, change) for index, change in found.case.changes}
    catalogue = Catalogue()
    for _, (source, event) in sorted(events.items()):
        if not isinstance(event, Record):
            catalogue.apply(event)
        else:
            catalogue.observe(event.subject, event.reading.problem_names() or (), cell=source)
    return catalogue


def list_problems(store: Store, study: Study) -> list[ProblemRow]:
    with store.database.read() as connection:
        study = current(connection, study)
        catalogue = catalogue_of(study, problem_records(connection, study))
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
