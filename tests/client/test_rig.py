"""The real client against a real server."""

import json
import math
import random
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import openhtf
import pytest
from openhtf.output.callbacks.json_factory import OutputToJSON

from suffice.client import ClientError, OpenHtfCallback, Rig
from tests.examples import DROP, FORCE, plan
from tests.processes import eventually, free_port


@pytest.fixture
def lab(installation, service, tmp_path):
    service.register(plan(DROP, FORCE))
    server = installation.serve(workers=0)
    options = {"url": server.url, "token": service.admin_token, "spool": tmp_path / "spool.db"}
    return SimpleNamespace(
        server=server, options=options, remote={"url": server.url, "token": service.admin_token}
    )


def logged(service, entry_type="measurement"):
    return [json.loads(entry)["body"] for entry in service.entries(type=entry_type)]


def test_it_needs_the_standard_library_alone():
    source = sys.modules["suffice"].__path__[0].removesuffix("suffice")
    code = f"import sys; sys.path += [{source!r}]; import suffice.client\n"
    code += "print('ssl' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-S", "-c", code], text=True) == "False\n"


@pytest.mark.one_database
def test_device_tests_awkward_values_a_refusal_and_receipts(lab, service, installation, tmp_path):
    with Rig("s", station="Rig 1", **lab.options) as rig:
        with rig.device_test("A", ["drop", "force"]) as test:
            test.measure("drop", passed=np.True_)
            test.measure(
                "force", value=Decimal("9.5"), context={"ns": 2**60, "t": np.float32("nan")}
            )
        with pytest.raises(TimeoutError), rig.device_test("B", ["force"]):
            raise TimeoutError("the gauge")
        rig.measure("weight", "C", value=1)
        rig.measure("force", "C", value=math.nan, id="mine")
        rig.measure("force", "C", value=math.nan, id="mine")
        with pytest.raises(ClientError, match="other content"):
            rig.measure("force", "C", value=10, id="mine")
        assert rig.flush()
        [parked] = rig.parked()
        assert ("no item 'weight'" in parked.reason, parked.record["sequence"]) == (True, 3)
        assert [(m["sequence"], m.get("value")) for m in logged(service)] == [
            (1, None),
            (2, 9.5),
            (4, "nan"),
        ]
        assert [end["outcome"] for end in logged(service, "device_test_end")] == [
            "closed",
            "aborted",
        ]
        assert [h["kind"] for h in rig.status(wait=0)["holds"]] == [
            "gap",
            "missing_result",
            "unusable",
        ]

        service.act(
            "amendments", plan=plan(DROP, FORCE, FORCE | {"key": "weight"}), reason="Forgot"
        )
        rig.retry_parked()
        assert (rig.flush(), rig.parked(), len(logged(service))) == (True, [], 4)
        rig.save_receipts(tmp_path / "receipts")
    key = service.get("/verifier-key").text
    verified = installation.run(
        "verify", service.export(), "--key", key, "--checkpoint", tmp_path / "receipts"
    )
    assert "match what you kept" in verified.stdout, verified.stderr


@pytest.mark.one_database
def test_stop_or_continue_never_says_pass_over_a_record_that_is_not_in(lab, service):
    service.register(plan(DROP, key="t"))
    with Rig("t", **lab.options) as rig:
        for number in range(5):
            assert rig.cells_needing_devices(wait=0) == [("drop", "standard")]
            rig.measure("drop", number, passed=True)
        assert not rig.should_stop(wait=0)
        service.work()
        assert (rig.decision(), rig.should_stop(), rig.cells_needing_devices()) == (
            "pass",
            True,
            [],
        )
        rig.measure("drop", 9, passed="broke")
        assert rig.decision() == "held"


class CaptivePortal(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b'{"welcome": true}')


@pytest.mark.one_database
def test_neither_a_wrong_token_nor_a_strangers_200_loses_or_parks_a_record(lab, service):
    with HTTPServer(("127.0.0.1", 0), CaptivePortal) as portal:
        threading.Thread(target=portal.serve_forever, daemon=True).start()
        wrongs = [{"url": f"http://127.0.0.1:{portal.server_port}"}, {"token": "revoked"}]
        for number, wrong in enumerate(wrongs):
            rig = Rig("s", **lab.options | wrong)
            rig.measure("drop", number, passed=False)
            assert (rig.flush(0.5), rig.parked()) == (False, [])
            rig.close(timeout=0)
        portal.shutdown()
    Rig("s", **lab.options).close(timeout=60)
    assert [m["subject"] for m in logged(service)] == ["0", "1"]


