"""What Windows and its disks do differently, as far as that can be simulated elsewhere."""

import ctypes
import errno
import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import Mock

import pytest

from suffice._settings import Settings
from suffice.cli import _listener
from suffice.cli._terminal import print_json
from suffice.jobs._processes import lower_priority
from suffice.store._key_file import put_in_place
from suffice.studies.upkeep._backups import back_up, restore
from tests.processes import COMMAND


@pytest.mark.slow
def test_output_that_is_redirected_under_a_code_page_keeps_every_character(tmp_path):
    name = "Łukasz ≥ 5 µm 💧"
    (tmp_path / "met.csv").write_text(f"participant,problem\nA,{name}\nB,{name}\nB,x\n", "utf-8")
    command = [*COMMAND, "analyze", "discovery", "met.csv", "--title", name]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    assert name in subprocess.check_output(command, **options).decode("utf-8")


def test_json_means_the_same_in_every_code_page(capsys):
    print_json('{"Łukasz": "≥ 5 µm 💧"}')
    assert json.loads(capsys.readouterr().out.encode().decode("cp437")) == {"Łukasz": "≥ 5 µm 💧"}


@pytest.mark.one_database
def test_a_backup_goes_to_a_disk_with_no_links_and_no_permissions(store, tmp_path, monkeypatch):
    stick, stat = tmp_path / "stick", Path.stat
    stick.mkdir()

    def open_to_all(path, **options):
        mode, *rest = stat(path, **options)
        return os.stat_result((mode | 0o777 * (stick in path.parents), *rest))

    monkeypatch.setattr(Path, "stat", open_to_all)
    monkeypatch.setattr(os, "link", Mock(side_effect=OSError(errno.EPERM, "no links")))
    back_up(store.settings, stick / "a.zip")
    assert [file.name for file in stick.iterdir()] == ["a.zip"]
    (stick / "draft").touch()
    with pytest.raises(FileExistsError):
        put_in_place(stick / "draft", stick / "a.zip")
    assert [c.fault for c in restore(Settings(home=tmp_path / "new"), stick / "a.zip")] == [None]


def test_workers_ask_windows_for_a_lower_priority(monkeypatch):
    monkeypatch.setattr(ctypes, "windll", windows := Mock(), raising=False)
    monkeypatch.delattr(os, "nice", raising=False)
    with monkeypatch.context() as there:
        there.setattr(sys, "platform", "win32")
        lower_priority(urgent=True)
        lower_priority(urgent=False)
    asked = [call.args[1] for call in windows.kernel32.SetPriorityClass.call_args_list]
    assert asked == [0x4000, 0x40]  # BELOW_NORMAL_PRIORITY_CLASS and IDLE_PRIORITY_CLASS.


def test_no_more_connections_are_open_than_select_can_watch(monkeypatch):
    monkeypatch.setattr(_listener, "_MOST_ON_WINDOWS", 2)
    with monkeypatch.context() as there:
        there.setattr(sys, "platform", "win32")
        listener = _listener.listen("127.0.0.1", 0)
    with listener, ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(socket.create_connection(listener.getsockname()))
        first, _ = (stack.enter_context(listener.accept()[0]) for _ in range(2))
        with pytest.raises(ConnectionAbortedError):
            listener.accept()
        first.close()
        listener.accept()[0].close()
