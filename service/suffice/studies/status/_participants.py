"""The account of a study's participants, from its tables."""

from sqlalchemy import Connection

from suffice.audit._human_factors import HumanFactors, RecordsOf, human_factors
from suffice.store._remembering import kept
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import Study


def records_in(connection: Connection, study: Study) -> RecordsOf:
    return lambda cell: load_case_records(connection, study, cell.position).records()


def participants_of(
    connection: Connection, study: Study, newest_evidence: int
) -> HumanFactors | None:
    """It is worked out again only when more has come in."""
    return kept(
        study.remembered,
        "participants",
        basis=newest_evidence,
        make=lambda: human_factors(study.dossier, records_in(connection, study)),
    )
