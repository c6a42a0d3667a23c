"""Which doubts stand: those with trouble that no answer has covered."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from suffice._errors import ConflictError
from suffice.audit._case import Finding
from suffice.audit._dossier import Dossier
from suffice.doubts._copies import copied_cells
from suffice.doubts._doubt import Doubt, one_of_each
from suffice.items._assessment import ENGINE_VERSION
from suffice.items._status import Hold


class Rules(NamedTuple):
    """Those under which a study is judged. A conclusion keeps the ones that it was signed under."""

    version: int = ENGINE_VERSION
    signed_at: int = 0


def rules_of(dossier: Dossier, newest_evidence: int) -> Rules:
    last = dossier.signatures[-1] if dossier.signatures else None
    if last and last.action == "conclude" and last.suffices and last.log_index > newest_evidence:
        return Rules(last.engine, last.log_index)
    return Rules()


def doubt_holds(
    dossier: Dossier, findings: Sequence[Finding], of_the_log: Iterable[Doubt], rules: Rules
) -> list[Hold]:
    covers = {doubt.id: finding.covers for finding in findings for doubt in finding.doubts}
    prints = zip(dossier.plan.cells, (finding.fingerprints for finding in findings), strict=True)
    own = (doubt for finding in findings for doubt in finding.doubts)

    def stands(doubt: Doubt) -> bool:
        """A correction changes records that an answer covered, so it must be given again."""
        corrected = dossier.corrected_at.get((doubt.item, doubt.condition), 0)
        newest = max(doubt.newest, corrected) if doubt.id in covers else doubt.newest
        return newest > dossier.answered.get(doubt.id, -1)

    return [
        Hold(
            kind="doubt",
            **doubt.model_dump(include={"id", "check", "message", "item", "condition"}),
            covers=max(doubt.newest, covers.get(doubt.id, 0)),
            beside_signature=doubt.since > rules.version and doubt.newest < rules.signed_at,
        )
        for doubt in one_of_each([*of_the_log, *copied_cells(prints), *own])
        if stands(doubt)
    ]


def answer_to(doubt: str, holds: Iterable[Hold]) -> dict[str, object]:
    """What a `doubt_review` entry says of the doubt that it answers."""
    for hold in holds:
        if hold.id == doubt:
            fields = {"check", "message", "item", "condition", "covers"}
            return {"doubt": doubt, **hold.model_dump(include=fields, exclude_none=True)}
    raise ConflictError.at("doubt", "no doubt with that id stands; see the status's holds")
