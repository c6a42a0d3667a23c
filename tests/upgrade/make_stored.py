"""Stores a small simulated study with this release, for every later release to open.

    python -m tests.upgrade.make_stored NAME

writes `stored/NAME.zip`. Run it when a release adds a migration or a kind of entry, and never
change or remove an earlier file. The signing key in it was made for that file alone.
"""

import json
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from suffice._errors import SufficeError
from suffice._settings import Settings
from suffice.access import _provider
from suffice.access._passwords import issue_link, key_of_password, set_password
from suffice.access._people import add_person, change_person, disable_person, enable_person
from suffice.access._roles import Role
from suffice.access._sessions import end_session, start_session
from suffice.client._spool import MEASUREMENTS, Spool
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import SERVICE
from suffice.store._store import open_store
from suffice.studies.advising._second_opinions import Crosschecking
from suffice.studies.assessing._assessments import Supplementing
from suffice.studies.auditing._anchors import anchor_checkpoints
from suffice.studies.recording._device_tests import flag_overdue_tests
from tests import examples as e
from tests.authority import running_authority
from tests.conftest import Service


def fill(service):
    """Returns a receipt from early on."""
    items = [e.FORCE, e.STARTS, e.ALARMS, e.DROP, e.PROBLEMS, e.SUS]
    items.append(e.FORCE | {"key": "fixed", "fixed_n": 3})
    items.append(e.DROP | {"key": "task", "critical": True, "decides": False})
    terms = {"simulated": True, "groups": {"Nurses": 2}, "signing": {"protocol_first": True}}
    service.register(e.plan(*items, **terms))
    service.sign("approve_protocol")
    service.act("device-tests", **e.declaration(0))
    receipt = service.post(e.drop(0, device_test="T0", station="Rig 1", sequence=1)).text
    service.act("device-test-ends", id="T0", outcome="closed")
    service.settled(
        [
            *(e.drop(n) for n in range(1, 9)),
            e.drop(9, passed=None, station="Rig 1", sequence=3),
            *(e.force(n, 9.5 + n / 10) for n in range(8)),
            e.force(8, 14.0, context={"fixture": "loose"}),
            {"id": "t", "item": "starts", "subject": "D1", "successes": 9, "trials": 10},
            {"id": "a", "item": "alarms", "subject": "D1", "events": 0, "exposure": 2.5},
            {"id": "q", "item": "sus", "subject": "Pé", "answers": [4, 2] * 5},
            *(e.force(n, 9.9 + n / 50, id=f"x{n}", item="fixed") for n in range(3)),
            *e.sessions([1, 2, 3, 3, 4], 5),
        ]
    )
    service.act("concessions", measurement="d9", reason="The camera was off")
    service.act("gap-reviews", station="Rig 1", first=2, last=2, reason="Calibration")
    service.act("problems", action="merge", problems=["K0"], into="K1", reason="One cause")
    request = service.act("exclusions", measurements=["f8"], criterion="The fixture was loose")
    observer = service.client(service.token(Role.OBSERVER, name="Observer"))
    observer.post(f"/api/v1/studies/s/reviews/{request['index']}", json={"measurements": ["f8"]})
    items[3] = e.DROP | {"alpha": 0.9}
    service.act("amendments", plan=e.plan(*items, **terms), reason="A lower risk class")
    service.admin.post("/api/v1/studies/s/imports?item=force", content="serial,force\nD20,10.2\n")
    service.post({"id": "x", "item": "unknown", "subject": "D1"})
    _people_decide(service)
    _things_go_astray(service)
    service.work()
    service.work(Supplementing)
    service.sign("abandon", reason="A trial")
    return receipt


