"""Reads what was sent for an import, a file or an archive of files, with no database at hand."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from suffice._errors import ConflictError, Fault, SufficeError, quoted
from suffice._settings import Settings
from suffice.doubts._files import sketch_of
from suffice.files._archive import unpacked
from suffice.files._formats import is_archive
from suffice.files._hints import ImportHints
from suffice.files._openhtf_file import read_openhtf
from suffice.files._sheet import check_rows
from suffice.files._study_table import Contents, read_for_study
from suffice.files._text import json_text
from suffice.items._plan import Plan
from suffice.studies.recording._import_choices import sheet_and_choices


class ReadFile(NamedTuple):
    contents: Contents
    hints: ImportHints
    """With its own name, and with any choices that were kept."""
    sha256: str
    size: int
    lines: list[str]
    """By which it is known for a file that was refused, and then mended."""
    label: str = ""
    """Its name, where it is one of several."""


@contextmanager
def naming(label: str) -> Iterator[None]:
    """A refusal says which of several files it is about."""
    try:
        yield
    except SufficeError as error:
        if label:
            error.args = (f"{quoted(label)}: {error}",)
            error.faults = tuple(
                Fault(", ".join(filter(None, (quoted(label), field))), message)
                for field, message in error.faults
            )
        raise


def read_files(
    data: bytes,
    plan: Plan,
    hints: ImportHints,
    earlier: Sequence[dict[str, Any]],
    settings: Settings,
) -> list[ReadFile]:
    """`earlier` are the study's `import` entries."""
    if not is_archive(data):
        return [_read(data, plan, hints, earlier, settings)]
    files, seen, readings = [], dict[str, str](), 0
    for name, content in unpacked(data, settings):
        stem = PureWindowsPath(name).stem
        source = hints.source and f"{hints.source} {stem}"
        with naming(name):
            own = hints.model_copy(update={"name": name, "source": source})
            file = _read(content, plan, own, earlier, settings)
            for what, mark in (("name", f"name {stem}"), ("bytes", file.sha256)):
                if mark in seen:
                    raise ConflictError(f"has the same {what} as {quoted(seen[mark])}; send one")
                seen[mark] = name
        for one in file.contents.found if file.hints.peak else ():
            if not one.part:  # A curve's file names its device.
                one.fields["subject"] = one.fields["subject"] or source or stem
        check_rows(readings := readings + len(file.contents.found), settings)
        files.append(file._replace(label=name))
    return files


def _read(
    data: bytes,
    plan: Plan,
    hints: ImportHints,
    earlier: Sequence[dict[str, Any]],
    settings: Settings,
) -> ReadFile:
    if (text := json_text(data)) is not None:
        contents = read_openhtf(text, plan, hints)
    else:
        sheet, hints, warnings = sheet_and_choices(data, hints, earlier, settings)
        contents = read_for_study(sheet, plan, hints)
        if hints.remember and contents.header is None:
            warnings.append("No choice is kept, since the file has no header to be known by.")
        contents = replace(
            contents, notes=warnings + contents.notes, warnings=warnings + contents.warnings
        )
    check_rows(len(contents.found), settings)
    return ReadFile(contents, hints, hashlib.sha256(data).hexdigest(), len(data), sketch_of(data))
