"""From a cell's readings to its decision. The server and `suffice analyze` both come here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from suffice._errors import InvalidError
from suffice.items._item import Reading, Record, Scope
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._result import FixedTest, Result
from suffice.items._stop_rule import Decision
from suffice.items._tally import Tally

ENGINE_VERSION = 4
"""Goes up whenever the same plan and data could give another result."""

NEWEST_RULES = 3
"""The last version to change more than the sampler's draws, as a new check on the data does."""

CONCESSIONS_IN_ORDER = 3
"""From this version on, a concession has its place in the order of testing."""

_GENEROUS_PRIOR = 0.5
_LEAST_ALPHA, _LEAST_CONTENT = 0.9, 0.5


@dataclass(frozen=True)
class Assessment:
    n: int
    retests: int
    decision: Decision
    """The stop rule's. Holds are applied where it is shown."""
    result: Result


@dataclass(frozen=True)
class Counted:
    by_subject: list[list[Reading]]
    """In the order in which the subjects came to count."""
    subjects: list[str]
    tally: Tally
    scope: Scope
    disagreeing: list[str]
    """The subjects with a retest that says otherwise than their first reading."""


def counted_readings(cell: Cell, events: Sequence[Record | Change]) -> Counted:
    """From the cell's records and the changes to the study's problems, in the order of the log."""
    item, tally = cell.item, Tally()
    scope = item.in_scope(events)
    counted: dict[str, list[Reading]] = {}
    disagreeing = set()
    unusable = item.unusable
    for record in scope.records:
        usable, first = unusable(record.reading) is None, counted.get(record.subject)
        if tally.add(item, record.subject, usable=usable):
            (first or counted.setdefault(record.subject, [])).append(record.reading)
        elif usable and first and item.is_good(first[0]) != item.is_good(record.reading):
            disagreeing.add(record.subject)
    return Counted(list(counted.values()), list(counted), tally, scope, sorted(disagreeing))


def with_guarantee(cell: Cell, counted: Counted, result: Result) -> Result:
    """And with the advice to stop. Neither takes a sampler, so any reader can work them out."""
    item, subjects, a = cell.item, counted.by_subject, result.a if result.converged else None
    return result.model_copy(
        update={
            "guarantee": item.guarantee(subjects, content=cell.content),
            "no_chance": item.no_chance(subjects, content=cell.content, a=a),
        }
    )


def fixed_test_of(cell: Cell, counted: Counted, version: int = ENGINE_VERSION) -> FixedTest | None:
    subjects, plain = counted.by_subject, cell.item.reading_type.model_construct
    if version < CONCESSIONS_IN_ORDER:  # Then the test took a conceded trial for any failed one.
        subjects = [[plain(**vars(r)) if r.is_conceded else r for r in own] for own in subjects]
    return cell.item.fixed_test(subjects, content=cell.content)


def has_own_prior(cell: Cell) -> bool:
    """One that bears on its decision."""
    item: Any = cell.item
    return not item.stop_rule.fixed and vars(item.prior) != vars(type(item.prior)())


def weaknesses(cell: Cell) -> list[str]:
    """What makes a pass easier to get than a reader would expect."""
    item: Any = cell.item
    found = ["a prior other than the default"] * has_own_prior(cell)
    name = "confidence" if item.stop_rule.fixed else "alpha"
    if (level := getattr(item, name)) < _LEAST_ALPHA:
        found.append(f"{name} of {level:g}")
    if hasattr(item, "bad_share") and item.bad_share(cell.content) > 1 - _LEAST_CONTENT:
        found.append(f"a content of {1 - item.bad_share(cell.content):.6g}")
    return found


def assess(
    cell: Cell, events: Sequence[Record | Change], version: int = ENGINE_VERSION
) -> Assessment:
    item, counted = cell.item, counted_readings(cell, events)
    tally, scope, disagreeing = counted.tally, counted.scope, counted.disagreeing
    result = item.result(counted.by_subject, content=cell.content)
    warnings = [*scope.warnings, *result.warnings]
    if disagreeing:
        some = ", ".join(disagreeing[:5]) + (" and others" if len(disagreeing) > 5 else "")
        warnings.append(f"A retest disagrees with the first reading, which counts, for {some}.")
    if result.prior_a > _GENEROUS_PRIOR and not item.stop_rule.fixed:
        warnings.append(f"The prior alone gives {result.prior_a:.2f}, so it favours a pass.")
    elif has_own_prior(cell) and tally.n:
        warnings.append("The prior is not the default, so the result rests partly on the plan.")
    if item.max_n is not None and tally.n > item.max_n:
        warnings.append(f"Testing went on past the plan's max_n of {item.max_n:,}.")
    result = result.model_copy(
        update={
            "warnings": warnings,
            "reason": scope.unsettled or result.reason,
            "fixed_test": fixed_test_of(cell, counted, version),
        }
    )
    result = with_guarantee(cell, counted, result)
    return Assessment(tally.n, tally.retests, item.stop_rule.decide(result, tally.n), result)


def supplement(cell: Cell, result: Result) -> dict[str, Any]:
    """The fields, as JSON, that complete a result which `wants_supplement`."""
    fields: dict[str, Any] = to_jsonable_python(cell.item.supplement(result))
    return fields | {"wants_supplement": False}


def assess_prior(cell: Cell) -> Assessment:
    """The assessment before any data. Refuses a prior that would decide the cell by itself."""
    cell.item.check_for(cell.content)
    item, assessment = cell.item, assess(cell, ())
    result = assessment.result
    if item.stop_rule.fixed:
        return assessment
    if result.a > item.alpha:
        raise InvalidError.at(
            "prior",
            f"before any data, {cell} has a = {result.a:.4f}, above alpha ({item.alpha}); "
            "choose a more sceptical prior or a stricter requirement",
        )
    if result.b > item.beta and "min_n" not in item.model_fields_set:
        raise InvalidError.at(
            "min_n",
            f"before any data, {cell} has b = {result.b:.4f}, above beta ({item.beta}), so it "
            "would fail at once; state min_n, or raise beta",
        )
    return assessment