def _people_decide(service):
    attempt = {"id": "u", "item": "task", "subject": "Pé", "outcome": "use_error", "lot": "L1"}
    service.settled([attempt | {"problem": "Cap"}, e.force(30, 10.1, subject="d-1")])
    service.act("problems", action="describe", problem="Cap", root_cause="It is clear")
    index = service.act("corrections", measurement="f1", to={"value": 9.66}, reason="A slip")[
        "index"
    ]
    second = service.client(service.token(Role.ENGINEER, name="Second"))
    second.post(f"/api/v1/studies/s/corrections/{index}", json={"approve": True}).raise_for_status()
    service.act("dismissals", id="x", reason="It was for another study")
    doubt = next(hold["id"] for hold in service.assessed()["holds"] if hold["kind"] == "doubt")
    service.act("doubt-reviews", doubt=doubt, reason="They are two devices")


def _things_go_astray(service):
    service.act("device-tests", **e.declaration(40, overdue_after=1))
    time.sleep(1.1)
    flag_overdue_tests(service.store)
    origin = service.get("/studies/s/checkpoint").text.splitlines()[0]
    lost = Checkpoint(origin, 5, bytes(32)).signed(service.store.signing_key)
    service.act("receipt-checks", 200, checkpoints=[lost], station="Rig 1")
    service.register(e.plan(e.FORCE, key="other", simulated=True))
    for study in ("s", "other"):
        query = {"item": "force", "where": f"for={study}", "source": "both"}
        rows = "serial,for,force\nE1,s,10.3\nE2,other,9.9\n"
        sent = service.admin.post(f"/api/v1/studies/{study}/imports", params=query, content=rows)
        sent.raise_for_status()


def _accounts(store):
    """Returns the password of Bo."""
    password = "stored for later releases"
    add_person(store, SERVICE, "Bo", Role.ENGINEER, provider_account="bo@example.com")
    change_person(store, SERVICE, "Bo", Role.QUALITY)
    key = set_password(store, issue_link(store, SERVICE, "Bo").rpartition("=")[2], password)
    start_session(store, key, "first", "password")
    end_session(store, replace(key, session="first"))
    for account in ("bo@example.com", "stranger@example.com"):
        claims = {"iss": "https://provider.example.com", "sub": account, "email": account}
        with patch.object(_provider, "_claims", return_value=claims), suppress(SufficeError):
            _provider.key_of_return(store, SimpleNamespace(state="s"), state="s", code="c")
    add_person(store, SERVICE, "Cy", Role.AUDITOR)
    set_password(store, issue_link(store, SERVICE, "Cy").rpartition("=")[2], password)
    for _ in range(store.settings.lockout_tries):
        with suppress(SufficeError):
            key_of_password(store, "Cy", "a wrong guess")
    disable_person(store, SERVICE, "Cy")
    enable_person(store, SERVICE, "Cy")
    return password


def main(name):
    target = Path(__file__).parent / "stored" / f"{name}.zip"
    with tempfile.TemporaryDirectory() as folder, running_authority(Path(folder)) as authority:
        home, stamping = Path(folder), {"tsa_url": authority.url, "tsa_cert": authority.root}
        with open_store(Settings(home=home, webhook_hosts="127.0.0.1:9", **stamping)) as store:
            service = Service(store)
            known = {"receipt": fill(service), "token": service.admin_token}
            known |= {"password": _accounts(store), "authority": authority.root.read_text()}
            anchor_checkpoints(store)
            service.act("crosschecks", 202, item="sus")
            service.work(Crosschecking)
            store.signer.rotate(store.database, store.registry, SERVICE)
            webhook = {"url": "http://127.0.0.1:9/"}
            service.admin.post("/api/v1/webhooks", json=webhook).raise_for_status()
            gone = service.admin.post("/api/v1/webhooks", json=webhook).json()["id"]
            service.admin.delete(f"/api/v1/webhooks/{gone}").raise_for_status()
            known |= {"key": service.get("/verifier-key").text, "status": service.status()}
            service.export()
        Spool(str(home / "spool.db"), "s").add(MEASUREMENTS, [e.drop(50, False)], "Rig 2")
        with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("known.json", json.dumps(known))
            for member in ("suffice.db", "signing.key", "s.zip", "spool.db"):
                archive.write(home / member, member)


if __name__ == "__main__":
    main(sys.argv[1])
