"""A signature keeps the rules that it was given under, and no one else can borrow them."""

import json
import zipfile
from pathlib import Path

import pytest

from suffice._errors import TamperedError
from suffice._settings import Settings
from suffice.audit import _case
from suffice.audit._standing_doubts import Rules
from suffice.audit._verify import verify_export
from suffice.doubts._cell_checks import CHECKS
from suffice.items._assessment import ENGINE_VERSION, NEWEST_RULES
from suffice.ledger._notes import VerifierKey
from suffice.store._store import open_store
from suffice.studies.accounting import _signatures
from tests.conftest import Service
from tests.examples import DROP, drop, plan

pytestmark = pytest.mark.one_database


def unpacked(name, folder):
    with zipfile.ZipFile(Path(__file__).parent / f"stored/doubtful/{name}.zip") as archive:
        archive.extractall(folder)
    known = json.loads((folder / "known.json").read_text())
    return VerifierKey.parse(known["key"]), known["token"]


@pytest.mark.parametrize(
    ("study", "decision", "state", "beside"),
    [
        ("names", "pass", "concluded", ["subject_names"]),
        ("signed", "pass", "concluded", ["concession_order"]),
        ("open", "fail", "open", []),
    ],
)
def test_what_was_signed_stands_and_what_is_open_is_corrected(
    tmp_path, study, decision, state, beside
):
    key, token = unpacked("before", tmp_path)
    (tmp_path / "signing.key").chmod(0o600)
    verdict = verify_export(tmp_path / f"{study}.zip", key, replay=True).verdict
    assert (verdict.decision, verdict.state) == (decision, state)
    assert [hold.check for hold in verdict.holds if hold.beside_signature] == beside
    assert ("since it was signed raise 1 doubt" in verdict.headline) == bool(beside)
    with open_store(Settings(home=tmp_path)) as store:
        service = Service(store)
        service.admin, service.admin_token = service.client(token), token
        assert service.status(study)["headline"] == verdict.headline
        # A further signature is under the present rules.
        service.sign("conclude", 409 if study == "names" else 201, study=study)
        for hold in service.status(study)["holds"]:
            service.act("doubt-reviews", study=study, doubt=hold["id"], reason="Two series")
        (tmp_path / "now.zip").write_bytes(service.get(f"/studies/{study}/export").content)
        now = verify_export(tmp_path / "now.zip", key, replay=True).verdict
        assert now.headline == service.status(study)["headline"]
        assert now.decision == ("pass" if study == "names" else "fail")


def test_each_released_check_still_finds_what_it_found(tmp_path):
    verdict = verify_export(tmp_path / "s.zip", unpacked("engine-3", tmp_path)[0]).verdict
    assert (verdict.decision, verdict.state) == ("pass", "concluded")
    assert {review.check for review in verdict.doubt_reviews} == {
        *("gauge", "error_code", "moved", "uncounted", "same_evidence"),
        *("subject_names", "group_names", "refused"),
    }


@pytest.mark.parametrize("version", range(2, ENGINE_VERSION + 1))
def test_a_forger_gains_nothing_by_leaving_doubts_out_or_claiming_an_old_engine(
    service, monkeypatch, version
):
    service.register(plan(DROP))
    service.post([drop(n, subject=f"SN{'-' * (n % 2)}{n // 2}") for n in range(6)])
    with monkeypatch.context() as forged:
        forged.setattr(_case, "doubts_of", lambda *_: [])
        forged.setitem(_case.engine_versions(), "version", version)
        forged.setattr(_signatures, "Rules", lambda: Rules(version))
        service.work()
        service.sign("conclude")
    with pytest.raises(TamperedError, match=r"signs pass, but the study was at held|same doubts"):
        verify_export(service.export(), service.store.signing_key.verifier)


def test_an_open_study_would_get_the_newest_checks():
    assert max(CHECKS) <= NEWEST_RULES <= ENGINE_VERSION
