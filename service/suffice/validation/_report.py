"""The validation report: one HTML file, which prints on A4."""

import hashlib
import os
import platform
import sqlite3
from collections.abc import Sequence
from importlib.metadata import Distribution, distributions, version
from pathlib import Path

from suffice.ledger._entries import utc_now
from suffice.report._templates import allowed, environment, source_of
from suffice.validation._checks import Outcome

_PACKAGE = Path(__file__).parents[1]


def _licence(package: Distribution) -> str:
    def field(name: str) -> list[str]:
        return package.metadata.get_all(name) or []

    classified = [c.rpartition(":: ")[2] for c in field("Classifier") if c.startswith("License ::")]
    first_lines = [text.strip().partition("\n")[0][:80] for text in field("License")]
    return "; ".join(field("License-Expression") or classified or first_lines) or "not stated"


def _fingerprint() -> str:
    """Of the program's own files, so that two reports show whether they are of the same code."""
    digest = hashlib.sha256()
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("*")}
    for name, path in sorted(files.items()):
        if path.is_file() and "__pycache__" not in name:
            digest.update(name.encode() + b"\0" + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def validation_report(
    outcomes: Sequence[Outcome], *, by: str, seconds: float, on_postgresql: bool
) -> str:
    templates = environment("suffice.validation")
    style = source_of(templates, "shared.css", "report.css", "validation.css")
    machine = {
        "Release": version("suffice"),
        "Installed at": _PACKAGE,
        "SHA-256 of its files": _fingerprint(),
        "Machine": platform.node(),
        "System": platform.platform(),
        "Processor": f"{platform.machine()}, {os.cpu_count()} cores",
        "Python": f"{platform.python_implementation()} {platform.python_version()}",
        "Scratch database": "PostgreSQL" if on_postgresql else f"SQLite {sqlite3.sqlite_version}",
    }
    packages = {(one.name or "unnamed", one.version, _licence(one)) for one in distributions()}
    return templates.get_template("validation.html").render(
        style=style,
        policy=f"default-src 'none'; style-src {allowed(style)}; img-src data:",
        outcomes=outcomes,
        failed=[outcome for outcome in outcomes if not outcome.passed],
        machine=machine,
        packages=sorted(packages, key=lambda package: package[0].lower()),
        made=utc_now(),
        by=by,
        seconds=seconds,
    )
