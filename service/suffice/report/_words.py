"""What pages and charts call things."""

import re
from datetime import datetime

from suffice.audit._verdict import Verdict
from suffice.items._plan import Plan
from suffice.items._status import CellStatus

STATES = {
    "pass": "Pass",
    "continue": "Continue",
    "hopeless": "Stop",
    "held": "Held",
    "fail": "Fail",
    "inconclusive": "Inconclusive",
    "complete": "Complete",
    "not_passed": "Not passed",
    "estimate": "Estimate",
    "stale": "Recomputing",
    "error": "Not computed",
}
CANNOT_FORGET = "Leave out names and other personal data: the log cannot forget."
_PLAINER = {
    "cell": "test{s}",
    "concession": "counted as failed",
    "refusal": "submission{s} turned away",
}
_COUNTED = re.compile(rf"(\d (?:other )?)({'|'.join(_PLAINER)})(s?)\b")


def plain_headline(headline: str) -> str:
    """The log's headline, in the words of docs/glossary.md."""
    return _COUNTED.sub(lambda found: found[1] + _PLAINER[found[2]].format(s=found[3]), headline)


def state_of(cell: CellStatus) -> str:
    """A key of `STATES`."""
    if getattr(cell, "error", None):
        return "error"
    if cell.stale or not cell.decides:
        return "stale" if cell.stale else "estimate"
    return "hopeless" if cell.is_hopeless else cell.decision.value


def study_state(verdict: Verdict) -> str:
    if verdict.state == "concluded" and (outcome := verdict.signatures[-1].outcome):
        return "complete" if outcome == "complete" else "not_passed"
    return "hopeless" if verdict.no_chance else verdict.decision.value


def moment_text(time: str) -> str:
    try:
        return datetime.fromisoformat(time).strftime("%Y-%m-%d %H:%M:%S UTC")
    except ValueError:  # A damaged log must still be shown.
        return time


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '?', '!')) else '.'}"


def by_hand(plan: Plan) -> tuple[str, str]:
    """The heading over a plan's `rule_tables`, and what they are for."""
    if any(item.stop_rule.guaranteed for item in plan.items):
        text = "A pass needs the guarantee, which can be checked in these tables, and the"
        return "The guarantee, by hand", f"{text} probability as well."
    return "The rule, by hand", "The decision can be checked with these tables."
