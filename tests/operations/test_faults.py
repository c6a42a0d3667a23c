"""Kills, a dropped connection and a full disk. All load is on loopback, and bounded."""

import json
import os
import random
import select
import shutil
import signal
import socket
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress

import psycopg
import pytest
from sqlalchemy import make_url

from suffice._settings import Settings
from suffice.audit._verify import verify_export
from suffice.client import Rig
from suffice.store._store import open_store
from suffice.studies.auditing._integrity import check_integrity
from tests import examples as e
from tests.processes import Installation, children_of, eventually, free_port

RIGS, KILLS, MOST_OF_A_RIG = 16, 20, 2000


def workers_of(node):
    def is_worker(pid):
        with suppress(OSError), open(f"/proc/{pid}/cmdline") as command:  # noqa: PTH123
            return "spawn_main" in command.read()

    return list(filter(is_worker, children_of(node.process)))


@pytest.mark.long
@pytest.mark.thorough
def test_sixteen_rigs_lose_nothing_while_servers_and_workers_are_killed(
    installation, service, tmp_path
):
    conditions = {f"c{number}": 0.9 for number in range(4)}
    service.register(e.plan(e.DROP, conditions=conditions))
    ports, rng, stop, logged = [free_port(), free_port()], random.Random(0), threading.Event(), []
    starts = [lambda port=port: installation.serve("--port", port, workers=0) for port in ports]
    starts.append(lambda: installation.start("worker"))
    nodes = [start() for start in starts]

    def write(number, rig):
        for n in range(MOST_OF_A_RIG):
            if stop.wait(1):
                return
            good = (n + number) % 5 > 0  # Failures that came in runs would raise a doubt.
            logged.append(rig.measure("drop", f"{number}-{n}", condition=f"c{n % 4}", passed=good))
            rig.flush(0.1)

    with ExitStack() as stack:
        rigs = [
            Rig("s", url=nodes[n % 2].url, token=service.admin_token, spool=tmp_path / f"spool{n}")
            for n in range(RIGS)
        ]
        threads = [threading.Thread(target=write, args=pair) for pair in enumerate(rigs)]
        for rig, thread in zip(rigs, threads, strict=True):
            stack.enter_context(rig)
            thread.start()
            stack.callback(thread.join)
        stack.callback(stop.set)
        for victim in rng.sample([0, 1] * 6 + [2] * 4 + [None] * 4, KILLS):
            size = service.status()["log_size"]
            eventually(lambda size=size: service.status()["log_size"] > size)
            if victim is None:
                os.kill(eventually(lambda: workers_of(nodes[2]))[0], signal.SIGKILL)
            else:
                nodes[victim].process.kill()
                nodes[victim].process.wait()
                nodes[victim] = starts[victim]()
        stop.set()
        for number, (rig, thread) in enumerate(zip(rigs, threads, strict=True)):
            thread.join()
            assert (rig.flush(180), rig.parked()) == (True, [])
            rig.save_receipts(tmp_path / f"receipts{number}")

    stored = [json.loads(entry)["body"] for entry in service.entries(type="measurement")]
    assert sorted(m["id"] for m in stored) == sorted(logged)
    status = service.get("/studies/s", wait=180).json()
    assert (status["stale"], status["holds"]) == (False, [])
    assert {c["condition"]: c["assessed"]["n"] for c in status["items"]} == Counter(
        m["condition"] for m in stored
    )
    receipts = [(path.name, path.read_text()) for path in tmp_path.glob("receipts*")]
    assert verify_export(
        service.export(), service.store.signing_key.verifier, receipts, replay=True
    ).vouched
    assert [check.fault for check in check_integrity(service.store)] == [None, None]


class Proxy:
    """Passes bytes between a server and its PostgreSQL, and cuts them off when told to."""

    def __init__(self, url):
        with psycopg.connect(url) as direct:
            self._host, self._port = direct.info.host, direct.info.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        where = {
            "host": "127.0.0.1",
            "port": self._listener.getsockname()[1],
            "query": {"sslmode": "disable"},
        }
        self.url = make_url(url).set(**where).render_as_string(hide_password=False)
        self.down = False
        self.cut_after = []
        """Once one connection has sent each of these in turn, it gets no more replies."""
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(
                    target=self._pass_on, args=self._listener.accept()[:1], daemon=True
                ).start()

    def _connect(self):
        if not self._host.startswith("/"):
            return socket.create_connection((self._host, self._port))
        local = socket.socket(socket.AF_UNIX)
        local.connect(f"{self._host}/.s.PGSQL.{self._port}")
        return local

    def _pass_on(self, client):
        seen = 0
        with client, self._connect() as database, suppress(OSError):
            while not self.down:
                for source in select.select([client, database], [], [], 0.05)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (database if source is client else client).sendall(data)
                    if source is client and (marks := self.cut_after) and marks[seen] in data:
                        seen += 1
                        if seen == len(marks):
                            self.cut_after = []
                            database.recv(1)  # It has done what it was sent.
                            return


