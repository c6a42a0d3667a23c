"""Advice on whether to go on with a cell. It is simulated when someone looks, and is not logged."""

from collections.abc import Callable, Sequence
from functools import partial

from pydantic import BaseModel
from sqlalchemy import Connection, select

from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._stop_rule import Decision
from suffice.planning._forecast import Forecast, forecast
from suffice.store._store import Store
from suffice.store._working_tables import outlooks
from suffice.studies.assessing._requested_work import RequestedWork, is_wanted
from suffice.studies.status._study_status import LiveCell
from suffice.studies.storing._case_records import CaseRecords
from suffice.studies.storing._study import Study

_FEWEST, _MOST = 2, 5000


class Advice(Output):
    forecast: Forecast | None = None
    """It may be from a few subjects ago."""
    pending: bool = False
    """A newer one is being simulated."""
    reason: str | None = None
    """Why there can be none."""


class _Stored(Output):
    a: float
    forecast: Forecast | None


def _run(loaded: CaseRecords, a: float, seed: int) -> _Stored:
    case = loaded.case
    return _Stored(a=a, forecast=forecast(case.cell, case.events(loaded.records()), seed=seed))


class Forecasting(RequestedWork):
    name = "forecast"
    is_due = is_wanted(name)

    def _run_for(
        self, connection: Connection, study: Study, loaded: CaseRecords, assessment: int
    ) -> Callable[[], BaseModel]:
        result = self.finding(connection, study, assessment).result
        if result.summary is None:
            return partial(_Stored, a=result.a, forecast=None)
        return partial(_run, loaded, result.a, assessment)


def _reason_for_none(cell: Cell, live: LiveCell) -> str | None:
    if cell.item.stop_rule.fixed:
        return "Its size is fixed in the plan."
    if live.decision is not Decision.CONTINUE or live.decided_before or not live.decides:
        return "Its rule has been met."
    if live.is_hopeless:
        return "It has next to no chance of passing."
    if live.assessed.n < _FEWEST or live.result.summary is None or not live.result.converged:
        return "There is too little to forecast from."
    return f"Forecasts end at {_MOST:,} subjects." if live.assessed.n > _MOST else None


def advice_on(
    store: Store, study: Study, cells: Sequence[tuple[Cell, LiveCell]], *, ask: bool = True
) -> list[Advice]:
    """With `ask`, workers are set to those that are missing or have been overtaken."""
    query = select(outlooks).where(
        outlooks.c.study_id == study.id, outlooks.c.work == Forecasting.name
    )
    with store.database.read() as connection:
        rows = {row.cell: row for row in connection.execute(query)}
    found, wanted = [], []
    for cell, live in cells:
        if reason := _reason_for_none(cell, live):
            found.append(Advice(reason=reason))
            continue
        row = rows.get(cell.position)
        stored = _Stored.model_validate_json(row.body) if row and row.body else None
        known = stored.forecast if stored else None
        sound = bool(stored and abs(stored.a - live.result.a) < 0.15)
        current = bool(known and sound and abs(live.assessed.n - known.n) <= 0.1 * known.n)
        pending = bool(row and row.wanted > row.basis)
        if ask and not (current or pending) and (not row or row.basis < live.assessed.log_index):
            wanted.append((cell, live.assessed.log_index))
            pending = True
        found.append(Advice(forecast=known if sound else None, pending=pending))
    Forecasting.ask_for(store, study, wanted)
    return found
