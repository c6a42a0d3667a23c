"""A log's size and root, as the text of a C2SP checkpoint (c2sp.org/tlog-checkpoint)."""

from dataclasses import dataclass
from typing import Self

from suffice.ledger._keyring import Keyring
from suffice.ledger._notes import NoteError, SigningKey, from_base64, to_base64


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes

    @classmethod
    def opened(cls, note: str, key: Keyring) -> Self:
        text = key.verify(note)
        try:
            origin, size, root, *_ = text.splitlines()
            return cls(origin, int(size), from_base64(root))
        except ValueError as error:
            raise NoteError("the note is not a checkpoint") from error

    def signed(self, key: SigningKey) -> str:
        return key.sign(f"{self.origin}\n{self.size}\n{to_base64(self.root)}\n")