@pytest.mark.only_postgresql
def test_a_dropped_connection_gives_503_writes_all_or_nothing_and_heals(
    installation, service, database_url
):
    service.register(e.plan(e.DROP))
    proxy = Proxy(database_url)
    installation.callback(proxy.close)
    server = installation.serve(database_url=proxy.url)
    client = installation.client(server, service.admin_token)

    def send(name, count):
        reply = client.post(
            "/studies/s/measurements", json=[e.drop(f"{name}{n}") for n in range(count)]
        )
        return reply.status_code, len(service.entries(type="measurement"))

    def accepted(name, count):
        return eventually(lambda: (found := send(name, count))[0] != 503 and found)

    for stored, count in ((0, 3), (3, 100)):  # By INSERT, and by COPY.
        proxy.cut_after = [b'"subject":"Dhalf%d-0"' % count if count < 50 else b"COPY measurements"]
        assert send(f"half{count}-", count) == (503, stored)
        assert accepted(f"half{count}-", count) == (201, stored + count)
    proxy.cut_after = [b"Dunheard0", b"COMMIT"]
    assert send("unheard", 2) == (503, 105)
    assert accepted("unheard", 2) == (200, 105)

    proxy.down = True
    eventually(lambda: client.get(f"{server.url}/readyz").status_code == 503)
    assert send("away", 1) == (503, 105)
    proxy.down = False
    assert accepted("away", 1) == (201, 106)
    status = eventually(
        lambda: (reply := client.get("/studies/s?wait=180")).is_success and reply.json()
    )
    assert (status["decision"], status["items"][0]["assessed"]["n"]) == ("pass", 106)
    service.audit()


@pytest.mark.parametrize("sort", ["sqlite", "postgresql"])
@pytest.mark.slow
def test_a_full_disk_gives_503_writes_all_or_nothing_and_heals(sort, small_disk, tmp_path, request):
    settings = {"home": small_disk / "home", "database_url": None}
    if sort == "postgresql":  # Its tables are there. A full write-ahead log would stop it outright.
        host = request.getfixturevalue("own_postgres")
        (small_disk / "tables").mkdir(0o700)
        shutil.chown(small_disk / "tables", "postgres")
        with psycopg.connect(host=host, user="postgres", autocommit=True) as admin:
            admin.execute(f"CREATE TABLESPACE small LOCATION '{small_disk}/tables'")
            admin.execute("CREATE DATABASE s TABLESPACE small")
        settings = {"home": tmp_path, "database_url": f"postgresql://postgres@/s?host={host}"}
    with Installation(**{name: value or "" for name, value in settings.items()}) as installation:
        client = installation.client(installation.serve(), installation.token())
        client.post("/studies", json=e.plan(e.DROP))

        def send(batch):
            records = [e.drop(f"{batch}-{n}", context="x" * 500) for n in range(200)]
            return client.post("/studies/s/measurements", json=records)

        with suppress(OSError):
            (small_disk / "filler").write_bytes(bytes(24 * 2**20))
        replies = [send(batch) for batch in range(12)]
        taken = sum(reply.status_code == 201 for reply in replies)
        assert {reply.status_code for reply in replies} - {201} == {503}
        assert client.get("/studies/s").json()["items"][0]["n"] == 200 * taken
        time.sleep(2)  # So that the workers and the scheduled jobs meet it too.
        (small_disk / "filler").unlink()
        assert all(send(batch).is_success for batch in range(12))
        [cell] = client.get("/studies/s?wait=180").json()["items"]
        assert (cell["decision"], cell["assessed"]["n"]) == ("pass", 2400)
    with open_store(Settings(**settings)) as store:
        assert [check.fault for check in check_integrity(store)] == [None, None]
