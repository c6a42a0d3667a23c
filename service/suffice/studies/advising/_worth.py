"""What more participants would be worth to a running study. It is not logged."""

from suffice.access._roles import Action, Key
from suffice.planning._worth import Costs, Worth, worth_of_more
from suffice.store._store import Store
from suffice.studies.status._problem_list import list_problems
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import current, open_study


class WorthWanted(Costs):
    item: str
    condition: str | None = None


def worth_in_study(store: Store, caller: Key, study_key: str, wanted: WorthWanted) -> Worth:
    """A problem is critical if it has the plan's gravest severity."""
    study = open_study(store, caller, Action.READ_RESULTS, study_key)
    with store.database.read() as connection:
        study = current(connection, study)
        cell = study.plan.cell(wanted.item, wanted.condition)
        loaded = load_case_records(connection, study, cell.position)
    problems, gravest = list_problems(store, study), study.plan.severities[-1]
    return worth_of_more(
        cell,
        loaded.case.events(loaded.records()),
        wanted,
        critical=[row.name for row in problems if row.severity == gravest],
        unrated=[row.name for row in problems if row.severity is None],
    )
