"""A rig that notices what was lost, and OpenHTF's own verdicts. All data is simulated.

The real client talks HTTP to a proxy on loopback, which hands each request to the application.
"""

import json
import shutil
import subprocess
import sys
import threading
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import openhtf
import pytest
from openhtf.output.callbacks.json_factory import OutputToJSON

from suffice._settings import Settings
from suffice.access._roles import Role
from suffice.client import OpenHtfCallback, Rig
from suffice.store._store import open_store
from tests.conftest import Service
from tests.examples import DROP, FORCE, drop, plan

pytestmark = [pytest.mark.one_database, pytest.mark.slow]


@pytest.fixture
def lab(service, tmp_path):
    lab = SimpleNamespace(service=service, most_bytes=10**9)

    class Proxy(BaseHTTPRequestHandler):
        def answer(self):
            size, status, text = int(self.headers.get("Content-Length", 0)), 413, b"<html>"
            if size <= lab.most_bytes:
                sent = {"content": self.rfile.read(size), "headers": dict(self.headers)}
                reply = lab.service.client().request(self.command, self.path, **sent)
                status, text = reply.status_code, reply.content
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text)

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        lab.spool, token = tmp_path / "spool.db", service.token(Role.RIG, studies=["s"])
        url = f"http://127.0.0.1:{proxy.server_port}"
        lab.rig = lambda study="s": Rig(study, station="R", url=url, token=token, spool=lab.spool)
        yield lab
        proxy.shutdown()


def logged(service, entry_type="measurement"):
    return [json.loads(entry)["body"] for entry in service.entries(type=entry_type)]


def decision(rig, service):
    rig.status(wait=0)
    service.work()
    return rig.decision(wait=0)


def passes(rig, numbers, passed=True):
    rig.measure_all({"item": "drop", "subject": n, "passed": passed} for n in numbers)


def command(lab, *arguments):
    source = sys.modules["suffice"].__path__[0].removesuffix("suffice")
    line = [sys.executable, "-S", "-m", "suffice.client", "--spool", lab.spool, *arguments]
    return subprocess.check_output(line, cwd=source, text=True)


@pytest.mark.parametrize("since", [0, 30], ids=["a shorter log", "a longer one"])
def test_a_restore_loses_ten_acknowledged_bad_readings(lab, service, tmp_path, since):
    service.register(plan(DROP | {"target": 0.8}))
    with lab.rig() as rig:
        passes(rig, range(20))
        assert decision(rig, service) == "pass"
        shutil.copytree(
            service.store.settings.home, tmp_path / "backup", ignore=shutil.ignore_patterns("*-shm")
        )
        passes(rig, range(20, 30), passed=False)
        assert rig.flush()
        with open_store(Settings(home=tmp_path / "backup")) as store:
            lab.service = restored = Service(store)
            if since:
                restored.post([drop(100 + n) for n in range(since)])
            assert decision(rig, restored) == "continue"
            assert sum(not m["passed"] for m in logged(restored)) == 10
            status = rig.status(wait=0)
            assert "lost_entries" in [hold["check"] for hold in status["holds"]]
            assert ("1 broken receipt" in status["headline"], len(logged(restored, "loss"))) == (
                True,
                1,
            )
            restored.audit()
            rig.close()


def test_records_spooled_under_a_mistyped_key_hold_the_rig_until_they_are_moved(lab, service):
    service.register(plan(DROP))
    mistyped = lab.rig("ss")
    passes(mistyped, range(10, 13), passed=False)
    mistyped.close(timeout=0)
    with lab.rig() as rig:
        passes(rig, range(6))
        assert (decision(rig, service), rig.astray()) == ("held", {"ss": 3})
        assert "'ss': 3 pending, 0 parked" in command(lab)
        command(lab, "move", "ss", "s")
        assert (decision(rig, service), rig.astray()) == ("continue", {})
    assert [m["sequence"] for m in logged(service)] == list(range(1, 10))


@pytest.mark.parametrize("dismissed", [True, False])
def test_a_parked_record_has_a_logged_way_out_that_takes_a_person(lab, service, dismissed):
    service.register(plan(DROP))
    with lab.rig() as rig:
        passes(rig, range(6))
        rig.measure("drop", 9, passed="broke")
        assert decision(rig, service) == "held"
        assert "parked {" in command(lab, "show")
        if dismissed:
            assert (rig.dismiss("A slip in the script"), rig.parked()) == (1, [])
        assert decision(rig, service) == "held"
        [hold] = service.status()["holds"]
        service.act("doubt-reviews", doubt=hold["id"], reason="It was a trial run")
        assert (decision(rig, service), rig.parked()) == ("pass", [])
    assert ("1 dismissed record" in service.status()["headline"]) == dismissed
    service.audit()


