"""A real server, real commands and real HTTP."""

import json
import os
import re
import signal
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.examples import DROP, drop, force, plan
from tests.processes import Installation, children_of, eventually
from tests.shared import public_rows

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_piston_rings_posted_row_by_row(installation, tmp_path):
    rows = public_rows("devices/piston_rings.csv")[:60]
    server, engineer = installation.serve(), installation.token("engineer")
    assert server.url.startswith("http://127.0.0.1:")
    remote = {"url": server.url, "token": engineer}
    created = installation.run("study", "create", EXAMPLES / "piston-rings.toml", **remote)
    assert created.stdout.startswith("Registered piston-rings"), created.stderr

    rig, cells = installation.client(server, installation.token("rig")), {}
    for n, row in enumerate(rows, start=1):
        record = {"id": n, "item": "diameter", "subject": n, "value": float(row["diameter"])}
        assert rig.post("/studies/piston-rings/measurements", json=record).status_code == 201
        if n in (10, 25, 60):
            [cells[n]] = rig.get("/studies/piston-rings?wait=280").json()["items"]
    # From reference/compliance.json.
    assert [(c["n"], c["result"]["a"], c["decision"]) for c in cells.values()] == [
        (10, pytest.approx(0.729, abs=0.02), "continue"),
        (25, pytest.approx(0.942, abs=0.02), "continue"),
        (60, pytest.approx(0.992, abs=0.02), "pass"),
    ]
    shown = installation.run("status", "piston-rings", **remote).stdout
    assert re.search(r"diameter +standard +60 +0\.99\d .* pass", shown)

    file = tmp_path / "reversed.csv"
    file.write_text("\n".join(["diameter", *(row["diameter"] for row in reversed(rows))]))
    limits = ["--lower", 73.95, "--upper", 74.05, "--scale", "linear", "--content", 0.975]
    limits.append("--guaranteed")
    alone = json.loads(installation.run("analyze", "continuous", file, *limits, "--json").stdout)
    assert (alone["result"], alone["decision"]) == (cells[60]["result"], "pass")


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")
def test_a_server_killed_before_an_assessment_finishes_it_after_a_restart(installation, store):
    token, first = installation.token(), installation.serve()
    client = installation.client(first, token)
    client.post("/studies", json=plan())
    workers = children_of(first.process)
    for worker in workers:  # So that the assessment cannot end before the kill.
        os.kill(worker, signal.SIGSTOP)
    records = [force(number, 9.5 + number / 100) for number in range(60)]
    receipt = client.post("/studies/s/measurements", json=records).json()

    def leased():
        with store.database.read() as connection:
            return connection.exec_driver_sql("SELECT owner FROM leases").scalar()

    eventually(leased)
    first.process.kill()
    first.process.wait()
    for worker in workers:
        with suppress(ProcessLookupError):
            os.kill(worker, signal.SIGCONT)
    assert leased(), "the assessment had ended before the kill"
    assert workers
    eventually(lambda: all(map(has_ended, workers)))

    client = installation.client(installation.serve(), token)
    [cell] = client.get("/studies/s?wait=280").json()["items"]
    assert (cell["stale"], cell["assessed"]["n"]) == (False, 60)
    assert cell["assessed"]["covers"] == receipt["indexes"][-1]


@pytest.mark.slow
def test_the_demo_feeds_a_labelled_study_and_its_link_signs_in():
    with Installation() as installation, httpx.Client(trust_env=False, timeout=60) as browser:
        server = installation.serve("--demo")
        link = server.printed(r"(http://\S+/sign-in\S+)")
        page = browser.get(link, follow_redirects=True)
        assert "Simulated data" in page.text
        viewer = installation.client(server, link.partition("=")[2])
        for study, kinds in (("demo-inhaler", 4), ("demo-usability", 3)):

            def all_assessed(study=study):
                cells = viewer.get(f"/studies/{study}").json()["items"]
                return all(cell["assessed"]["n"] > 1 for cell in cells) and cells

            assert len({cell["kind"] for cell in eventually(all_assessed)}) == kinds
        server.process.terminate()
        assert server.process.wait() == 0


@pytest.mark.one_database
def test_the_demo_keeps_out_of_a_database_with_real_studies(installation, service):
    service.register(plan(DROP))
    result = installation.run("serve", "--demo", "--port", 0, workers=0)
    assert (result.returncode, "holds real studies" in result.stderr) == (1, True)


@pytest.mark.one_database
def test_commands_explain_what_went_wrong(installation, tmp_path):
    server, token = installation.serve(workers=0), installation.token()
    installation.client(server, token).post("/studies", json=plan(DROP))
    (tmp_path / "plan.toml").write_text(
        'key = "t"\n[[items]]\nkey = "i"\nkind = "rate"\nupper = nan'
    )
    port = server.url.rpartition(":")[2]
    for arguments, settings, words in [
        (["status", "t"], {}, "there is no study 't'"),
        (["status", "s"], {"token": ""}, "set SUFFICE_TOKEN"),
        (["study", "create", tmp_path / "plan.toml"], {}, "items[0].upper"),
        (["serve", "--port", port], {}, "choose another with --port"),
        (["key", "list"], {"max_batch": "many"}, "SUFFICE_MAX_BATCH"),
    ]:
        result = installation.run(*arguments, **{"url": server.url, "token": token} | settings)
        assert (result.returncode, result.stdout) == (1, ""), arguments
        assert words in result.stderr
        assert "Traceback" not in result.stderr

    assert "Revoked key" in installation.run("key", "revoke", "Ada").stdout
    assert installation.client(server, token).post("/studies/s/measurements", json=drop(1)).is_error
    assert len(re.findall(r"\d{4}-\d\d-\d\d", installation.run("key", "list").stdout)) == 2


def test_an_auditor_exports_and_verifies_and_the_server_raises_its_own_alarm(
    installation, store, tmp_path
):
    server, token = installation.serve(integrity_seconds=1), installation.token()
    client = installation.client(server, token)
    client.post("/studies", json=plan(DROP))
    receipts = [client.post("/studies/s/measurements", json=drop(n, n != 2)).text for n in range(8)]
    (tmp_path / "receipts.jsonl").write_text("\r\n".join(receipts), encoding="utf-16")
    client.get("/studies/s?wait=280")
    export, key = tmp_path / "s.zip", client.get("/verifier-key").text
    auditor = {"url": server.url, "token": installation.token("auditor")}
    assert installation.run("export", "s", "-o", export, **auditor).returncode == 0

    offline = {"home": tmp_path / "nowhere", "database_url": "", "url": "none"}
    verify = [
        "verify",
        export,
        "--key",
        key,
        "--checkpoint",
        tmp_path / "receipts.jsonl",
        "--replay",
    ]
    result = installation.run(*verify, **offline)
    assert (result.returncode, "Pass: 1 of 1 cell passed" in result.stdout) == (0, True), (
        result.stderr
    )
    assert not offline["home"].exists()
    assert installation.run("verify", "--database").returncode == 0

    with store.database.write() as connection:
        on_table = " ON measurements" if store.settings.database_url else ""
        connection.exec_driver_sql(f"DROP TRIGGER measurements_no_delete{on_table}")
        connection.exec_driver_sql("DELETE FROM measurements WHERE id = 'd2'")
    result = installation.run("verify", "--database")
    assert (result.returncode, "table measurements is missing" in result.stderr) == (1, True)
    eventually(lambda: client.get("/studies/s").json()["decision"] == "held")
