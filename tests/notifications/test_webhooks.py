"""Against a receiver of the test's own, on loopback."""

import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sqlalchemy import insert
from standardwebhooks import Webhook

from suffice._errors import InvalidError
from suffice._settings import Settings
from suffice.notifications._addresses import allowed_url
from suffice.notifications._delivery import deliver_outbox
from suffice.notifications._watch import notice_changes
from suffice.store._working_tables import integrity_checks
from tests.examples import DROP, declaration, drop, drops, plan
from tests.processes import eventually


class Receiving(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append((self.path, dict(self.headers), body))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiving) as server:
        server.calls, server.status, server.host = [], 204, f"127.0.0.1:{server.server_port}"
        server.retry_after = "soon"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def settings(settings, receiver):
    return settings.model_copy(update={"webhook_hosts": receiver.host})


@pytest.fixture
def heard(service, receiver):
    """Runs both jobs as two servers would, and gives the new messages, their signatures checked."""
    service.register(plan(DROP, key="earlier"))
    service.settled(drops(5), "earlier")
    service.register(plan(DROP))
    added = service.admin.post("/api/v1/webhooks", json={"url": f"http://{receiver.host}/hook"})
    signatures = Webhook(added.json()["secret"])

    def listen():
        before = len(receiver.calls)
        for job in (notice_changes, deliver_outbox):
            with ThreadPoolExecutor() as servers:
                list(servers.map(job, [service.store] * 2))
        return [signatures.verify(body, headers) for _, headers, body in receiver.calls[before:]]

    return listen


def test_a_changed_decision_a_new_hold_and_an_alarm_are_each_told_once(service, heard):
    def news():
        return [(m["type"], m["data"]["study"], m["data"].get("decision")) for m in heard()]

    assert news() == []
    service.settled(drops(6))
    assert news() == [("decision", "s", "pass")]
    service.post(drop(6))
    assert news() == []  # Being recomputed is no change of decision.
    service.settled(drop(7, passed=None))
    assert news() == [("decision", "s", "held"), ("hold", "s", None)]
    service.act("device-tests", **declaration(8))
    assert news() == []
    with service.store.database.write() as connection:
        alarm = {"log_id": 0, "checked": "now", "size": 1, "fault": "changed"}
        connection.execute(insert(integrity_checks), alarm)
    assert news() == [("integrity", None, None), ("decision", "earlier", "held")]
    assert news() == []


def test_a_redirect_is_not_followed_and_messages_wait_in_order(
    service, receiver, heard, monkeypatch
):
    receiver.status = 307
    service.settled(drops(5))
    assert len(heard()) == 1
    service.settled(drop(5, passed=False))
    assert heard() == []
    assert service.get("/webhooks").json()["webhooks"][0]["waiting"] == 2
    receiver.status, later = 200, time.time() + 5
    monkeypatch.setattr(time, "time", lambda: later)
    assert [message["data"]["decision"] for message in heard()] == ["pass", "continue"]
    ids = [headers["webhook-id"] for _, headers, _ in receiver.calls]
    assert (ids[0] == ids[1] != ids[2], {call[0] for call in receiver.calls}) == (True, {"/hook"})


@pytest.mark.one_database
def test_the_outbox_outlasts_a_shorter_allow_list_and_a_restart(
    service, receiver, heard, installation
):
    service.settled(drops(5))
    notice_changes(service.store)
    closed = service.store.settings.model_copy(update={"webhook_hosts": ""})
    deliver_outbox(replace(service.store, settings=closed))
    assert receiver.calls == []
    assert "no longer on the allow-list" in service.admin.get("/webhooks").text
    installation.serve(workers=0, webhook_hosts=receiver.host)
    eventually(lambda: receiver.calls)
    [webhook] = service.get("/webhooks").json()["webhooks"]
    assert service.admin.delete(f"/api/v1/webhooks/{webhook['id']}").status_code == 204
    assert (webhook["secret"], "/hook" in "".join(service.entries("/registry"))) == (None, False)


@pytest.mark.one_database
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed_and_gone_ends_a_webhook(
    service, receiver, heard, monkeypatch, as_date
):
    def calls_at(seconds):
        monkeypatch.setattr(time, "time", lambda: start + seconds)
        deliver_outbox(service.store)
        return len(receiver.calls)

    start = time.time()
    receiver.status, receiver.retry_after = 429, formatdate(start + 100) if as_date else "100"
    service.settled(drops(5))
    notice_changes(service.store)
    assert [calls_at(0), calls_at(90), calls_at(110)] == [1, 1, 2]
    receiver.status = 410
    assert [calls_at(-86_400), calls_at(9000)] == [3, 3]  # Setting the clock back pauses nothing.
    assert service.get("/webhooks").json()["webhooks"] == []
    assert "webhook_removed" in service.entries("/registry")[-1]


@pytest.mark.one_database
def test_a_companys_own_authority_can_be_trusted(service, receiver, tmp_path, monkeypatch):
    certificate, key = tmp_path / "own.pem", tmp_path / "own.key"
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=own"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    service.register(plan(DROP))
    service.admin.post("/api/v1/webhooks", json={"url": f"https://{receiver.host}/hook"})
    service.settled(drops(5))
    notice_changes(service.store)
    deliver_outbox(service.store)
    assert "certificate is not trusted" in service.admin.get("/webhooks").text
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    later = time.time() + 5
    monkeypatch.setattr(time, "time", lambda: later)
    deliver_outbox(service.store)
    assert len(receiver.calls) == 1


def test_only_a_listed_host_can_be_named():
    """Nothing is sent here."""
    listed = Settings(webhook_hosts="Localhost, 127.0.0.1:9000")
    for url in ("https://LOCALHOST/a", "http://localhost:1/", "http://127.0.0.1:9000/a?b"):
        assert allowed_url(url, listed).host in ("localhost", "127.0.0.1")
        with pytest.raises(InvalidError, match="allow-list"):
            allowed_url(url, Settings())
    for url in (
        *("http://127.0.0.1:9001/", "http://127.0.0.2:9000/", "http://localhost@127.0.0.2/"),
        *(
            "http://127.0.0.2#@localhost",
            "http://a.localhost/",
            "file://localhost/a",
            "localhost",
            "",
        ),
    ):
        with pytest.raises(InvalidError):
            allowed_url(url, listed)
