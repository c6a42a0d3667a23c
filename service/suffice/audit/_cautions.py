"""What the headline says of the plan and of the study's past, besides its counts."""

from collections.abc import Iterator, Sequence

from suffice.audit._case import Finding
from suffice.audit._dossier import Dossier
from suffice.items._assessment import weaknesses
from suffice.items._wording import counted

_MOST_NAMED = 3


def _named(names: Sequence[str]) -> str:
    more = f" and {counted(len(names) - _MOST_NAMED, 'others')}" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def cautions(dossier: Dossier, findings: Sequence[Finding], *, concluded: bool) -> Iterator[str]:
    ends = [s.decision == "fail" or s.outcome == "not_passed" for s in dossier.signatures]
    failed = [s for s, bad in zip(dossier.signatures, ends, strict=True) if bad]
    failed = [signature for signature in failed if signature.action == "conclude"]
    if failed and not (concluded and ends[-1]):
        as_what = "failed" if any(s.decision == "fail" for s in failed) else "not passed"
        yield f"It was earlier concluded as {as_what}"
    elif (not concluded or dossier.signatures[-1].decision != "inconclusive") and any(
        (s.action, s.decision) == ("conclude", "inconclusive") for s in dossier.signatures
    ):
        yield "It was earlier concluded as inconclusive"

    # Raising max_n once the data is in does not undo having gone past it.
    past = {
        str(cell): None
        for cell in (*dossier.plan.cells, *dossier.original)
        if cell.item.max_n is not None and findings[cell.position].n > cell.item.max_n
    }
    if past:
        yield f"Testing went past max_n in {_named(list(past))}"

    weak: dict[str, dict[str, None]] = {}
    for cell in {(c.item.key, c.content): c for c in dossier.plan.cells if c.item.decides}.values():
        for weakness in weaknesses(cell):
            weak.setdefault(weakness, {})[cell.item.key] = None
    if weak:
        parts = (f"{weakness} for {_named(list(items))}" for weakness, items in weak.items())
        yield f"Weak plan: {'; '.join(parts)}"
