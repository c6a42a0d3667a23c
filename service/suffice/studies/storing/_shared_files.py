"""Tells a study's log when another study has taken rows that one of its imports left out.

An export holds one study, so only an entry of its own can show the verifier where they went.
"""

from collections.abc import Sequence

from sqlalchemy import select

from suffice.doubts._files import takes_from
from suffice.ledger._entries import SERVICE, Entry, body_of
from suffice.store._log import Appender, Log, find_log
from suffice.store._store import Store
from suffice.store._tables import entries

_TOLD = ("sha256", "where", "left_out")
_IMPORTS = select(entries.c.log_id, entries.c.entry).where(entries.c.type == "import")


def note_shared_files(store: Store, log: Log, imports: Sequence[Entry]) -> None:
    """After they are committed, since no transaction holds the locks of two studies."""
    # Of two imports that share a file out, each leaves something to the other.
    ours = {entry.body["sha256"]: entry.body for entry in imports if entry.body.get("left_out")}
    if not ours:
        return
    with store.database.read() as connection:
        rows = connection.execute(_IMPORTS.where(entries.c.log_id != log.id))
        found = [(id_, body) for id_, entry in rows if (body := body_of(entry))["sha256"] in ours]
        others = [(other, body) for id_, body in found if (other := find_log(connection, id_))]
    for other, theirs in others:
        sides = [(log, ours[theirs["sha256"]]), (other, theirs)]
        for (told, leaving), (taker, taking) in (sides, sides[::-1]):
            if takes_from(taking, leaving):
                body = {name: taking[name] for name in _TOLD if name in taking}
                sheet = {"sheet": taking.get("options", {}).get("sheet")}
                with store.database.write() as connection:
                    body |= {"options": sheet, "registered_at": taker.id}
                    Appender(connection, told, SERVICE).add("import_elsewhere", [body])
