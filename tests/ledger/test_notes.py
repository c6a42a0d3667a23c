import pytest
from hypothesis import given
from hypothesis import strategies as st

from suffice.ledger._notes import NoteError, SigningKey, VerifierKey
from tests.shared import reference

KEY = SigningKey.generate("lab.example/log")


def test_the_published_notes_verify_and_altered_ones_do_not():
    for case in reference("signed_notes.json")["notes"]:
        key = VerifierKey.parse(case["verifier_key"])
        assert str(key) == case["verifier_key"]
        assert key.verify(case["note"]) == case["text"]
        with pytest.raises(NoteError, match="does not match"):
            key.verify("x" + case["note"])
        with pytest.raises(NoteError, match="no signature"):
            KEY.verifier.verify(case["note"])


@given(st.lists(st.text(st.characters(exclude_categories=["Cc", "Cs"])), min_size=1))
def test_a_signed_text_comes_back_whole(lines):
    text = "\n".join(lines) + "\n"
    assert KEY.verifier.verify(KEY.sign(text)) == text


@given(st.text())
def test_arbitrary_text_is_neither_a_note_nor_a_key(text):
    for parse in (KEY.verifier.verify, VerifierKey.parse, SigningKey.parse):
        with pytest.raises(NoteError):
            parse(text)


def test_a_witness_signature_beside_ours_is_passed_over():
    cosignature = SigningKey.generate("witness").sign("text\n").splitlines()[-1]
    assert KEY.verifier.verify(KEY.sign("text\n") + cosignature + "\n") == "text\n"


def test_a_key_read_back_signs_alike():
    assert SigningKey.parse(KEY.secret_text()).sign("text\n") == KEY.sign("text\n")


def test_a_verifier_key_under_another_name_is_refused():
    with pytest.raises(NoteError, match="id does not match"):
        VerifierKey.parse("other" + str(KEY.verifier))
