"""Stores simulated studies that passed before there were doubts, or that raise each cell's doubts.

    python make_doubtful.py FILE.zip

`stored/doubtful/before.zip` was made so in a checkout of commit 8a12fc9, and `engine-3.zip` by the
release that brought doubts. Never change either. Each signing key was made for its file alone.
"""

import json
import random
import sys
import tempfile
import zipfile
from pathlib import Path

from suffice._settings import Settings
from suffice.items._assessment import ENGINE_VERSION
from suffice.store._store import open_store
from tests import examples as e
from tests.conftest import Service


def before_doubts(service):
    service.register(e.plan(e.DROP, key="names", simulated=True))
    service.settled(
        [e.drop(n, subject=f"{'SN-' if n % 2 else 'sn '}{n // 2}") for n in range(6)], "names"
    )
    service.sign("conclude", study="names")
    for key in ("signed", "open"):  # The second of five is conceded, and then measured again.
        service.register(e.plan(e.DROP | {"fixed_n": 5}, key=key, simulated=True))
        service.post(e.drop(f"{key}1"), key)
        service.act("device-tests", study=key, **e.declaration(f"{key}2"))
        service.act("device-test-ends", study=key, id=f"T{key}2", outcome="aborted")
        service.act("concessions", study=key, device_test=f"T{key}2", reason="It broke")
        later = [e.drop(f"{key}{n}") for n in (3, 4, 5, 6, 2)]
        assert service.settled(later, key)["decision"] == "pass"
    service.sign("conclude", study="signed")
    return ["names", "signed", "open"]


def with_doubts(service):
    rng = random.Random(0)
    sound = [round(rng.gauss(10, 0.3), 2) for _ in range(200)]
    cells = {
        "sound": sound,
        "gauge": [*sound[:30], *[10.0] * 12],
        "code": [*sound[:199], 9999],
        "moved": [*sound[:100], *(value + 1 for value in sound[100:130])],
        "copied": sound[:40] * 2,
    }
    fixed = e.FORCE | {"fixed_n": 20}
    service.register(e.plan(*(fixed | {"key": key} for key in cells), simulated=True))
    for key, values in cells.items():
        service.post([e.force(n, v, id=f"{key}{n}", item=key) for n, v in enumerate(values)])
    service.post([e.force(n, 15 + n, item="sound") for n in range(9)])
    service.post(e.force(9, item="gauge", subject="d-1", group="nurse"))
    service.post(e.force(10, 10.3, item="gauge", subject="X", group="nurses"))
    service.post(e.force(11, unit="kN"))
    for hold in service.assessed()["holds"]:
        service.act("doubt-reviews", doubt=hold["id"], reason="Simulated")
    service.sign("conclude")
    return ["s"]


def main(target):
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive,
    ):
        with open_store(Settings(home=Path(folder))) as store:
            service = Service(store)
            for key in (with_doubts if ENGINE_VERSION >= 3 else before_doubts)(service):
                archive.writestr(f"{key}.zip", service.get(f"/studies/{key}/export").content)
            known = {"key": service.get("/verifier-key").text, "token": service.admin_token}
            archive.writestr("known.json", json.dumps(known))
        for member in ("suffice.db", "signing.key") if ENGINE_VERSION < 3 else ():
            archive.write(Path(folder) / member, member)


if __name__ == "__main__":
    main(sys.argv[1])
