"""When a study may be concluded, and as what. The server and the verifier both ask here."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from suffice._errors import ConflictError
from suffice.audit._dossier import Dossier
from suffice.audit._signing import place_of
from suffice.audit._verdict import Verdict
from suffice.items._stop_rule import Decision

Outcome = Literal["complete", "not_passed"]

_CONCLUSIVE = (Decision.PASS, Decision.FAIL, Decision.INCONCLUSIVE, Decision.COMPLETE)
TERMS = ("follows_data", "outcome", "place")


class SoFar(NamedTuple):
    newest_evidence: int
    has_data: bool


def obstacles(verdict: Verdict) -> list[str]:
    """To concluding it as anything but not passed."""
    found = ["Results are still being recomputed"] * verdict.stale
    if verdict.decision not in _CONCLUSIVE and not verdict.may_be_complete:
        found.append(f"The study is at {verdict.decision}")
    if any(made.outcome == "pending" for made in verdict.corrections):
        found.append("A correction waits for a second person")
    return found + (verdict.human_factors.unexplained if verdict.human_factors else [])


def _outcome_of(verdict: Verdict, asked: str | None) -> Outcome | None:
    """What a conclusion now is called, where that is not simply the decision."""
    if asked == "not_passed":
        return "not_passed"
    if found := obstacles(verdict):
        more = f"; and {len(found) - 5:,} more" if found[5:] else ""
        raise ConflictError(
            f"there is nothing to conclude yet. {'; '.join(found[:5])}{more}. It can be concluded "
            f"as not passed at any time, with the outcome not_passed. {verdict.headline}"
        )
    return "complete" if verdict.may_be_complete else None


def terms_of(
    dossier: Dossier, verdict: Verdict, asked: Mapping[str, Any], *, by: str, so_far: SoFar
) -> dict[str, Any]:
    """The fields of a signature's entry that follow from the log before it."""
    if asked["action"] == "approve_protocol":
        return {"follows_data": so_far.has_data}
    if asked["action"] == "abandon":
        return {}
    outcome = _outcome_of(verdict, asked.get("outcome"))
    place = place_of(
        dossier, so_far.newest_evidence, by=by, meaning=asked["meaning"], outcome=outcome
    )
    return {name: value for name, value in (("outcome", outcome), ("place", place)) if value}
