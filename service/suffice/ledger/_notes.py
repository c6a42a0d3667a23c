"""Ed25519 keys and signatures in the C2SP signed-note format (c2sp.org/signed-note)."""

import base64
import hashlib
import hmac
import re
from dataclasses import dataclass
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

_ED25519 = b"\x01"
_DASH = "\N{EM DASH}"
_KEY = re.compile(r"([^\s+]+)\+([0-9a-f]{8})\+([A-Za-z0-9+/]{44})")
_SIGNATURE = re.compile(rf"{_DASH} ([^\s+]+) ((?:[A-Za-z0-9+/]{{4}})+(?:[A-Za-z0-9+/=]{{4}}))")
_PRIVATE = "PRIVATE+KEY+"


class NoteError(ValueError):
    """A note or a key is malformed, or a signature does not verify."""


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def from_base64(text: str) -> bytes:
    return base64.b64decode(text, validate=True)


def _parse_key(text: str) -> tuple[str, bytes, bytes]:
    """The name, the key id and the 32 bytes of the key."""
    match = _KEY.fullmatch(text.strip())
    key = base64.b64decode(match[3]) if match else b""
    if not match or key[:1] != _ED25519:
        raise NoteError("not an Ed25519 key of the form name+id+key")
    return match[1], bytes.fromhex(match[2]), key[1:]


def _check_text(text: str) -> None:
    if not text.endswith("\n") or re.search(r"[\x00-\x09\x0b-\x1f]", text):
        raise NoteError("a note ends with a newline and has no other control character")


@dataclass(frozen=True)
class VerifierKey:
    name: str
    public: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        name, key_id, public = _parse_key(text)
        key = cls(name, public)
        if key.id != key_id:
            raise NoteError("the key's id does not match its name and bytes")
        return key

    @property
    def id(self) -> bytes:
        return hashlib.sha256(self.name.encode() + b"\n" + _ED25519 + self.public).digest()[:4]

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{to_base64(_ED25519 + self.public)}"

    def verify(self, note: str) -> str:
        """Returns the text that this key signed. Other keys' signatures are passed over."""
        _check_text(note)
        text, blank, lines = note[:-1].rpartition("\n\n")
        matches = [_SIGNATURE.fullmatch(line) for line in lines.split("\n")]
        if not blank or not all(matches):
            raise NoteError("a note ends with a blank line and its signature lines")
        try:
            signatures = [base64.b64decode(m[2]) for m in matches if m and m[1] == self.name]
            ours = [signature[4:] for signature in signatures if signature[:4] == self.id]
            for signature in ours:
                key = Ed25519PublicKey.from_public_bytes(self.public)
                key.verify(signature, f"{text}\n".encode())
        except (InvalidSignature, ValueError) as error:
            raise NoteError(f"the signature of {self.name} does not match the note") from error
        if not ours:
            raise NoteError(f"the note has no signature by {self.name}+{self.id.hex()}")
        return f"{text}\n"


class SigningKey:
    def __init__(self, name: str, private: Ed25519PrivateKey) -> None:
        self._private = private
        self.verifier = VerifierKey(name, private.public_key().public_bytes_raw())

    @classmethod
    def generate(cls, name: str) -> Self:
        return cls(name, Ed25519PrivateKey.generate())

    @classmethod
    def parse(cls, text: str) -> Self:
        name, key_id, seed = _parse_key(text.removeprefix(_PRIVATE))
        key = cls(name, Ed25519PrivateKey.from_private_bytes(seed))
        if not text.startswith(_PRIVATE) or key.verifier.id != key_id:
            raise NoteError("not a private key, or a damaged one")
        return key

    def secret_text(self) -> str:
        """In the form that Go's sumdb/note reads."""
        seed = to_base64(_ED25519 + self._private.private_bytes_raw())
        return f"{_PRIVATE}{self.verifier.name}+{self.verifier.id.hex()}+{seed}"

    def derive_secret(self, purpose: str) -> bytes:
        """A secret that all holders of this key share, and that does not give the key away."""
        return hmac.digest(self._private.private_bytes_raw(), purpose.encode(), "sha256")

    def sign(self, text: str) -> str:
        _check_text(text)
        signature = self.verifier.id + self._private.sign(text.encode())
        return f"{text}\n{_DASH} {self.verifier.name} {to_base64(signature)}\n"
