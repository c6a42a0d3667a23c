"""A PostgreSQL and a disk that a test can harm."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.shared import unavailable

AS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


@pytest.fixture
def postgres_programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        unavailable("PostgreSQL's own programs are not installed")
    return Path(found[-1]).parent


@pytest.fixture
def own_postgres(postgres_programs):
    """The socket folder of a PostgreSQL that this test can harm. Its superuser is postgres."""

    def run(program, *arguments):
        options = {
            "user": "postgres" if AS_ROOT else None,
            "cwd": folder,
            "stdout": subprocess.DEVNULL,
        }
        subprocess.run(
            [postgres_programs / program, "-D", f"{folder}/data", *arguments], check=True, **options
        )

    with tempfile.TemporaryDirectory() as folder:
        if AS_ROOT:
            shutil.chown(folder, "postgres")
        run("initdb", "--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8")
        run("pg_ctl", "start", "-l", f"{folder}/log", "-o", f"-c listen_addresses='' -k {folder}")
        yield folder
        run("pg_ctl", "stop", "--mode=immediate")


@pytest.fixture
def small_disk():
    """A file system of 24 MB, in memory."""
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", folder]
        if not AS_ROOT or subprocess.run(mount, check=False).returncode:
            unavailable("a disk that can be filled takes root, and a kernel with tmpfs")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)
