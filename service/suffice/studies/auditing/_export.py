"""Streams a study's export."""

from collections.abc import Iterator

from sqlalchemy import select

from suffice.audit._archive import write_archive
from suffice.ledger._merkle import HASH_SIZE
from suffice.store._log import checkpoint_of
from suffice.store._signer import handovers
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies.auditing._stamping import stamp_checkpoint, stamps_of
from suffice.studies.storing._study import Study, current

_PAGE = 1000
_PAGE_BYTES = 8_000_000


def export_study(store: Store, study: Study) -> Iterator[bytes]:
    """Up to one checkpoint. Entries never change, so no transaction waits on a slow reader."""
    with store.database.read() as connection:
        checkpoint = checkpoint_of(connection, study.log)
        notes = handovers(connection)
        excluded = set().union(*current(connection, study).dossier.excluded.values())
    if store.settings.tsa_url:
        stamp_checkpoint(store, study.log, checkpoint)
    with store.database.read() as connection:
        every = stamps_of(connection, study.log)
    stamps = {size: stamp for size, stamp in every.items() if size <= checkpoint.size}

    def rows() -> Iterator[tuple[bytes, bytes]]:
        start = 0
        while page := _page(store, study, range(start, checkpoint.size)):
            yield from ((entry, hashes[:HASH_SIZE]) for _, entry, hashes in page)
            start = page[-1][0] + 1

    return write_archive(checkpoint.signed(store.signing_key), rows, excluded, notes, stamps)


def _page(store: Store, study: Study, indexes: range) -> list[tuple[int, bytes, bytes]]:
    e, page, length = entries.c, [], 0
    query = select(e.log_index, e.entry, e.hashes).order_by(e.log_index).limit(_PAGE)
    query = query.where(e.log_id == study.id, e.log_index.between(indexes.start, indexes.stop - 1))
    with (
        store.database.read() as connection,
        connection.execute(query.execution_options(yield_per=100)) as rows,
    ):
        for index, entry, hashes in rows:
            page.append((index, entry, hashes))
            length += len(entry)
            if length > _PAGE_BYTES:
                break
    return page
