"""What a dispatcher needs of any sort of work, and the part that all work on cells shares."""

import logging
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, ClassVar, Protocol

from sqlalchemy import ColumnElement, Connection, select

from suffice.items._plan import Cell
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store
from suffice.store._tables import assessments
from suffice.studies.assessing._due_cells import DueCells
from suffice.studies.storing._staleness import IS_CELL, at, newest
from suffice.studies.storing._study import Study, current
from suffice.studies.storing._writer import Writer, writing

logger = logging.getLogger("suffice")


class Work(Protocol):
    """Its tasks have a `run` that goes to a worker process, and a `study_key` or None."""

    name: ClassVar[str]

    def claims(self, study_keys: Collection[str] | None) -> Iterator[Any]:
        """Each task is claimed only as it is taken from here."""

    def renew(self, tasks: Sequence[Any]) -> None: ...

    def finish(self, task: Any, outcome: Any) -> None: ...

    def fail(self, task: Any, error: str) -> None: ...

    def release_all(self) -> None: ...


@dataclass(frozen=True)
class Task:
    study: Study
    cell: Cell
    basis: int
    """The index of the newest entry that it rests on."""
    run: Callable[[], Any]

    @property
    def study_key(self) -> str:
        return self.study.plan.key

    def __str__(self) -> str:
        return f"{self.cell} in {self.study_key}"


def failure_text(error: BaseException) -> str:
    """An error's own words could quote data that a viewer may not see."""
    return f"it failed with {type(error).__name__}; see the server's output"


def of_newest_assessment(connection: Connection, study: Study, cell: Cell, column: str) -> int:
    query = select(newest(assessments.c[column], assessments)).where(IS_CELL)
    return int(connection.execute(query, at(study, cell)).scalar_one())


class CellWork(ABC):
    name: ClassVar[str]
    is_due: ClassVar[ColumnElement[bool]]

    def __init__(self, store: Store) -> None:
        self._store = store
        self.leases = DueCells(store, self.name, self.is_due)
        self._last_served: dict[int, int] = {}
        self._served: Counter[int] = Counter()
        self._turns = count(1)

    def _in_order(self, study_keys: Collection[str] | None) -> list[tuple[Study, Cell]]:
        return self.leases.claimable(study_keys)

    def claims(self, study_keys: Collection[str] | None = None) -> Iterator[Task]:
        """The studies take turns, so that one with many cells cannot keep the others waiting."""
        queues: dict[int, deque[tuple[Study, Cell]]] = {}
        for due in self._in_order(study_keys):
            queues.setdefault(due[0].id, deque()).append(due)
        while waiting := [study_id for study_id, queue in queues.items() if queue]:
            study, cell = queues[min(waiting, key=lambda i: self._last_served.get(i, 0))].popleft()
            if not self.leases.claim(study, cell):
                continue
            self._last_served[study.id] = next(self._turns)
            self._served[study.id] += 1
            try:
                task = self.load(study, cell)
            except Exception as error:
                logger.exception("could not load %s in %s", cell, study.plan.key)
                self.leases.fail(study, cell, failure_text(error))
            else:
                yield task

    def load(self, study: Study, cell: Cell) -> Task:
        with self._store.database.read() as connection:
            study = current(connection, study)
            return self._load(connection, study, study.plan.cells[cell.position])

    def renew(self, tasks: Sequence[Task]) -> None:
        self.leases.renew([(task.study, task.cell) for task in tasks])

    def finish(self, task: Task, outcome: Any) -> None:
        with writing(self._store, task.study, SERVICE, brief=True) as writer:
            self._store_outcome(writer, task, outcome)
            self.leases.release(writer.connection, task.study, task.cell)

    def fail(self, task: Task, error: str) -> None:
        self.leases.fail(task.study, task.cell, error)

    def release_all(self) -> None:
        self.leases.release_all()

    @abstractmethod
    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task: ...

    @abstractmethod
    def _store_outcome(self, writer: Writer, task: Task, outcome: Any) -> None:
        """Drops the outcome if one as new is stored, as happens when a lease ran out meanwhile."""
