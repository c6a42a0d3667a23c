"""From a file's bytes to its text, however it was saved."""

import codecs
from pathlib import Path

from suffice._errors import LimitError, UnreadableError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_END_OF_FILE = "\x1a"  # Old Windows tools write one.


def read_text(path: Path, *, max_bytes: int, fallback: str | None = None) -> str:
    """Lines end with LF. `fallback` is the encoding to assume of a file that is not Unicode."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > max_bytes:
        raise LimitError(f"{path} has too many bytes", setting="max_file_bytes", limit=max_bytes)
    if data.startswith(_WORKBOOKS):
        raise UnreadableError(f"{path} is a workbook or an archive; save it as text, such as CSV")
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None or encoding != "utf-8":
            line = data.count(b"\n", 0, error.start) + 1
            raise UnreadableError(
                f"{path}, line {line}: not {encoding.upper()} text; save the file as UTF-8"
            ) from error
        text = data.decode(fallback, errors="replace")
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