def test_a_new_condition_parks_no_record_that_names_none(lab, service):
    service.register(plan(DROP))
    service.act(
        "amendments", plan=plan(DROP, conditions={"cold": 0.9, "standard": 0.95}), reason="More"
    )
    with lab.rig() as rig, rig.device_test("A", ["drop"]) as test:
        test.measure("drop", passed=True)
    assert ([m["condition"] for m in logged(service)], rig.parked()) == (["standard"], [])


def test_a_proxys_413_halves_the_batch_and_parks_only_what_can_never_fit(lab, service):
    service.register(plan(DROP))
    lab.most_bytes = 3000
    with lab.rig() as rig:
        rig.measure_all(drop(n, context="x" * (2_000_000 if n == 20 else 300)) for n in range(40))
        assert (rig.flush(), [one.id for one in rig.parked()]) == (True, ["d20"])
        rig.dismiss("Too large")
        assert "refused" in [hold["check"] for hold in rig.status(wait=0)["holds"]]
    assert len(logged(service)) == 39


@pytest.fixture
def run(lab, service, tmp_path):
    service.register(plan(DROP, FORCE, FORCE | {"key": "curve"}))

    def run(*phases, device="SN-1", **options):
        with lab.rig() as rig:
            test = openhtf.Test(*phases)
            items = {"leak": "drop", "force": "force", "curve": "curve"}
            callback = OpenHtfCallback(rig, items, pass_fail=["drop"], **options)
            test.add_output_callbacks(callback, OutputToJSON(str(tmp_path / "run.json")))
            test.execute(test_start=(lambda: device) if device else None)
        assert rig.parked() == []
        return [m.get("value", m.get("passed")) for m in logged(service)]

    return run


def sets(measurement, value, result=None):
    @openhtf.measures(measurement)
    def phase(test):
        test.measurements[measurement.name] = value
        return result

    return phase


def test_pass_fail_sends_the_outcome_and_the_value_only_where_nothing_judged_it(run):
    def leak():
        return openhtf.Measurement("leak")

    judged = [sets(leak().equals(False), value) for value in (True, np.False_)]
    unjudged = [sets(leak(), value) for value in (np.False_, True, "fine")]
    assert run(*judged, sets(leak().in_range(0, 5), 7.5), *unjudged) == [
        False,
        True,
        False,
        False,
        True,
        None,
    ]


def test_a_curve_is_read_after_its_transform_and_an_import_says_that_it_disagrees(
    run, service, tmp_path
):
    curve = openhtf.Measurement("curve").with_dimensions("s").with_transform(lambda v: 1.3 * v)

    @openhtf.measures(curve.with_validator(lambda rows: max(v for _, v in rows) <= 12))
    def pull(test):
        for second, value in enumerate([2, 10, 4]):
            test.measurements.curve[second] = value

    assert run(pull, peak=True) == [13]
    service.register(plan(FORCE | {"key": "curve"}, key="t"))
    record = (tmp_path / "run.json").read_bytes()
    imported = service.admin.post("/api/v1/studies/t/imports?peak=true", content=record).json()
    assert "OpenHTF's own outcome disagrees" in imported["warnings"][0]
    assert [hold["check"] for hold in service.status("t")["holds"]] == ["disputed"]


def test_what_cannot_be_read_is_unusable_and_the_rest_is_sent(run):
    values = [[1.0, -13.5], [[], {}], Decimal("14.25"), object(), "9.5"]
    phases = [sets(openhtf.Measurement("force"), value) for value in values]
    assert run(*phases, peak=True) == [13.5, None, 14.25, None, 9.5]


def test_runs_with_no_device_id_are_different_devices(run, service):
    for value in (9.9, 10.1):
        run(sets(openhtf.Measurement("force"), value), device=None)
    assert len({m["subject"] for m in logged(service)}) == 2


def test_a_phase_skipped_in_a_failed_subtest_leaves_no_trace(run, service, tmp_path):
    fails = sets(openhtf.Measurement("force"), 14.0, openhtf.PhaseResult.FAIL_SUBTEST)
    assert run(openhtf.Subtest("cap", fails, sets(openhtf.Measurement("leak"), True))) == [14.0]
    record = (tmp_path / "run.json").read_bytes()
    assert (
        service.admin.post("/api/v1/studies/s/imports?map=leak=drop", content=record).json()["new"]
        == 0
    )
