"""Compares two studies. It decides nothing, and is not logged."""

from pydantic import BaseModel, Field

from suffice._errors import InvalidError
from suffice.access._roles import Action, Key
from suffice.items._comparing import Design, DesignComparison, ProblemChanges, can_compare, compare
from suffice.items._plan import Cell
from suffice.store._store import Store
from suffice.studies.status._problem_list import list_problems
from suffice.studies.status._study_status import study_status
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import Study, current, open_study


class ComparisonWanted(BaseModel):
    first: str
    second: str
    item: str
    condition: str | None = None
    paired: bool | None = Field(None, description="By default, where most are in both.")


def _design(store: Store, study: Study, wanted: ComparisonWanted) -> Design:
    with store.database.read() as connection:
        study = current(connection, study)
        try:
            cell = study.plan.cell(wanted.item, wanted.condition)
        except InvalidError as error:
            [(field, message)] = error.faults
            raise InvalidError.at(field, f"in {study.plan.key}, {message}") from error
        loaded = load_case_records(connection, study, cell.position)
    return Design(study.plan.key, cell, loaded.case.events(loaded.records()))


def open_both(store: Store, caller: Key, first: str, second: str) -> tuple[Study, Study]:
    """Access to both comes first, so that a limited key learns nothing of either."""
    for key in (first, second):
        caller.require(Action.READ_RESULTS, key)
    if first == second:
        raise InvalidError.at("second", "is the same study as the first; choose another")
    one, other = (open_study(store, caller, Action.READ_RESULTS, key) for key in (first, second))
    return one, other


def problem_changes(store: Store, first: Study, second: Study) -> ProblemChanges | None:
    """By their names. None unless both studies record problems."""
    if not all(any(item.tracks_problems for item in s.plan.items) for s in (first, second)):
        return None
    met = ([row.name for row in list_problems(store, s) if row.met_by] for s in (first, second))
    return ProblemChanges.between(*met)


def cells_in_common(first: Study, second: Study) -> list[Cell]:
    theirs = {(c.item.key, c.item.kind, c.condition) for c in second.plan.cells}
    return [
        cell
        for cell in first.plan.cells
        if can_compare(cell.item) and (cell.item.key, cell.item.kind, cell.condition) in theirs
    ]


def compare_studies(store: Store, caller: Key, wanted: ComparisonWanted) -> DesignComparison:
    both = open_both(store, caller, wanted.first, wanted.second)
    found = compare(*(_design(store, study, wanted) for study in both), paired=wanted.paired)
    held = [
        f"{study.plan.key} has holds that are not accounted for."
        for study in both
        if study_status(store, study, caller).holds
    ]
    return found.model_copy(
        update={
            "problems": problem_changes(store, *both),
            "simulated": any(study.plan.simulated for study in both),
            "notes": found.notes + held,
        }
    )
