"""From a file's bytes to its text, however it was saved."""

import codecs
from itertools import islice
from pathlib import Path

import charset_normalizer

from suffice._errors import LimitError, UnreadableError, quoted
from suffice.files._formats import check_is_text

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_END_OF_FILE = "\x1a"  # Old Windows tools write one.


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > max_bytes:
        raise LimitError(f"{path} has too many bytes", setting="max_file_bytes", limit=max_bytes)
    return data


def read_text(path: Path, *, max_bytes: int) -> str:
    """Of a file that must be Unicode. Lines end with LF."""
    return unicode_text(read_bytes(path, max_bytes=max_bytes), str(path))


def unicode_text(data: bytes, name: str) -> str:
    return _decoded(data, _unicode_encoding(data), f"{name}, ")


def json_text(data: bytes) -> str | None:
    """None unless it begins as a JSON object does."""
    encoding = _unicode_encoding(data)
    begins = data[:400].decode(encoding, errors="ignore").lstrip("\ufeff \t\r\n")
    return _decoded(data, encoding) if begins.startswith("{") else None


def decode_any(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """With a note if the encoding had to be guessed. A wrong guess garbles names, not digits."""
    if not encoding and not data.startswith(tuple(mark for mark, _ in _MARKS)):
        wide = _unicode_encoding(data) != "utf-8"
        check_is_text(data[:2000].replace(b"\0", b"") if wide else data)
    try:
        return _decoded(data, encoding or _unicode_encoding(data)), []
    except UnreadableError:
        if encoding or _unicode_encoding(data) != "utf-8" or _is_mostly_utf_8(data):
            raise
    unusual = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 500))
    guesses = list(charset_normalizer.from_bytes(unusual, cp_isolation=_CODE_PAGES))
    western = any("cp1252" in guess.could_be_from_charset for guess in guesses)
    guessed = "cp1252" if western or not guesses else guesses[0].encoding
    note = (
        f"The file is not Unicode, and was read as {guessed}. If names look wrong, give --encoding."
    )
    return _decoded(data, guessed), [note]


def _is_mostly_utf_8(data: bytes) -> bool:
    """Then a code page would garble every accented name for the sake of one stray byte."""
    text = data.decode(errors="replace")
    stray, unusual = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    return unusual - stray >= 3 * stray


def _decoded(data: bytes, encoding: str, where: str = "") -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"{where}line {line}: not {encoding.upper()} text; save the file as UTF-8"
        raise UnreadableError(message) from error
    except (LookupError, ValueError) as error:
        raise UnreadableError(
            f"--encoding: {quoted(encoding)} is not an encoding of text"
        ) from error
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:  # Without a mark, UTF-16 shows by its zero bytes.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
