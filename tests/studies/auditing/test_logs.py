"""The logs, as someone outside sees them."""

import base64
import json
from datetime import UTC, datetime

from suffice.access._keys import revoke_keys
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.ledger._notes import VerifierKey
from suffice.studies.auditing._anchors import anchor_checkpoints
from tests import naive_tree
from tests.examples import DROP, drop, drops, plan


def signed_size(service, checkpoint, log="/studies/s"):
    """Checks the signature, and the root against the log's entries."""
    text = VerifierKey.parse(service.get("/verifier-key").text).verify(checkpoint)
    origin, size, root = text.splitlines()
    entries = [entry.encode() for entry in service.entries(log)[: int(size)]]
    assert origin.endswith(log)
    assert base64.b64decode(root) == naive_tree.root(entries)
    return int(size)


def test_every_receipt_is_a_signed_prefix_of_the_log(service):
    service.register(plan(DROP))
    batches = [drops(count) for count in (1, 2, 6, 7, 20)]
    receipts = []
    for batch in batches:
        receipts.append(service.post(batch).json())
        service.work()
    entries = [json.loads(entry) for entry in service.entries()]
    for batch, receipt in zip(batches, receipts, strict=True):
        assert signed_size(service, receipt["checkpoint"]) > max(receipt["indexes"])
        assert [entries[i]["body"]["id"] for i in receipt["indexes"]] == [r["id"] for r in batch]
    assert signed_size(service, service.get("/studies/s/checkpoint").text) == len(entries)


def test_plans_measurements_and_assessments_are_entries_with_actor_and_time(service):
    start = datetime.now(UTC)
    service.register(plan(DROP))
    context = {"note": 'nul \0, "quotes", 温度', "z": [1e21, 0.1], "a": None}
    service.settled(drop(1, measured_at="1999-01-01T00:00:00+02:00", context=context))
    entries = [json.loads(entry) for entry in service.entries()]
    assert [(e["index"], e["type"], e["actor"]["name"], e["format"]) for e in entries] == [
        (0, "plan", "Ada", 1),
        (1, "assessment", "suffice", 1),
        (2, "measurement", "Ada", 1),
        (3, "assessment", "suffice", 1),
    ]
    assert all(start <= datetime.fromisoformat(e["time"]) <= datetime.now(UTC) for e in entries)
    assert entries[2]["body"]["context"] == context
    assert (entries[3]["body"]["covers"], entries[3]["body"]["engine"]["version"]) == (2, 4)


def test_each_study_has_its_own_log_which_is_served_in_pages(service):
    for key in "st":
        service.register(plan(DROP, key=key))
    service.post(drops(5))
    assert len(service.entries("/studies/t")) == 2
    page = service.get("/studies/s/log", start=3, limit=2).json()
    assert page["entries"] == [{"index": i, "entry": service.entries()[i]} for i in (3, 4)]
    assert service.get("/studies/s/log", start=7).json() == {"size": 7, "entries": [], "next": None}


def test_the_registry_holds_keys_studies_and_each_new_checkpoint_once(service):
    service.register(plan(DROP))
    token = service.token(Role.RIG, name="Rig 1")
    revoke_keys(service.store, SERVICE, "Rig 1")
    anchor_checkpoints(service.store)
    anchor_checkpoints(service.store)
    service.post(drop(1))
    anchor_checkpoints(service.store)

    texts = service.entries("/registry")
    entries = [json.loads(text) for text in texts]
    assert [entry["type"] for entry in entries] == [
        *("signing_key", "key_issued", "study", "key_issued", "key_revoked"),
        *("checkpoint", "checkpoint"),
    ]
    assert token not in "".join(texts)
    assert [signed_size(service, entry["body"]["checkpoint"]) for entry in entries[5:]] == [2, 3]
    plan_hash = naive_tree.root([service.entries()[0].encode()])
    assert base64.b64decode(entries[2]["body"]["plan_hash"]) == plan_hash
    assert signed_size(service, service.get("/registry/checkpoint").text, "/registry") == 7
