"""The quick check of a measurement's fields takes nothing that the full one would change."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from suffice.items._measurement import Envelope, _PlainEnvelope

NAMES = ("id", "subject", "unit", "station", "device_test", "group", "lot", "equipment", "operator")
ODD = st.text(" aZ~!\n\t\x7f\xa0\u200b\u0301", max_size=3) | st.sampled_from(
    ["x" * 200, "x" * 201, 0, 1, 2.0, 2**53 - 1, 2**53, True, None]
)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.dictionaries(st.sampled_from([*NAMES, "sequence"]), ODD, max_size=2))
def test_what_it_takes_the_full_check_takes_alike(changed):
    fields = {"id": "m", "item": "i", "subject": "s", "station": "r", "value": 1} | changed
    quick = None
    with suppress(ValidationError):
        quick = _PlainEnvelope.model_validate(fields)
    assert quick or changed
    if quick:
        assert repr(dict(quick)) == repr(dict(Envelope.model_validate(fields)))
