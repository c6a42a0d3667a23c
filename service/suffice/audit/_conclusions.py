"""When a study may be concluded, and as what. The server and the verifier both ask here."""

from typing import Literal

from suffice._errors import ConflictError
from suffice.audit._verdict import Verdict
from suffice.items._stop_rule import Decision

Outcome = Literal["complete", "not_passed"]

_CONCLUSIVE = (Decision.PASS, Decision.FAIL, Decision.INCONCLUSIVE, Decision.COMPLETE)


def obstacles(verdict: Verdict) -> list[str]:
    """To concluding it as anything but not passed."""
    found = ["Results are still being recomputed"] * verdict.stale
    if verdict.decision not in _CONCLUSIVE and not verdict.may_be_complete:
        found.append(f"The study is at {verdict.decision}")
    if any(made.outcome == "pending" for made in verdict.corrections):
        found.append("A correction waits for a second person")
    return found + (verdict.human_factors.unexplained if verdict.human_factors else [])


def outcome_of(verdict: Verdict, asked: str | None) -> Outcome | None:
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
