"""Rehashes a log entry by entry, and holds it against signed checkpoints."""

import json
from collections import defaultdict
from collections.abc import Iterable

from suffice._errors import TamperedError, UnreadableError
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Entry, decode_entry
from suffice.ledger._keyring import Keyring
from suffice.ledger._merkle import Frontier
from suffice.ledger._notes import NoteError


def open_checkpoint(note: str, key: Keyring, source: str) -> Checkpoint:
    try:
        return Checkpoint.opened(note, key)
    except NoteError as error:
        raise TamperedError(f"{source}: {error}") from error


def checkpoints_in(text: str, key: Keyring, source: str) -> list[Checkpoint]:
    """A checkpoint as it was served, or receipts as JSON, one after another or in a list."""
    text, notes = text.strip(), []
    if not text.startswith(("{", "[")):
        return [open_checkpoint(text + "\n", key, source)]
    try:
        position = 0
        while position < len(text):
            value, position = json.JSONDecoder().raw_decode(text, position)
            notes += [r["checkpoint"] for r in (value if isinstance(value, list) else [value])]
            while text[position : position + 1].isspace():
                position += 1
        if not notes or not all(isinstance(note, str) for note in notes):
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UnreadableError(f"{source} holds neither a checkpoint nor receipts") from error
    return [open_checkpoint(note, key, source) for note in notes]


class Chain:
    def __init__(self, name: str, origin: str, checkpoints: Iterable[Checkpoint]) -> None:
        self._name, self._origin = name, origin
        self._frontier = Frontier()
        self._vouched = 0
        self.before_signature: Checkpoint | None = None
        """The tree as it stood before the newest entry of type `signature`."""
        self._roots: dict[int, set[bytes]] = defaultdict(set)
        for checkpoint in checkpoints:
            if checkpoint.origin != origin:
                raise TamperedError(f"a checkpoint is of {checkpoint.origin}, not of {origin}")
            self._roots[checkpoint.size].add(checkpoint.root)

    @property
    def size(self) -> int:
        return self._frontier.size

    def add(self, raw: bytes, claimed_hashes: bytes) -> Entry:
        """`claimed_hashes` begin with the leaf's. They prove nothing, but locate a bad entry."""
        index = self.size
        try:
            entry = decode_entry(raw)
        except ValueError as error:
            raise TamperedError(f"entry {index} cannot be read: {error}") from error
        if (entry.log, entry.index) != (self._name, index):
            raise TamperedError(
                f"entry {index} is missing or out of place: entry {entry.index} of {entry.log} "
                "stands there"
            )
        if entry.type == "signature":
            self.before_signature = Checkpoint(self._origin, index, self._frontier.root())
        hashes = b"".join(self._frontier.append(raw))
        if not claimed_hashes or not hashes.startswith(claimed_hashes):
            raise TamperedError(f"entry {index} does not match its hash")
        if roots := self._roots.pop(self.size, None):
            if roots != {self._frontier.root()}:
                raise TamperedError(
                    f"the log does not match a signed checkpoint of {self.size} entries: it was "
                    f"changed from entry {self._vouched} to entry {index}"
                )
            self._vouched = self.size
        return entry

    def finish(self) -> None:
        if self._roots or not self.size:
            raise TamperedError(
                f"entry {self.size} is missing: the log ends there, but was signed with "
                f"{max(self._roots, default=1)} entries"
            )