def test_a_spool_from_a_newer_release_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "spool.db")) as spool:
        spool.execute("PRAGMA user_version = 2")
    with pytest.raises(ClientError, match="newer release"):
        Rig("s", token="unused", spool=tmp_path / "spool.db")


RIG_PROGRAM = """
import sys
from suffice.client import Rig
url, token, spool, start, stop = sys.argv[1:]
with Rig("s", station="Rig 1", url=url, token=token, spool=spool) as rig:
    for n in range(int(start), int(stop)):
        rig.measure("drop", n, passed=n % 7 > 0, id=n)
        print(n, flush=True)
    rig.flush(240)
"""


@pytest.mark.thorough
def test_2000_readings_arrive_once_though_the_server_and_two_rig_processes_are_killed(
    installation, service, tmp_path
):
    service.register(plan(DROP))
    port = free_port()
    common = [
        sys.executable,
        "-c",
        RIG_PROGRAM,
        f"http://127.0.0.1:{port}",
        service.admin_token,
        tmp_path / "spool.db",
    ]
    firsts, rng = (0, 1000), random.Random(0)
    done = list(firsts)

    def start_rigs(each):
        commands = [
            [*common, str(start), str(first + each)]
            for start, first in zip(done, firsts, strict=True)
        ]
        return [
            installation.enter_context(subprocess.Popen(c, stdout=subprocess.PIPE))
            for c in commands
        ]

    # Rigs run ahead of what is read from them, so each round has readings that no earlier one had.
    for earlier in range(0, 800, 200):
        server, rigs = installation.serve("--port", port, workers=0), start_rigs(earlier + 200)
        for number, rig in enumerate(rigs):
            enough = firsts[number] + earlier + rng.randint(20, 120)
            while done[number] < enough:
                done[number] = int(rig.stdout.readline())  # It starts again from this one.
        eventually(lambda subject=str(earlier): service.entries(subject=subject))
        for process in rng.sample([server.process, *rigs], 3):
            process.kill()
            process.wait()
    rigs = start_rigs(1000)
    installation.serve("--port", port, workers=0)
    assert [rig.communicate(timeout=280) and rig.returncode for rig in rigs] == [0, 0]

    arrived = logged(service)
    assert sorted((int(m["subject"]), m["passed"]) for m in arrived) == [
        (n, n % 7 > 0) for n in range(2000)
    ]
    assert [m["sequence"] for m in arrived] == list(range(1, 2001))


@pytest.mark.one_database
def test_the_openhtf_callback_and_then_an_import_of_the_same_run(
    lab, service, installation, tmp_path
):
    readings = iter([12.7, math.nan, 10.1])

    @openhtf.measures(openhtf.Measurement("cap").in_range(8, 12).with_units("newton"))
    def cap(test):
        test.measurements.cap = value = next(readings)
        return openhtf.PhaseResult.CONTINUE if 8 <= value <= 12 else openhtf.PhaseResult.REPEAT

    @openhtf.measures("drop", "unrelated")
    def crashes(test):
        raise RuntimeError("the robot")

    record = tmp_path / "record.json"
    with Rig("s", **lab.options) as rig:
        test = openhtf.Test(cap, crashes)
        callback = OpenHtfCallback(rig, {"cap": "force", "drop": "drop"}, pass_fail=["drop"])
        test.add_output_callbacks(callback, OutputToJSON(str(record)))
        assert not test.execute(test_start=lambda: "SN-1")
    assert [
        (m["subject"], m.get("unit"), m.get("value", m.get("passed"))) for m in logged(service)
    ] == [
        *(("SN-1", "N", value) for value in (12.7, "nan", 10.1)),
        ("SN-1", None, None),
    ]
    again = installation.run("import", "s", record, "--map", "cap=force", **lab.remote)
    assert "New readings in the file: 0" in again.stdout, again.stderr


@pytest.mark.one_database
def test_the_import_command_shows_what_it_understood_first(lab, service, installation, tmp_path):
    file = tmp_path / "lot 5.csv"
    file.write_text("serial;force\nA;9,5\nB;10\n")
    dry = installation.run("import", "s", file, "--dry-run", **lab.remote)
    assert ("value from 'force'" in dry.stdout, "value 9.5" in dry.stdout, logged(service)) == (
        True,
        True,
        [],
    )
    assert "Readings stored: 2" in installation.run("import", "s", file, **lab.remote).stdout
