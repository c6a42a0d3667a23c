import json
import random

import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from suffice.ledger._entries import Actor, canonical, encode_entries

PLACE = {"log": "studies/s", "start": 7, "time": "2026-01-02T03:04:05.000006Z"}


def test_the_bytes_of_format_1():
    body = canonical({"value": 10.0, "id": "é\n"})
    [entry] = encode_entries([body], **PLACE, actor=Actor("Rig 1", "rig", "ab"), entry_type="t")
    assert entry.decode() == (
        '{"actor":{"key":"ab","name":"Rig 1","role":"rig"},"body":{"id":"é\\n","value":10},'
        '"format":1,"index":7,"log":"studies/s","time":"2026-01-02T03:04:05.000006Z","type":"t"}'
    )


@given(st.dictionaries(st.text(), st.text() | st.floats(-1e15, 1e15) | st.none()), st.text())
def test_a_whole_entry_is_canonical_json(body, name):
    [entry] = encode_entries([canonical(body)], **PLACE, actor=Actor(name, "local"), entry_type="t")
    assert json.loads(entry)["body"] == body
    assert rfc8785.dumps(json.loads(entry)) == entry


def test_the_fast_way_to_canonical_json_gives_the_librarys_bytes():
    rng = random.Random(0)
    numbers = [rng.choice([-1, 1]) * 10 ** rng.uniform(-8, 22) for _ in range(20_000)]
    numbers += [round(x, rng.randrange(8)) for x in numbers] + [-0.0, 1e-4, 1e15, 2**53 - 1, True]
    texts = ["".join(map(chr, range(start, start + 200))) for start in (0, 0x2000, 0xFF00, 0x1F600)]
    bodies = [{"b": value, "a": None, "B": 1} for value in numbers + texts]
    bodies.append({"\uff00": 1, "\U0001f600": 2})  # UTF-16 sorts these the other way round.
    assert list(map(canonical, bodies)) == list(map(rfc8785.dumps, bodies))
