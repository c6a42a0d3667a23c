"""A study's verdict, from its tables."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, func, select, text

from suffice._errors import blaming
from suffice.audit._case import Finding
from suffice.audit._dossier import EVIDENCE_TYPES
from suffice.audit._signing import in_force
from suffice.audit._standing_doubts import Rules, rules_of
from suffice.audit._verdict import Latest, State, Verdict, judge, state_of
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import body_of
from suffice.store._database import last_with
from suffice.store._remembering import kept
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, entries, measurements, supplements
from suffice.store._working_tables import leases
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.assessing._due_cells import lease_of
from suffice.studies.status._holds import study_holds
from suffice.studies.status._log_doubts import watched_in
from suffice.studies.status._participants import participants_of
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._staleness import IS_STALE, STUDY, at, in_cell, newest
from suffice.studies.storing._study import Study


@dataclass(frozen=True)
class Judged:
    verdict: Verdict
    newest_evidence: int
    decisions: list[Decision]
    findings: list[Finding]
    rows: list[Row[Any]]


def _first_with(decision: Decision) -> Any:
    query = select(assessments.c.log_index).where(in_cell(assessments)).correlate(cells)
    return last_with(query, assessments.c.decision, decision.value, first=True)


def _cells_query() -> Any:
    """Each figure is a look-up in an index, so the cost follows the cells and not the records."""
    latest, passed, failed = (assessments.alias() for _ in range(3))
    joined = cells.outerjoin(leases, lease_of(Assessing.name))
    for alias, index in (
        (latest, newest(assessments.c.log_index, assessments)),
        (passed, _first_with(Decision.PASS)),
        (failed, _first_with(Decision.FAIL)),
    ):
        at_index = (alias.c.study_id == cells.c.study_id) & (alias.c.log_index == index)
        joined = joined.outerjoin(alias, at_index)
    of_latest = (entries.c.log_id == cells.c.study_id) & (entries.c.log_index == latest.c.log_index)
    added = entries.alias()
    joined = joined.outerjoin(
        supplements,
        (supplements.c.study_id == cells.c.study_id)
        & (supplements.c.assessment == latest.c.log_index),
    ).outerjoin(
        added, (added.c.log_id == cells.c.study_id) & (added.c.log_index == supplements.c.log_index)
    )
    return (
        select(
            IS_STALE.label("stale"),
            func.coalesce(newest(measurements.c.n, measurements), 0).label("n"),
            func.coalesce(newest(measurements.c.retests, measurements), 0).label("retests"),
            latest.c.log_index,
            latest.c.time,
            latest.c.wants_supplement,
            entries.c.entry,
            added.c.entry.label("supplement"),
            leases.c.error,
            passed.c.log_index.label("pass_index"),
            passed.c.n.label("pass_n"),
            failed.c.log_index.label("fail_index"),
            failed.c.n.label("fail_n"),
        )
        .select_from(joined.outerjoin(entries, of_latest))
        .order_by(cells.c.position)
    )


_CELLS = _cells_query().where(cells.c.study_id == STUDY)
_INDEXES = select(entries.c.log_index).where(entries.c.log_id == STUDY)
_NEWEST_EVIDENCE = select(*(last_with(_INDEXES, entries.c.type, t) for t in EVIDENCE_TYPES))
_REFUSALS = select(func.count()).where(entries.c.log_id == STUDY, entries.c.type == "refusal")
_UNDECLARED = select(func.count()).where(measurements.c.study_id == STUDY, text("undeclared"))
_TALLIED = select(
    _REFUSALS.scalar_subquery().label("refusals"),
    _UNDECLARED.scalar_subquery().label("undeclared_readings"),
)


def _finding(
    connection: Connection, study: Study, position: int, row: Row[Any], rules: Rules
) -> Finding:
    """One that an earlier release logged is brought up to date from the records, once."""
    with blaming(row.log_index):
        finding = Finding.model_validate(body_of(row.entry))
        if not finding.is_outdated:
            return finding

    def updated() -> Finding:
        loaded = load_case_records(connection, study, position)
        return loaded.case.up_to_date(finding, loaded.records(), rules.version)

    mark = (row.log_index, rules.version, bool(row.stale) and len(study.acts))
    return kept(study.lasting, f"assessment of {position}", basis=mark, make=updated)


def _newest_evidence(connection: Connection, study: Study) -> int:
    return int(max(i or 0 for i in connection.execute(_NEWEST_EVIDENCE, at(study)).one()))


def state_now(connection: Connection, study: Study) -> State:
    signed = study.dossier.signatures
    return state_of(study.dossier, _newest_evidence(connection, study)) if signed else "open"


def is_signed(store: Store, study: Study) -> bool:
    """Whether more data would supersede a signature that concludes it."""
    if not study.dossier.signatures:
        return False
    with store.database.read() as connection:
        return bool(in_force(study.dossier, _newest_evidence(connection, study)))


def lacks_participants(connection: Connection, study: Study) -> bool:
    if not study.plan.groups:
        return False
    people = participants_of(connection, study, _newest_evidence(connection, study))
    return people is not None and not people.fills(study.plan.groups)


def judged(connection: Connection, study: Study, rules: Rules | None = None) -> Judged:
    """`study` must be current in this transaction. Results are read from the log's own entries."""
    rows = list(connection.execute(_CELLS, at(study)))
    newest_evidence = _newest_evidence(connection, study)
    rules = rules or rules_of(study.dossier, newest_evidence)
    findings = [_finding(connection, study, *numbered, rules) for numbered in enumerate(rows)]
    verdict, decisions = judge(
        study.dossier,
        [Latest(finding, bool(row.stale)) for finding, row in zip(findings, rows, strict=True)],
        study_holds(connection, study),
        people=participants_of(connection, study, newest_evidence),
        watched=watched_in(connection, study),
        rules=rules,
        tallied=connection.execute(_TALLIED, at(study)).one()._asdict(),
        newest_evidence=newest_evidence,
    )
    return Judged(verdict, newest_evidence, decisions, findings, rows)
