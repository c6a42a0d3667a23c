"""Results in words, for the page and the terminal alike."""

from collections import Counter
from collections.abc import Sequence

from suffice.items._status import CellStatus
from suffice.items._stop_rule import Decision


def probability_text(value: float) -> str:
    """Never rounded to a certainty."""
    if value > 0.999:
        return "> 0.999"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def headline(decision: Decision, cells: Sequence[CellStatus]) -> str:
    counts = Counter(cell.decision for cell in cells)
    noun = "cell" if len(cells) == 1 else "cells"
    parts = [f"{counts[Decision.PASS]} of {len(cells)} {noun} passed"]
    for count, words in (
        (counts[Decision.FAIL], "failed"),
        (counts[Decision.INCONCLUSIVE], "inconclusive"),
        (counts[Decision.HELD], "held"),
        (sum(cell.stale for cell in cells), "being recomputed"),
    ):
        if count:
            parts.append(f"{count} {words}")
    return f"{decision.value.capitalize()}: {', '.join(parts)}"
