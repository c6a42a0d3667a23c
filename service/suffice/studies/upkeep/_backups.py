"""A backup is one zip file with the signing key and an SQLite database, from either sort."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from suffice._errors import SetupError, UnreadableError
from suffice._settings import Settings
from suffice.store._copying import copy_tables
from suffice.store._key_file import put_in_place, write_key
from suffice.store._signer import KEY_FILE, Signer
from suffice.store._store import DATABASE_FILE, Store, database_of, open_store
from suffice.studies.auditing._integrity import Checked, check_integrity


@contextmanager
def _scratch_home(settings: Settings, beside: Path) -> Iterator[Settings]:
    """Only its owner can enter it."""
    with tempfile.TemporaryDirectory(prefix=".suffice-", dir=beside) as folder:
        yield settings.model_copy(update={"home": Path(folder), "database_url": None})


def back_up(settings: Settings, file: Path) -> list[Checked]:
    """Of one moment, while servers go on writing. Returns what a check of the copy finds.

    The file appears whole or not at all, and never replaces another.
    """
    if file.exists():
        raise SetupError(f"{file} exists already; name a new file")
    try:
        with (
            open_store(settings, as_it_is=True) as store,
            _scratch_home(settings, file.parent) as copy,
        ):
            with store.database.read() as source, closing(database_of(copy)) as database:
                # The key gets no file here: a stick or a share cannot keep one private.
                signer = Signer.of(source, settings.home.expanduser())
                with database.write() as target:
                    copy_tables(source, target)
                source.rollback()
                found = check_integrity(Store(copy, database, signer, store.registry))
            draft = copy.home / "backup.zip"
            draft.touch(0o600)
            with draft.open("wb") as out:
                with zipfile.ZipFile(
                    out, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
                ) as archive:
                    archive.writestr(KEY_FILE, signer.key.secret_text() + "\n")
                    archive.write(copy.home / DATABASE_FILE, DATABASE_FILE)
                out.flush()
                os.fsync(out.fileno())
            put_in_place(draft, file)
    except OSError as error:
        raise SetupError(f"cannot write {file}: {error.strerror}") from error
    return found


def restore(settings: Settings, file: Path) -> list[Checked]:
    """Into an empty database of either sort, all or nothing. Returns what a check of it finds."""
    home = settings.home.expanduser()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _scratch_home(settings, home) as copy:
            with zipfile.ZipFile(file) as archive:
                for name in (KEY_FILE, DATABASE_FILE):
                    (copy.home / name).touch(0o600)
                    with archive.open(name) as packed, (copy.home / name).open("wb") as out:
                        shutil.copyfileobj(packed, out)
            # Opening it brings a backup from an earlier release up to date.
            with (
                open_store(copy) as store,
                store.database.read() as source,
                closing(database_of(settings)) as database,
                database.write() as target,
            ):
                copy_tables(source, target)
                write_key(home / KEY_FILE, store.signing_key)
                Signer.of(target, home)  # Another key may have been there already.
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError) as error:
        raise UnreadableError(f"{file} is not a whole backup: {error}") from error
    except OSError as error:
        raise SetupError(f"cannot restore {file}: {error.strerror}") from error
    with open_store(settings, as_it_is=True) as store:
        return check_integrity(store)
