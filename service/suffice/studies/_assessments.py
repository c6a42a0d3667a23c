"""Writes assessments to a study's log."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from sqlalchemy import Connection, insert

from suffice.items._assessment import ENGINE_VERSION, Assessment
from suffice.items._plan import Cell
from suffice.ledger._entries import canonical
from suffice.store._log import Appender
from suffice.store._tables import assessments
from suffice.studies._study import Study


@dataclass(frozen=True)
class Finding:
    cell: Cell
    covers: int
    """The index of the newest entry that the assessment takes into account."""
    assessment: Assessment


@cache
def _engine() -> dict[str, int | str]:
    libraries = {name: version(name) for name in ("suffice", "numpy", "scipy", "numba")}
    return {"version": ENGINE_VERSION, **libraries}


def _body(finding: Finding) -> bytes:
    assessment = finding.assessment
    return canonical(
        {
            "item": finding.cell.item.key,
            "condition": finding.cell.condition,
            "covers": finding.covers,
            "n": assessment.n,
            "retests": assessment.retests,
            "decision": assessment.decision.value,
            "result": assessment.result.model_dump(mode="json"),
            "engine": _engine(),
        }
    )


def append_assessments(
    connection: Connection, appender: Appender, study: Study, findings: Sequence[Finding]
) -> None:
    indexes = appender.append("assessment", [_body(finding) for finding in findings])
    rows = [
        {
            "study_id": study.id,
            "log_index": index,
            "cell": finding.cell.position,
            "covers": finding.covers,
            "n": finding.assessment.n,
            "a": finding.assessment.result.a,
            "mcse": finding.assessment.result.mcse,
            "decision": finding.assessment.decision.value,
            "time": appender.time,
            "wants_supplement": finding.assessment.result.wants_supplement,
        }
        for index, finding in zip(indexes, findings, strict=True)
    ]
    connection.execute(insert(assessments), rows)
