import json

import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from suffice.ledger._entries import Actor, canonical, encode_entry

PLACE = {"log": "studies/s", "index": 7, "time": "2026-01-02T03:04:05.000006Z"}


def test_the_bytes_of_format_1():
    body = canonical({"value": 10.0, "id": "é\n"})
    entry = encode_entry(**PLACE, actor=Actor("Rig 1", "rig", "ab"), entry_type="t", body=body)
    assert entry.decode() == (
        '{"actor":{"key":"ab","name":"Rig 1","role":"rig"},"body":{"id":"é\\n","value":10},'
        '"format":1,"index":7,"log":"studies/s","time":"2026-01-02T03:04:05.000006Z","type":"t"}'
    )


@given(st.dictionaries(st.text(), st.text() | st.floats(-1e15, 1e15) | st.none()), st.text())
def test_a_whole_entry_is_canonical_json(body, name):
    entry = encode_entry(**PLACE, actor=Actor(name, "local"), entry_type="t", body=canonical(body))
    assert json.loads(entry)["body"] == body
    assert rfc8785.dumps(json.loads(entry)) == entry
