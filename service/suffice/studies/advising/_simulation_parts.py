"""Hands out the parts of simulations under leases, so that any number of workers can share one."""

import json
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

from sqlalchemy import func, select, update

from suffice._errors import SufficeError
from suffice.planning._experiment import Experiment
from suffice.planning._outcome import outcome_of
from suffice.planning._request import PlanningRequest
from suffice.store._database import lock
from suffice.store._leases import Leases, RowKey, is_free
from suffice.store._store import Store
from suffice.store._working_tables import simulation_parts, simulations
from suffice.studies.advising._simulations import SIMULATIONS_LOCK, end_simulation

_MOST_FAILURES = 3
p = simulation_parts.c
_NEXT = (
    select(p.simulation, p.part)
    .where(p.outcome.is_(None), is_free(simulation_parts))
    .order_by(p.part)
    .limit(1)
)


@dataclass(frozen=True)
class Part:
    simulation: str
    number: int
    run: Callable[[], Any]
    study_key: None = None

    def __str__(self) -> str:
        return f"part {self.number} of {self.simulation}"

    @property
    def row(self) -> RowKey:
        return {"simulation": self.simulation, "part": self.number}


class Simulating:
    name: ClassVar[str] = "simulation"

    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database
        self._leases = Leases(store.database, simulation_parts)
        self._experiment = lru_cache(maxsize=8)(self._load)

    def _load(self, id_: str) -> Experiment | None:
        """None, and it has failed, if this server cannot run it as it was started."""
        with self._database.read() as connection:
            request = connection.scalar(
                select(simulations.c.request).where(simulations.c.id == id_)
            )
            parts = connection.scalar(select(func.count()).where(p.simulation == id_))
        try:
            found = Experiment(
                PlanningRequest.model_validate_json(request or ""), self._store.settings
            )
            if len(found.parts) == parts:
                return found
        except (SufficeError, ValueError):
            pass
        with self._database.write(brief=True) as connection:
            error = "it was started under another release or other limits; start it again"
            end_simulation(connection, id_, state="failed", error=error)
        return None

    def claims(self, study_keys: Collection[str] | None = None) -> Iterator[Part]:
        """The lowest number first, so that a small simulation does not wait for a large one."""
        while True:
            with self._database.glance() as connection:
                row = connection.execute(_NEXT, {"now": time.time()}).first()
            experiment = row and self._experiment(row.simulation)
            if not (row and experiment):
                return
            part = Part(row.simulation, row.part, experiment.parts[row.part][1])
            with self._database.write(brief=True) as connection:
                taken = self._leases.take(connection, part.row)
            if taken:
                yield part

    def renew(self, tasks: Sequence[Part]) -> None:
        self._leases.renew([part.row for part in tasks])

    def finish(self, task: Part, outcome: Any) -> None:
        experiment, of_it = self._experiment(task.simulation), p.simulation == task.simulation
        with self._database.write(brief=True) as connection:
            lock(connection, SIMULATIONS_LOCK)
            done = (
                update(simulation_parts).filter_by(**task.row).values(outcome=json.dumps(outcome))
            )
            if not connection.execute(done).rowcount or experiment is None:
                return  # It was cancelled.
            if connection.scalar(select(p.part).where(of_it, p.outcome.is_(None)).limit(1)) is None:
                outcomes = connection.scalars(select(p.outcome).where(of_it).order_by(p.part))
                whole = outcome_of(experiment, list(map(json.loads, outcomes)))
                end_simulation(
                    connection, task.simulation, state="done", outcome=whole.model_dump_json()
                )

    def fail(self, task: Part, error: str) -> None:
        with self._database.write(brief=True) as connection:
            lock(connection, SIMULATIONS_LOCK)
            if self._leases.fail(connection, task.row) >= _MOST_FAILURES:
                end_simulation(connection, task.simulation, state="failed", error=error)

    def release_all(self) -> None:
        self._leases.release_all()
