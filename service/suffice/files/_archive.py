"""Many files as one: a zip archive, such as of one curve for each device."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath
from typing import NamedTuple

from suffice._errors import LimitError, UnreadableError, quoted
from suffice._settings import Settings
from suffice.files.workbooks._workbook import check_unpacked

MOST_FILES = 2_000
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini", re.IGNORECASE)


class File(NamedTuple):
    name: str
    data: bytes


def is_litter(name: str) -> bool:
    """What operating systems and spreadsheets leave in a folder."""
    return bool(_LITTER.fullmatch(name))


def packed(files: Iterable[File]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writing:
        for number, (name, data) in enumerate(files):
            writing.writestr(zipfile.ZipInfo(f"{number}/{name}"), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def unpacked(data: bytes, settings: Settings) -> Iterator[File]:
    """In the order of their names, with 2 before 10."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(archive, settings)
    named = [(PureWindowsPath(m.filename).name, m) for m in archive.infolist() if not m.is_dir()]
    named = [(name, member) for name, member in named if not is_litter(name)]
    if not 0 < len(named) <= MOST_FILES:
        raise UnreadableError(f"the archive has {len(named):,} files; give 1 to {MOST_FILES:,}")
    named.sort(key=lambda pair: re.sub(r"\d+", lambda n: n[0].zfill(20), pair[0].casefold()))
    for name, member in named:
        if member.file_size > settings.max_file_bytes:
            what = f"{quoted(name)} has too many bytes"
            raise LimitError(what, setting="max_file_bytes", limit=settings.max_file_bytes)
        try:
            yield File(name, archive.read(member))
        except (
            zipfile.BadZipFile,
            zlib.error,
            RuntimeError,
            EOFError,
            OSError,
            ValueError,
        ) as error:
            message = f"{quoted(name)} is damaged or has a password; pack the files again"
            raise UnreadableError(message) from error
