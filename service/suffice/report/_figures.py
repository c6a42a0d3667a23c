"""What is said of one result, on its page, in a notebook and in the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

from suffice.items._assessment import counted_readings
from suffice.items._display import Fact, Table
from suffice.items._item import Reading
from suffice.items._plan import Cell
from suffice.items._result import guarantee_facts
from suffice.items._status import CellStatus
from suffice.items._wording import counted, probability_text
from suffice.store._remembering import kept
from suffice.store._store import Store
from suffice.studies.status._chart_data import ChartData
from suffice.studies.status._data_rows import DataRow, data_rows, labels_of
from suffice.studies.storing._study import Study

_MOST_LOTS = 50


class Figures(NamedTuple):
    tables: list[Table]
    remarks: list[str]


def counted_subjects(shown: ChartData) -> list[list[Reading]]:
    return counted_readings(shown.cell, shown.events).by_subject


def figures_of(shown: ChartData, rows: Sequence[DataRow] = ()) -> Figures:
    """From the records, so that a result from any release has them."""
    item = shown.cell.item
    tables, remarks = item.figures(counted_subjects(shown), shown.cell.content)
    return Figures(tables + _by_lot(shown.cell, rows), remarks)


def cell_figures(store: Store, study: Study, shown: ChartData) -> Figures:
    """A page asks whenever any cell changes, but these change only with the cell's assessment."""
    return kept(
        study.remembered,
        f"figures of {shown.cell.position}",
        basis=getattr(shown.status, "assessed", None),
        make=lambda: figures_of(shown, data_rows(shown, labels_of(store, study, shown.cell))),
    )


def _by_lot(cell: Cell, rows: Sequence[DataRow]) -> list[Table]:
    lots: dict[str, dict[str, list[Reading]]] = {}
    for row in rows:
        if row.fate == "counted":
            subjects = lots.setdefault(row.labels.get("lot", ""), {})
            subjects.setdefault(row.record.subject, []).append(row.record.reading)
    if not any(lots):
        return []
    found = {
        name or "No lot given": cell.item.lot_figures(list(lots[name].values()))
        for name in sorted(lots)[:_MOST_LOTS]
    }
    note = "Of the readings that count. The decision is made on all lots together."
    note += f" These are the first {_MOST_LOTS} of {len(lots):,}." * (len(lots) > _MOST_LOTS)
    headings = ["Lot", *next(iter(found.values()))]
    return [Table("By lot", headings, [[name, *x.values()] for name, x in found.items()], note)]


def main_facts(cell: Cell, status: CellStatus) -> list[Fact]:
    """Those that the one verdict rests on."""
    item, result = cell.item, status.result
    facts = [Fact("Counted", counted(status.n, f"{item.subjects}s"))]
    if item.decides:
        facts.append(Fact("Rule", item.rule_text))
        if (test := result.fixed_test) and test.decides:
            facts.append(Fact("The fixed-size test, which decides", test.summary))
        else:
            text = probability_text(result.a) + ", before the newest records" * status.stale
            facts += [Fact("Probability that it holds", text)]
            facts += [Fact(label, f"{text}.") for label, text in guarantee_facts(result)]
        if crossing := getattr(status, "first_crossing", None):
            facts.append(Fact("Rule first met", f"{crossing.decision} at {crossing.n:,}"))
    facts += [Fact("Estimate", result.summary)] if result.summary else []
    return facts + item.facts(result)


def comparison_text(cell: Cell, status: CellStatus) -> str | None:
    """What a fixed-size test would have said, where none decides."""
    if not cell.item.decides or not (test := status.result.fixed_test) or test.decides:
        return None
    met = {True: "Would be met. ", False: "Would not be met. ", None: ""}[test.passed]
    return met + test.summary
