import pytest

from suffice._errors import UnreadableError
from suffice._settings import Settings
from suffice.files._plan_file import read_plan_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ['# Plan\r\nunit = "µA"\r\n', ' {"unit": "µA"}'])
def test_toml_and_json_in_any_unicode_encoding(tmp_path, text, encoding):
    (tmp_path / "plan").write_bytes(text.encode(encoding))
    assert read_plan_file(tmp_path / "plan", Settings()) == {"unit": "µA"}


@pytest.mark.parametrize(
    ("content", "words"),
    [('\nunit = "µA"'.encode("cp1252"), "line 2: not UTF-8"), (b"unit = ", "not valid TOML")],
)
def test_a_plan_is_never_guessed_at(tmp_path, content, words):
    (tmp_path / "plan").write_bytes(content)
    with pytest.raises(UnreadableError, match=words):
        read_plan_file(tmp_path / "plan", Settings())
