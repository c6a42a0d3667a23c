"""What participants are asked to do, and how it goes, in the words of human-factors work."""

from typing import Literal, NamedTuple

TaskOutcome = Literal["success", "difficulty", "close_call", "use_error"]
OUTCOME_NAMES: dict[TaskOutcome, str] = {
    "success": "Success",
    "difficulty": "Difficulty",
    "close_call": "Close call",
    "use_error": "Use error",
}


class Task(NamedTuple):
    critical: bool
    risk_id: str | None


class Attempt(NamedTuple):
    outcome: TaskOutcome
    observed: str | None
    said: str | None
