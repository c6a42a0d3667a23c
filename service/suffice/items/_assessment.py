"""From a cell's readings to its decision. The server and `suffice analyze` both come here."""

from collections.abc import Iterable
from dataclasses import dataclass

from suffice._errors import InvalidError
from suffice.items._item import Reading
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._stop_rule import Decision
from suffice.items._tally import Tally

ENGINE_VERSION = 1
"""Goes up whenever the same plan and data could give another result."""

_GENEROUS_PRIOR = 0.5


@dataclass(frozen=True)
class Assessment:
    n: int
    retests: int
    decision: Decision
    """The stop rule's. Holds are applied where it is shown."""
    result: Result


def assess(cell: Cell, records: Iterable[tuple[str, Reading]]) -> Assessment:
    """`records` are (subject, reading) in the order of their arrival."""
    item = cell.item
    tally = Tally()
    counted: dict[str, list[Reading]] = {}
    for subject, reading in records:
        if tally.add(item, subject, usable=item.unusable(reading) is None):
            counted.setdefault(subject, []).append(reading)

    result = item.result(list(counted.values()), content=cell.content)
    if result.prior_a > _GENEROUS_PRIOR:
        warning = (
            f"The prior alone gives {result.prior_a:.2f} for the requirement, so it favours a pass."
        )
        result = result.model_copy(update={"warnings": [*result.warnings, warning]})
    return Assessment(tally.n, tally.retests, item.stop_rule.decide(result, tally.n), result)


def assess_prior(cell: Cell) -> Assessment:
    """The assessment before any data. Refuses a prior that would decide the cell by itself."""
    item, assessment = cell.item, assess(cell, ())
    result = assessment.result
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
