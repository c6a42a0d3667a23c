"""Cells in the terminal."""

from collections.abc import Sequence

from rich.text import Text

from suffice.cli._terminal import print_line, print_table
from suffice.items._status import CellStatus
from suffice.items._wording import probability_text

_STYLES = {"pass": "bold green", "fail": "bold red", "held": "yellow", "inconclusive": "yellow"}


def print_cells(cells: Sequence[CellStatus]) -> None:
    rows = [
        (
            cell.item,
            cell.condition,
            f"{cell.n:,}",
            "" if cell.stale else probability_text(cell.result.a),
            probability_text(cell.result.prior_a),
            Text("stale" if cell.stale else cell.decision.value, _STYLES.get(cell.decision, "")),
            cell.result.summary or "",
        )
        for cell in cells
    ]
    numbers = ("n", "a_N", "prior")
    print_table(("item", "condition", *numbers, "decision", "evidence"), rows, numbers=numbers)
    for cell in cells:
        for note in cell.notes:
            print_line(f"{cell.item} under {cell.condition}: {note}", "yellow")
