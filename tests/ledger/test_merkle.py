import pytest
from hypothesis import given
from hypothesis import strategies as st

from suffice.ledger._merkle import Frontier, leaf_hash, root_of, subtrees
from suffice.ledger._proofs import consistency_proof, inclusion_proof
from tests import naive_tree
from tests.shared import reference


class Stored:
    """Keeps what a store keeps: the hashes that each append returns."""

    def __init__(self, entries):
        frontier = Frontier()
        self.completed = [frontier.append(entry) for entry in entries]

    def hashes(self, leaves):
        return [self.completed[i][h] for i, h in subtrees(start=leaves.start, end=leaves.stop)]

    def nodes(self, proof):
        return [root_of(self.hashes(leaves)) for leaves in proof]


def test_hashes_and_proofs_match_the_public_vectors():
    vectors = reference("rfc6962.json")
    leaves = [bytes.fromhex(leaf) for leaf in vectors["leaves"]]
    stored = Stored(leaves)
    assert [leaf_hash(leaf).hex() for leaf in leaves] == vectors["leaf_hashes"]
    roots = stored.nodes(range(size) for size in range(len(leaves) + 1))
    assert [root.hex() for root in roots] == vectors["roots_by_size"]
    for case in vectors["inclusion"]:
        proof = inclusion_proof(index=case["index"], size=case["size"])
        assert [node.hex() for node in stored.nodes(proof)] == case["proof"]
    for case in vectors["consistency"]:
        proof = consistency_proof(old_size=case["old_size"], new_size=case["new_size"])
        assert [node.hex() for node in stored.nodes(proof)] == case["proof"]


@given(st.lists(st.binary(max_size=3), min_size=1, max_size=70), st.data())
def test_a_tree_resumed_from_stored_hashes_equals_the_recursive_definition(entries, data):
    cut = data.draw(st.integers(1, len(entries)))
    stored = Stored(entries)
    resumed = Frontier(cut, stored.hashes(range(cut)))
    for entry in entries[cut:]:
        resumed.append(entry)
    assert resumed.root() == naive_tree.root(entries)
    inclusion = inclusion_proof(index=cut - 1, size=len(entries))
    assert stored.nodes(inclusion) == naive_tree.path(cut - 1, entries)
    consistency = consistency_proof(old_size=cut, new_size=len(entries))
    assert stored.nodes(consistency) == naive_tree.subproof(cut, entries)


@given(st.integers(0, 2**53))
def test_an_append_needs_one_stored_hash_for_each_set_bit_of_the_size(size):
    assert len(subtrees(end=size)) == bin(size).count("1")


def test_a_frontier_with_a_hash_missing_is_refused():
    with pytest.raises(ValueError, match="2 perfect subtrees"):
        Frontier(3, [bytes(32)])
