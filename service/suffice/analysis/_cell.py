"""Assesses one cell from a table's readings, with no database."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

from suffice._errors import Fault, InvalidError, LimitError
from suffice._settings import Settings
from suffice.audit._case import Case, Numbered
from suffice.doubts._cell_checks import doubts_of
from suffice.files._hints import Hints
from suffice.files._readings import read_readings
from suffice.files._rows import Readings
from suffice.files._sheet import Sheet
from suffice.items._assessment import assess, assess_prior, supplement
from suffice.items._plan import DEFAULT_CONDITION, Cell, Plan, parse_plan
from suffice.items._status import CellStatus, Hold, standing

if TYPE_CHECKING:
    from suffice.studies.status._chart_data import ChartData


@dataclass(frozen=True)
class Analysed:
    plan: Plan
    readings: Readings
    status: CellStatus

    @cached_property
    def chart_data(self) -> "ChartData":
        from suffice.studies.assessing._retrospect import retrospect
        from suffice.studies.status._chart_data import ChartData, Course

        [cell], status = self.plan.cells, self.status
        records = [row.record for row in self.readings.records]
        numbered = [Numbered(place, str(place), record) for place, record in enumerate(records)]
        ends = [(0, status.result.prior_a), (status.n, status.result.a)]

        @cache
        def course() -> Course:
            return ends, retrospect(cell, list(records), [0, status.n])

        return ChartData(Case(cell), status, lambda: numbered, course)


def plan_of(fields: Mapping[str, object], content: object, settings: Settings) -> Plan:
    """Of one cell. It is checked as a server checks a plan, with the faults named as options."""
    document = {
        "key": "analysis",
        "conditions": {DEFAULT_CONDITION: content},
        "items": [{"key": "analysis", **{k: v for k, v in fields.items() if v is not None}}],
    }
    try:
        plan = parse_plan(document, settings)
        assess_prior(plan.cells[0])
    except InvalidError as error:
        faults = [Fault(_option(field), message) for field, message in error.faults]
        raise InvalidError.of(faults) from error
    return plan


def _option(field: str) -> str:
    if field.startswith("conditions"):
        return "--content"
    name, _, inner = field.removeprefix("items[0]").lstrip(".").partition(".")
    return f"--{name.replace('_', '-')} {inner}".strip() if name else ""


def analyze_sheet(plan: Plan, sheet: Sheet, hints: Hints, settings: Settings) -> Analysed:
    [cell] = plan.cells
    readings = read_readings(sheet, cell.item, hints)
    return Analysed(plan, readings, _status(cell, readings, settings))


def _status(cell: Cell, readings: Readings, settings: Settings) -> CellStatus:
    rows = readings.records
    records = [record for _, record, _ in rows]
    subjects = {record.subject for record in records}
    problems = {key for record in records for key in record.reading.problem_keys()}
    for what, count, setting in (
        ("subjects", len(subjects), cell.item.subject_limit),
        ("problems", len(problems), "max_problem_names"),
    ):
        if count > (limit := getattr(settings, setting)):
            raise LimitError(f"the file has {count:,} {what}", setting=setting, limit=limit)

    assessment = assess(cell, records)
    result = assessment.result
    if result.wants_supplement:
        result = type(result).model_validate(result.model_dump() | supplement(cell, result))
    numbered = [Numbered(place, str(place), record) for place, record in enumerate(records)]
    doubts = doubts_of(Case(cell).sample(numbered, len(records), assessment.decision))
    warnings = [*readings.warnings, *result.warnings, *(f"Doubt: {d.message}." for d in doubts)]
    result = result.model_copy(update={"warnings": warnings})
    holds = [
        Hold.on(cell, "unusable", f"row {row} is unusable: {why}", subject=record.subject)
        for row, record, _ in rows
        if (why := cell.item.unusable(record.reading))
    ]
    return CellStatus.of(
        cell,
        decision=standing(assessment.decision, stale=False, held=bool(holds)),
        stale=False,
        holds=holds,
        n=assessment.n,
        retests=assessment.retests,
        result=result,
    )
