"""A log's size and root, as the text of a C2SP checkpoint (c2sp.org/tlog-checkpoint)."""

from dataclasses import dataclass

from suffice.ledger._notes import SigningKey, to_base64


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes

    def signed(self, key: SigningKey) -> str:
        return key.sign(f"{self.origin}\n{self.size}\n{to_base64(self.root)}\n")
