"""sigstore-python, which shares no code with Suffice, checks the checkpoints and the proofs."""

import base64
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from sigstore._internal.merkle import _hash_children, verify_merkle_inclusion
from sigstore._internal.rekor.checkpoint import SignedCheckpoint
from sigstore._internal.trust import Keyring
from sigstore.errors import VerificationError
from sigstore_models.common.v1 import PublicKey, PublicKeyDetails

from tests.examples import DROP, declaration, drop, drops, plan

SIZE = 13


@pytest.fixture
def log(service):
    service.register(plan(DROP))
    service.post(drops(SIZE - 2))
    return [entry.encode() for entry in service.entries()]


def signed_root(service, note):
    _, key_id, key = service.get("/verifier-key").text.split("+", 2)
    public = Ed25519PublicKey.from_public_bytes(base64.b64decode(key)[1:])
    der = public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    trusted = PublicKey(raw_bytes=base64.b64encode(der), key_details=PublicKeyDetails.PKIX_ED25519)
    parsed = SignedCheckpoint.from_text(note)
    parsed.signed_note.verify(Keyring([trusted]), bytes.fromhex(key_id))
    return parsed.checkpoint.log_size, bytes.fromhex(parsed.checkpoint.log_hash)


def proof_of(service, kind, **query):
    proof = service.get(f"/studies/s/proofs/{kind}", **query).json()
    return list(map(base64.b64decode, proof["hashes"])), *signed_root(service, proof["checkpoint"])


def test_every_inclusion_proof(service, log):
    def check(entry, index, size):
        hashes, signed_size, root = proof_of(service, "inclusion", index=index, size=size)
        proof = SimpleNamespace(
            log_index=index, tree_size=signed_size, hashes=hashes, root_hash=root
        )
        inner = SimpleNamespace(inclusion_proof=proof, canonicalized_body=entry)
        verify_merkle_inclusion(SimpleNamespace(_inner=inner))

    for size in (1, 8, SIZE):
        for index in range(size):
            check(log[index], index, size)
    with pytest.raises(VerificationError):
        check(log[3] + b" ", 3, SIZE)
    with pytest.raises(VerificationError):
        signed_root(service, service.get("/studies/s/checkpoint").text.replace("\n13\n", "\n12\n"))


def test_every_consistency_proof(service, log):
    """sigstore has no verifier for these, so this follows RFC 9162, 2.1.4.2, on its hashing."""
    for old_size in range(1, SIZE):
        _, _, old_root = proof_of(service, "inclusion", index=0, size=old_size)
        hashes, _, new_root = proof_of(service, "consistency", old_size=old_size)
        path = [old_root, *hashes] if old_size.bit_count() == 1 else hashes
        first, second = old_size - 1, SIZE - 1
        while first & 1:
            first, second = first >> 1, second >> 1
        old = new = path[0]
        for node in path[1:]:
            if first & 1 or first == second:
                old, new = _hash_children(node, old), _hash_children(node, new)
                while first and not first & 1:
                    first, second = first >> 1, second >> 1
            else:
                new = _hash_children(new, node)
            first, second = first >> 1, second >> 1
        assert (old, new, second) == (old_root, new_root, 0)


def test_a_proof_of_what_is_not_there_is_refused(service, log):
    for query in ("inclusion?index=13", "inclusion?index=0&size=14", "consistency?old_size=0"):
        assert service.admin.get(f"/api/v1/studies/s/proofs/{query}").status_code == 422


def test_the_log_can_be_filtered_and_paged(service, log):
    def indexes(**query):
        page = service.get("/studies/s/log", **query).json()
        return [entry["index"] for entry in page["entries"]], page["next"]

    service.act("device-tests", **declaration(3))
    service.act("device-test-ends", id="T3", outcome="aborted")
    service.post(drop(20))
    assert indexes(subject="D3") == ([5, 13, 14], None)
    assert indexes(type="measurement", limit=2, start=11) == ([11, 12], 15)
    assert indexes(actor="suffice") == ([1], None)
    last = service.entries()[-1].split('"time":"')[1][:27]
    assert indexes(since=last) == ([15], None)
    assert indexes(until=last, start=14, since="0001-01-01T00:00:00+09:00") == ([14], None)
    assert service.admin.get("/api/v1/studies/s/log?actor=%00").status_code == 422
