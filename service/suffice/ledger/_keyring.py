"""Signing keys that have followed each other. Both keys sign the note of a handover."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from suffice.ledger._notes import NoteError, SigningKey, VerifierKey

_TITLE = "suffice key handover"


def handover(old: SigningKey, new: SigningKey) -> str:
    text = f"{_TITLE}\n{old.verifier}\n{new.verifier}\n"
    return old.sign(text) + new.sign(text).removeprefix(f"{text}\n")


def _keys_of(note: str) -> tuple[VerifierKey, VerifierKey]:
    lines = note.split("\n")
    if len(lines) < 3 or lines[0] != _TITLE:
        raise NoteError("not the handover of a key")
    old, new = map(VerifierKey.parse, lines[1:3])
    for key in (old, new):
        key.verify(note)
    return old, new


@dataclass(frozen=True)
class Keyring:
    keys: tuple[VerifierKey, ...]
    """The oldest first."""

    @classmethod
    def around(cls, trusted: VerifierKey, handovers: Iterable[str]) -> Self:
        """With the keys before and after it. The handovers are in order."""
        pairs = list(map(_keys_of, handovers))
        keys = (pairs[0][0], *(new for _, new in pairs)) if pairs else (trusted,)
        if [old for old, _ in pairs] != list(keys[:-1]):
            raise NoteError("the handovers of keys do not follow on from each other")
        return cls(keys if trusted in keys else (trusted,))

    def since(self, key: VerifierKey) -> "Keyring":
        """A key that was retired may have been stolen, so it vouches for nothing new."""
        return Keyring(self.keys[self.keys.index(key) :])

    def verify(self, note: str) -> str:
        for key in self.keys[:-1]:
            with suppress(NoteError):
                return key.verify(note)
        return self.keys[-1].verify(note)
