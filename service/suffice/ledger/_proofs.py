"""Which nodes make up the proofs of RFC 6962, sections 2.1.1 and 2.1.2.

A proof is a list of nodes, each given as its range of leaves. `_merkle.subtrees` says which stored
hashes make up such a node, and `_merkle.root_of` joins them.
"""


def _split(leaves: range) -> tuple[range, range]:
    left = 1 << ((len(leaves) - 1).bit_length() - 1)
    return leaves[:left], leaves[left:]


def inclusion_proof(*, index: int, size: int) -> list[range]:
    if not 0 <= index < size:
        raise ValueError(f"a tree of {size} leaves has no leaf {index}")
    node, proof = range(size), []
    while len(node) > 1:
        left, right = _split(node)
        node, sibling = (left, right) if index in left else (right, left)
        proof.append(sibling)
    return proof[::-1]


def consistency_proof(*, old_size: int, new_size: int) -> list[range]:
    if not 0 < old_size <= new_size:
        raise ValueError(f"a tree of {new_size} leaves cannot extend one of {old_size}")
    node, proof = range(new_size), []
    while node.stop != old_size:
        left, right = _split(node)
        node, sibling = (left, right) if old_size <= left.stop else (right, left)
        proof.append(sibling)
    if node.start > 0:  # Otherwise it is the old root, which the verifier has.
        proof.append(node)
    return proof[::-1]
