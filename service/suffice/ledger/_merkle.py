"""The Merkle tree of RFC 6962, section 2.1.

A tree of n leaves is a row of perfect subtrees, one for each set bit of n. Appending a leaf
completes the subtrees that end with it: itself, and on average one more. A store that keeps those
hashes beside each leaf can give any root or proof from O(log n) of them, and never changes one.
"""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

HASH_SIZE = 32


class Subtree(NamedTuple):
    """The perfect subtree of 2^height leaves that ends with leaf `last`."""

    last: int
    height: int


def leaf_hash(entry: bytes) -> bytes:
    return hashlib.sha256(b"\x00" + entry).digest()


def _node_hash(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\x01" + left + right).digest()


def subtrees(*, start: int = 0, end: int) -> list[Subtree]:
    """The perfect subtrees that make up a node's leaves, `start` to `end`, the largest first."""
    found = []
    while start < end:
        height = (end - start).bit_length() - 1
        start += 1 << height
        found.append(Subtree(start - 1, height))
    return found


def root_of(hashes: Sequence[bytes]) -> bytes:
    """From the hashes of `subtrees`."""
    if not hashes:
        return hashlib.sha256().digest()
    root = hashes[-1]
    for left in reversed(hashes[:-1]):
        root = _node_hash(left, root)
    return root


class Frontier:
    """All that an append needs to know of a tree: its size and the hashes of its `subtrees`."""

    def __init__(self, size: int = 0, hashes: Iterable[bytes] = ()) -> None:
        self.size = size
        self._hashes = list(hashes)
        if len(self._hashes) != size.bit_count():
            raise ValueError(f"a tree of {size} leaves has {size.bit_count()} perfect subtrees")

    def append(self, entry: bytes) -> list[bytes]:
        """Returns the hashes of the subtrees that end with this entry, by height."""
        completed = [top := leaf_hash(entry)]
        self.size = size = self.size + 1
        while not size & 1:
            completed.append(top := _node_hash(self._hashes.pop(), top))
            size >>= 1
        self._hashes.append(top)
        return completed

    def root(self) -> bytes:
        return root_of(self._hashes)
