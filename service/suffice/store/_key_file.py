"""The signing key's file, which only its owner may read."""

import errno
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from suffice._errors import SetupError
from suffice.ledger._notes import NoteError, SigningKey

_POSIX = os.name == "posix"


def read_key(path: Path) -> SigningKey:
    if _POSIX and path.stat().st_mode & 0o077:
        raise SetupError(f"others can read or change the signing key; run: chmod 600 {path}")
    try:
        return SigningKey.parse(path.read_text(encoding="utf-8-sig"))
    except (NoteError, UnicodeDecodeError) as error:
        raise SetupError(f"{path} is not a signing key; restore it from a backup") from error


def create_key(path: Path, name: str | None = None) -> None:
    write_key(path, SigningKey.generate(name or f"suffice-{secrets.token_hex(8)}"))


def write_key(path: Path, key: SigningKey) -> None:
    """The file appears whole or not at all, and never replaces a key that is there."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent)  # With mode 600.
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(key.secret_text() + "\n")
            file.flush()
            os.fsync(descriptor)
        with suppress(FileExistsError):
            put_in_place(Path(draft), path)
    finally:
        Path(draft).unlink(missing_ok=True)


def put_in_place(draft: Path, path: Path) -> None:
    """Durably, and never over another file. The draft may be left for the caller to delete."""
    try:
        os.link(draft, path)
    except OSError:  # FAT and many network shares have no links.
        if path.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
        draft.rename(path)
    _flush_folder(path)


def move_key(source: Path, target: Path) -> None:
    with suppress(FileNotFoundError):  # Another process was quicker.
        source.replace(target)
    _flush_folder(target)


def _flush_folder(path: Path) -> None:
    if _POSIX:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Not every file system can.
                raise
        finally:
            os.close(folder)
