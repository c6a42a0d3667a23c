"""Holds the server to its receipts. A log that was restored from a backup no longer matches."""

import json

from ._server import ForbiddenError, Server, TooLargeError, UnknownError
from ._spool import ClientError, Spool

_AT_ONCE = 200
_TIMEOUT_SECONDS = 30.0


def _origin_and_size(checkpoint: str) -> tuple[str, int]:
    origin, _, rest = checkpoint.partition("\n")
    size = rest.partition("\n")[0]
    return origin, int(size) if size.isdecimal() else 0


def promises_hold(spool: Spool, server: Server, station: str | None) -> bool:
    """If they do not, the server has logged that, and all that was sent is pending again."""
    through, notes = spool.promises()
    ours, left, size = list[str](), notes[::-1], _AT_ONCE
    while left:
        try:
            lost, foreign = _ask(server, left[:size], station)
        except TooLargeError:
            if size == 1:
                raise
            size = max(min(size, len(left)) // 2, 1)
            continue
        if lost:
            spool.promises_broken(through)
            return False
        ours += [note for place, note in enumerate(left[:size]) if place not in foreign]
        left = left[size:]
    if ours:
        spool.promises_kept(through, max(ours, key=_origin_and_size))
    return True


def _ask(server: Server, notes: list[str], station: str | None) -> tuple[bool, list[int]]:
    body = json.dumps({"checkpoints": notes, "station": station})
    try:
        reply = server.ask("/receipt-checks", body, expect="lost", timeout=_TIMEOUT_SECONDS)
    except (UnknownError, ForbiddenError):
        # A server of an earlier release, or a key that only reads. The log's size tells most.
        origin, size = _origin_and_size(
            server.ask("/checkpoint", expect="", timeout=_TIMEOUT_SECONDS)
        )
        if not size:
            raise ClientError("the server's checkpoint cannot be read") from None
        kept = list(map(_origin_and_size, notes))
        foreign = [place for place, (theirs, _) in enumerate(kept) if theirs != origin]
        return any(theirs == origin and promised > size for theirs, promised in kept), foreign
    return bool(reply["lost"]), reply["foreign"]
