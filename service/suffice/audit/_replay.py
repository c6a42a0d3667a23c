"""Recomputes each cell's final result, and every change of its decision, from the entries.

The guarantee and the doubts take no sampler, so they are always recomputed. The rest is only with
`--replay`. Each assessment is held to the rules of the engine that it states.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from suffice._errors import TamperedError
from suffice.audit._case import Alternative, Case, Finding, Numbered
from suffice.audit._dossier import DOSSIER_TYPES, Dossier
from suffice.audit._readings import Readings
from suffice.doubts._doubt import FIRST_ENGINE
from suffice.items._plan import Cell
from suffice.items._result import Guarantee, Result
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import Entry

_ERRORS_ALLOWED = 5.0
"""Another machine makes other draws, so results are compared within their Monte Carlo error."""
_ROUNDING = 1e-4
_UNCONVERGED = 0.05
_FIGURES = (
    *("converged", "passes", "intervals", "mean", "method"),
    *("found", "hits", "mode", "interval", "a_at_twice_the_bound"),
)
_DESCRIPTIVE = ("statistics", "log_statistics")


class Replay:
    def __init__(
        self, plan_entry: Entry, readings: Readings, declared: Mapping[str, int], *, in_full: bool
    ) -> None:
        self._acts = [plan_entry]
        self._readings, self._in_full = readings, in_full
        self._last: dict[tuple[str, str], tuple[int, Finding]] = {}
        self._wanted: dict[int, Finding] = {}
        self._dossier_of = lru_cache(maxsize=1)(
            lambda n: Dossier(plan_entry, self._acts[1:n], declared=declared)
        )

    def add(self, entry: Entry, found: Finding | None) -> None:
        if found:
            before = self._last.get((found.item, found.condition))
            if found.decision != (before[1].decision if before else Decision.CONTINUE):
                self._wanted[entry.index] = found
            self._last[found.item, found.condition] = (entry.index, found)
        elif entry.type == "signature":  # What was signed is checked, whatever came after it.
            self._wanted |= dict(self._last.values())
        elif entry.type in DOSSIER_TYPES:
            self._acts.append(entry)

    def run(self) -> int:
        """Returns the number of assessments that were recomputed."""
        wanted = sorted((self._wanted | dict(self._last.values())).items())
        for index, logged in wanted:
            if fault := self._fault(index, logged):
                cell = f"{logged.item} under {logged.condition}"
                raise TamperedError(f"entry {index}, an assessment of {cell}, is wrong: {fault}")
        return len(wanted)

    def _fault(self, index: int, logged: Finding) -> str | None:
        acts = [act.index for act in self._acts]
        # The prior's assessment is written with the plan or amendment that adds its cell.
        dossier = self._dossier_of(bisect_right(acts, logged.covers or index))
        cell = dossier.plan.cell(logged.item, logged.condition)
        case = dossier.case(cell.position) if logged.covers else Case(cell)
        records = case.corrected(self._readings.of(case, logged.covers))
        return self._other_result(case, logged, records) or _other_doubts(case, logged, records)

    def _other_result(self, case: Case, logged: Finding, records: Sequence[Numbered]) -> str | None:
        cell = case.cell
        if not self._in_full:
            return _other_guarantee(cell, logged, case.with_guarantee(logged, records).result)
        again = case.result(records, logged.covers, logged.version)
        if logged.retests != again.retests:
            return f"it has {logged.retests} retests, but the entries give {again.retests}"
        return (
            _difference(cell, logged, again)
            or _difference(cell, logged.without_exclusions, again.without_exclusions)
            or _difference(cell, logged.without_corrections, again.without_corrections)
            or _difference(case.original or cell, logged.original_plan, again.original_plan)
        )


def _other_doubts(case: Case, logged: Finding, records: Sequence[Numbered]) -> str | None:
    if logged.version < FIRST_ENGINE:  # Then the verdict works them out for itself.
        return None
    again = case.with_doubts(logged, records, logged.version)
    theirs, ours = (
        {doubt.id: doubt.model_dump(exclude={"message"}) for doubt in finding.doubts}
        for finding in (logged, again)
    )
    for doubt in (*again.doubts, *logged.doubts):
        if theirs.get(doubt.id) != ours.get(doubt.id):
            return f"the entries do not give the same doubts: {doubt.message}"
    same = logged.fingerprints == again.fingerprints
    return None if same else "its fingerprints are not what the entries give"


def _differing_figure(theirs: Result, ours: Result) -> str | None:
    """Among those that take no random numbers."""

    def close(first: Any, second: Any) -> bool:
        if isinstance(first, dict) and isinstance(second, dict):
            return all(close(value, second.get(name)) for name, value in first.items())
        if isinstance(first, list) and isinstance(second, list):
            return len(first) == len(second) and all(map(close, first, second))
        if isinstance(first, int | float) and isinstance(second, int | float):
            return math.isclose(first, second, rel_tol=1e-3, abs_tol=_ROUNDING)
        return bool(first == second)

    logged, again = theirs.model_dump(mode="json"), ours.model_dump(mode="json")
    names = [*_FIGURES * (ours.mcse == 0), *(name for name in _DESCRIPTIVE if logged.get(name))]
    return next((name for name in names if not close(logged.get(name), again.get(name))), None)


def _other_guarantee(cell: Cell, logged: Alternative, ours: Result) -> str | None:
    if logged.decision is Decision.PASS and not cell.item.stop_rule.allows(ours):
        return "it says pass, but the entries do not meet the guarantee"
    if "guarantee" not in logged.result.model_fields_set:  # It is from before there was one.
        return None
    theirs, again = (r.guarantee.model_dump() if r.guarantee else {} for r in (logged.result, ours))
    for name in Guarantee.model_fields:
        first, second = theirs.get(name), again.get(name)
        numbers = isinstance(first, float) and isinstance(second, float)
        if first != second and not (
            numbers and math.isclose(first or 0, second or 0, rel_tol=1e-5, abs_tol=1e-9)
        ):
            return f"its guarantee has {name} = {first}, but the entries give {second}"
    return None


def _difference(cell: Cell, logged: Alternative | None, again: Alternative | None) -> str | None:
    if logged is None or again is None:
        return None if logged is again else "it lacks a result, or has one that it should not"
    theirs, ours = logged.result, again.result
    if logged.n != again.n:
        return f"it has n = {logged.n}, but the entries give {again.n}"
    if name := _differing_figure(theirs, ours):
        return f"its {name} is not what the entries give"
    other_guarantee = _other_guarantee(cell, logged, ours)
    rule = cell.item.stop_rule
    if rule.fixed and logged.decision != again.decision:
        return f"it says {logged.decision}, but the entries give {again.decision}"
    if not (theirs.converged and ours.converged):
        if logged.decision is not Decision.CONTINUE and not rule.fixed:
            return f"it says {logged.decision}, but the result does not converge"
        if abs(theirs.a - ours.a) <= _UNCONVERGED:
            return other_guarantee
    # A forged error cannot buy more room than twice the real one.
    error = math.hypot(min(theirs.mcse, 2 * ours.mcse + _ROUNDING), ours.mcse)
    if not abs(theirs.a - ours.a) <= _ERRORS_ALLOWED * error + _ROUNDING:
        return f"it has a = {theirs.a:.4f}, but the entries give {ours.a:.4f}"
    borderline = ours.mcse > 0 and logged.decision == rule.decide(
        ours.model_copy(update={"a": theirs.a, "b": 1 - theirs.a, "mcse": max(theirs.mcse, 0)}),
        again.n,
    )
    if logged.decision != again.decision and not (borderline and again.decision != Decision.HELD):
        return f"it says {logged.decision}, but the entries give {again.decision}"
    return other_guarantee
