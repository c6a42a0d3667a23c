"""The checks on a study's `import` entries."""

import hashlib
import heapq
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from suffice._errors import quoted
from suffice.doubts._copies import CHECK, under_two_conditions
from suffice.doubts._doubt import Doubt, some_of
from suffice.items._plan import Plan
from suffice.items._wording import counted
from suffice.ledger._entries import Entry

Body = Mapping[str, Any]

_SKETCHED_LINES, _SKETCHED_BYTES = 8, 1 << 18
_LONGEST_VALUE = 200
_NOT_WHAT_IS_READ = ("condition", "dates", "encoding")


def sketch_of(data: bytes) -> list[str]:
    """A few digests of a text's lines, most of which a mended copy has too."""
    if b"\0" in data[:1000]:
        return []
    lines = set(data[:_SKETCHED_BYTES].splitlines()) - {b""}
    digests = (hashlib.sha256(line).hexdigest()[:8] for line in lines)
    return heapq.nsmallest(_SKETCHED_LINES, digests)


def _plain(name: object) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def _where(body: Body) -> tuple[str, str] | None:
    column, _, value = (body.get("where") or "").partition("=")
    return (_plain(column), value.strip()) if column else None


def _items(body: Body) -> set[str]:
    return {cell["item"] for cell in body.get("cells", ())}


def _sheet(body: Body) -> object:
    return body.get("options", {}).get("sheet")


def _left_out(body: Body) -> list[Body]:
    """An earlier release logged only the `where`."""
    if "left_out" in body or not (where := _where(body)):
        return list(body.get("left_out", ()))
    return [{"column": where[0], "value": None, "rows": None}]


def _is_by_where(body: Body, rows: Body) -> bool:
    where = _where(body)
    return where is not None and where[0] == _plain(rows["column"])


def picks(other: Body, body: Body, rows: Body) -> bool:
    """Whether another import of the file asked for just the rows that this one left out."""
    if _is_by_where(body, rows):
        theirs, ours = _where(other), _where(body)
        if theirs is None or ours is None or theirs[0] != ours[0] or _sheet(other) != _sheet(body):
            return False
        if rows["rows"] is None:
            return theirs[1] != ours[1]
        return bool(theirs[1][:_LONGEST_VALUE] == rows["value"])
    return rows["column"] in ("sheet", "column") and not _leaves(other, rows)


def _leaves(body: Body, rows: Body) -> bool:
    named = (rows["column"], rows["value"])
    return any((theirs["column"], theirs["value"]) == named for theirs in _left_out(body))


def takes_from(other: Body, body: Body) -> bool:
    return any(picks(other, body, rows) for rows in _left_out(body))


def _is_taken(plan: Plan, body: Body, rows: Body, others: Sequence[Entry]) -> bool:
    cells = body.get("cells", ())
    own = {_plain(name) for cell in cells for name in cell.values()}
    names = {_plain(name) for name in (*plan.conditions, *(item.key for item in plan.items))}
    if cells and _plain(rows["value"]) in names - own:
        return True
    return any(
        picks(other.body, body, rows)
        or (
            other.type == "import"
            and _items(body) <= _items(other.body)
            and _sheet(other.body) == _sheet(body)
            and _where(other.body) in (None, _where(body))
            and not _leaves(other.body, rows)
            and not (_is_by_where(body, rows) and _where(other.body))
        )
        for other in others
    )


def rows_left_out(plan: Plan, entries: Sequence[Entry]) -> Iterator[tuple[Entry, list[Body]]]:
    """The imports with rows that went to no other cell or study, and those rows."""
    by_file: dict[str, list[Entry]] = {}
    for entry in entries:
        for name in (entry.body["sha256"], entry.body.get("source", "")):
            by_file.setdefault(name, []).append(entry)
    newest: dict[str, tuple[Entry, list[Body]]] = {}
    for entry in entries:
        body = entry.body
        if entry.type != "import" or not (left := _left_out(body)):
            continue
        # A later file of that name is the same one, grown. An earlier one may lack these rows.
        others = [e for e in by_file[body["sha256"]] if e is not entry]
        others += [e for e in by_file[body["source"]] if e.index > entry.index]
        left = [rows for rows in left if not _is_taken(plan, body, rows, others)]
        key = _about(body)
        if key not in newest or newest[key][1] != left:
            newest[key] = entry, left
    yield from (found for found in newest.values() if found[1])


def _about(body: Body) -> str:
    return f"{body['source']}/{_where(body)}/{sorted(_items(body))}"


def _described(body: Body, rows: Body) -> str:
    column, value, count = rows["column"], rows["value"], rows["rows"]
    if count is None:
        return f"all rows but those where {body['where']}"
    if value is None:
        return counted(count, "further rows")
    if _is_by_where(body, rows):
        return f"{counted(count, 'rows')} whose {column} is {quoted(value)}"
    if column == "row":
        return f"row {value}" if value.isdecimal() else f"{counted(count, 'rows')} {value}"
    return f"{counted(count, 'rows')} of {column} {quoted(value)}"


def _one_cell(body: Body) -> tuple[str, str] | tuple[None, None]:
    cells = body.get("cells", ())
    return (cells[0]["item"], cells[0]["condition"]) if len(cells) == 1 else (None, None)


def file_doubts(plan: Plan, entries: Sequence[Entry]) -> Iterator[Doubt]:
    """From the entries `import` and `import_elsewhere`, in the order of the log."""
    for entry, left in rows_left_out(plan, entries):
        body = entry.body
        yield Doubt.of(
            "rows_left_out",
            f"the import of {quoted(body['source'])} left out "
            f"{some_of([_described(body, rows) for rows in left])}, which no other cell or study "
            "has taken; import them, or say why they are no results of this test",
            entry.index,
            about=_about(body),
            cell=_one_cell(body),
        )
    imports = [entry for entry in entries if entry.type == "import" and entry.body["new"]]
    yield from _imported_twice(imports)
    disputed: dict[tuple[str, str], list[tuple[int, str]]] = {}
    for entry in imports:
        for one in entry.body.get("disputed", ()):
            disputed.setdefault((one["item"], one["condition"]), []).append(
                (entry.index, one["subject"])
            )
    for cell, found in disputed.items():
        yield Doubt.of(
            "disputed",
            f"OpenHTF failed {counted(len(found), 'readings')} that came in as good, of "
            f"{some_of([subject for _, subject in found])}; check whether its record holds the "
            "values that it judged, and whether its limits are the plan's",
            found[-1][0],
            cell=cell,
        )


def _imported_twice(imports: Sequence[Entry]) -> Iterator[Doubt]:
    """The very same bytes, read in the same way. That tells even where every subject passed."""
    known: dict[str, tuple[str, str]] = {}
    for entry in imports:
        body = entry.body
        options = {k: v for k, v in body.get("options", {}).items() if k not in _NOT_WHAT_IS_READ}
        how = f"{body['sha256']} {_where(body)} {sorted(options.items())}"
        cells = body.get("cells", ())
        earlier = dict(known) if len(cells) > 1 else known
        for cell in cells:
            item, condition = cell["item"], cell["condition"]
            source, before = earlier.get(f"{how} {item}", (body["source"], condition))
            known.setdefault(f"{how} {item}", (source, before))
            if before != condition and len(cells) == len(_items(body)):
                yield under_two_conditions(item, before, condition, entry.index)
            elif source != body["source"]:
                message = (
                    f"the file {quoted(source)} was imported again as {quoted(body['source'])}; "
                    "check whether its results now count twice"
                )
                yield Doubt.of(CHECK, message, entry.index, cell=(item, condition))
