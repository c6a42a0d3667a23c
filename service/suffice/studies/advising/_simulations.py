"""Starts, follows and cancels the simulations of plans. They are no records, and are not logged."""

import secrets
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, true, update

from suffice._errors import LimitError, NotFoundError, quoted
from suffice.access._roles import Action, Key
from suffice.items._fields import Output, is_key, parse
from suffice.ledger._entries import utc_now
from suffice.planning._experiment import Experiment
from suffice.planning._outcome import PlanningOutcome
from suffice.planning._request import PlanningRequest
from suffice.store._database import lock
from suffice.store._store import Store
from suffice.store._working_tables import simulation_parts, simulations

SIMULATIONS_LOCK = -4
_KEPT = 50
"""Of each key."""


class Simulation(Output):
    id: str
    plan_key: str
    created: str
    state: Literal["running", "done", "cancelled", "failed"]
    progress: float
    error: str | None
    outcome: PlanningOutcome | None = None


def start_simulation(store: Store, caller: Key, document: object) -> Simulation:
    caller.require(Action.SIMULATE)
    request = parse(PlanningRequest, document)
    experiment, s = Experiment(request, store.settings), simulations.c
    row = {"id": secrets.token_hex(8), "key_id": caller.id, "plan_key": experiment.plan.key}
    row |= {"request": request.model_dump_json(), "created": utc_now(), "state": "running"}
    part = {"simulation": row["id"], "until": 0, "failures": 0}
    theirs = select(s.id, s.state).where(s.key_id == caller.id).order_by(s.created.desc())
    with store.database.write() as connection:
        lock(connection, SIMULATIONS_LOCK)
        earlier, limit = connection.execute(theirs).all(), store.settings.max_open_simulations
        if sum(one.state == "running" for one in earlier) >= limit:
            what = "you have too many simulations running, so wait for one or cancel it"
            raise LimitError(what, setting="max_open_simulations", limit=limit)
        old = [one.id for one in earlier[_KEPT:] if one.state != "running"]
        connection.execute(delete(simulations).where(s.id.in_(old)))
        connection.execute(insert(simulations), row)
        connection.execute(
            insert(simulation_parts), [part | {"part": n} for n in range(len(experiment.parts))]
        )
    return simulation(store, caller, row["id"])


def _find(store: Store, caller: Key, which: ColumnElement[bool], *columns: Any) -> list[Any]:
    """A key that is limited to some studies sees only its own."""
    caller.require(Action.SIMULATE)
    p, s = simulation_parts.c, simulations.c
    share = func.count(p.outcome) * 1.0 / func.nullif(func.count(), 0)
    progress = select(share).where(p.simulation == s.id).scalar_subquery()
    query = select(s.id, s.plan_key, s.created, s.state, s.error, *columns)
    query = query.add_columns(func.coalesce(progress, 1.0).label("progress"))
    query = query.where(which, true() if caller.studies is None else s.key_id == caller.id)
    with store.database.read() as connection:
        return list(connection.execute(query.order_by(s.created.desc()).limit(_KEPT)).mappings())


def list_simulations(store: Store, caller: Key) -> list[Simulation]:
    return [Simulation(**row) for row in _find(store, caller, true())]


def simulation(store: Store, caller: Key, id_: str) -> Simulation:
    found = _find(
        store, caller, simulations.c.id == (id_ if is_key(id_) else ""), simulations.c.outcome
    )
    if not found:
        raise NotFoundError(f"there is no simulation {quoted(id_)}")
    outcome = found[0].outcome and PlanningOutcome.model_validate_json(found[0].outcome)
    return Simulation(**{**found[0], "outcome": outcome})


def cancel_simulation(store: Store, caller: Key, id_: str) -> Simulation:
    """The parts that are running end by themselves within seconds."""
    simulation(store, caller, id_)
    with store.database.write() as connection:
        end_simulation(connection, id_, state="cancelled")
    return simulation(store, caller, id_)


def end_simulation(connection: Connection, id_: str, **ending: str) -> None:
    lock(connection, SIMULATIONS_LOCK)
    running = (simulations.c.id == id_) & (simulations.c.state == "running")
    connection.execute(update(simulations).where(running).values(ending))
    connection.execute(delete(simulation_parts).where(simulation_parts.c.simulation == id_))
