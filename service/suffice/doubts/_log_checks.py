"""The checks that look across a study's log. The server and the verifier feed the same class."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from suffice.doubts._doubt import Doubt
from suffice.doubts._files import file_doubts, rows_left_out
from suffice.doubts._refused import Refused
from suffice.items._fields import Output
from suffice.items._plan import Plan
from suffice.items._wording import counted
from suffice.ledger._entries import Entry

WATCHED_TYPES = ("refusal", "import", "import_elsewhere", "dismissal", "loss")


class Dismissed(Output):
    log_index: int
    by: str
    id: str
    reason: str


class RowsLeftOut(Output):
    """Of one import, whether or not they went to another cell or study."""

    log_index: int
    source: str
    where: str | None
    rows: int | None
    """None where an earlier release did not count them."""
    elsewhere: bool
    """They all did, or are marked for another cell."""


class Watched(NamedTuple):
    doubts: list[Doubt]
    dismissals: list[Dismissed]
    left_out: list[RowsLeftOut]
    losses: int
    refused_ids: list[str]


class _Reuse(NamedTuple):
    times: int
    first_number: int
    newest: int


class LogChecks:
    def __init__(self) -> None:
        self.refused = Refused()
        self._imports: list[Entry] = []
        self._losses: list[Entry] = []
        self._dismissals: list[Dismissed] = []
        self._reused: dict[str, _Reuse] = {}

    def copy(self) -> "LogChecks":
        other = LogChecks()
        vars(other).update({name: value.copy() for name, value in vars(self).items()})
        return other

    def add(self, entry: Entry) -> None:
        """One of the `WATCHED_TYPES`."""
        body: dict[str, Any] = entry.body
        if entry.type == "refusal":
            self.refused.refusal(entry, self._imports)
        elif entry.type == "loss":
            self._losses.append(entry)
        elif entry.type == "dismissal":
            by = {"log_index": entry.index, "by": entry.actor.name}
            self._dismissals.append(Dismissed(**by, id=body["id"], reason=body["reason"]))
            if "reading" in body:
                self.refused.missing(entry.index, body["reading"])
        else:
            self._imports.append(entry)
            if entry.type == "import":
                self.refused.imported(entry)

    def reuse(self, index: int, station: str, number: int) -> None:
        """A measurement whose station had sent that number before."""
        times, first, _ = self._reused.get(station, (0, number, 0))
        self._reused[station] = _Reuse(times + 1, first, index)

    def findings(self, plan: Plan, accounted: Mapping[str, Sequence[range]]) -> Watched:
        doubts = [
            Doubt.of(
                "sequence_reused",
                f"station {station} has used {counted(times, 'numbers')} of its sequence again, "
                f"first number {first}. Two spools under one name hide each other's gaps; give "
                "each its own name, and check that each has sent all that it holds",
                newest,
                about=station,
            )
            for station, (times, first, newest) in sorted(self._reused.items())
        ]
        doubts += [*self.refused.doubts(accounted), *file_doubts(plan, self._imports)]
        if self._losses:
            last = self._losses[-1]
            message = (
                f"{last.body.get('station') or last.actor.name} holds a receipt for entries that "
                "this log does not have, as after a restore from a backup. Rigs send their own "
                "records again; check that every rig has, and redo the imports, entries by hand "
                "and decisions that were lost"
            )
            doubts.append(Doubt.of("lost_entries", message, last.index))
        return Watched(
            doubts,
            list(self._dismissals),
            self._left_out(plan),
            len(self._losses),
            self.refused.ids(),
        )

    def _left_out(self, plan: Plan) -> list[RowsLeftOut]:
        untaken = {entry.body["source"] for entry, _ in rows_left_out(plan, self._imports)}
        found = {}
        for entry in self._imports:
            body, left = entry.body, entry.body.get("left_out")
            if entry.type == "import" and (left or (left is None and body.get("where"))):
                found[body["source"], body.get("where")] = RowsLeftOut(
                    log_index=entry.index,
                    source=body["source"],
                    where=body.get("where"),
                    rows=sum(rows["rows"] for rows in left) if left else None,
                    elsewhere=body["source"] not in untaken,
                )
        return list(found.values())
