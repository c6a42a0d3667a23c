"""Fills in a_N at the sizes that a bulk import skipped. It is not logged, and decides nothing."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Connection, select

from suffice.items._assessment import assess
from suffice.items._fields import Output
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.store._tables import assessments
from suffice.studies.assessing._requested_work import RequestedWork, is_wanted
from suffice.studies.storing._case_records import CaseRecords
from suffice.studies.storing._study import Study

_MOST_SIZES = 40
_LEAST_JUMP = 4


class EarlierPoint(Output):
    n: int
    a: float


class Retrospect(Output):
    points: list[EarlierPoint]


def leaves_a_gap(*, before: int, after: int) -> bool:
    return after - before >= max(_LEAST_JUMP, 2 * after / _MOST_SIZES)


def _sizes(subjects: int, assessed: list[int]) -> list[int]:
    """Closer together at the start, where the curve is steep, and none beside a real assessment."""
    grid = np.arange(subjects + 1)
    if subjects > _MOST_SIZES + 1:
        grid = np.unique(np.ceil(subjects * np.linspace(0, 1, _MOST_SIZES + 2) ** 1.5))
    real = np.array(assessed)
    return [
        int(size)
        for size, step in zip(grid[1:-1], np.diff(grid), strict=False)
        if np.abs(real - size).min() >= step / 2
    ]


def retrospect(
    cell: Cell, events: list[Record | Change], assessed: list[int]
) -> list[EarlierPoint]:
    """Each point is what the first so many subjects give, with all that is now known of them."""
    subjects = dict.fromkeys(event.subject for event in events if isinstance(event, Record))
    places = {subject: place for place, subject in enumerate(subjects)}
    points = {}
    for size in _sizes(len(places), assessed):
        early = [e for e in events if not isinstance(e, Record) or places[e.subject] < size]
        found = assess(cell, early)
        if found.result.converged and found.n not in assessed:
            points[found.n] = EarlierPoint(n=found.n, a=found.result.a)
    return list(points.values())


def _run(loaded: CaseRecords, assessed: list[int]) -> Retrospect:
    case = loaded.case
    return Retrospect(points=retrospect(case.cell, case.events(loaded.records()), assessed))


class Retrospecting(RequestedWork):
    name = "retrospect"
    is_due = is_wanted(name)

    def _run_for(
        self, connection: Connection, study: Study, loaded: CaseRecords, assessment: int
    ) -> Callable[[], BaseModel]:
        sizes = select(assessments.c.n).distinct().where(assessments.c.study_id == study.id)
        sizes = sizes.where(assessments.c.cell == loaded.case.cell.position)
        return partial(_run, loaded, list(connection.scalars(sizes)))


def earlier_points(connection: Connection, study: Study, cell: Cell) -> list[EarlierPoint]:
    body = Retrospecting.stored(connection, study, cell)
    return Retrospect.model_validate_json(body).points if body else []
