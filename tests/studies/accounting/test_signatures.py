import json

from suffice.access._roles import Role
from tests.examples import DROP, declaration, drop, drops, plan


def test_a_pass_is_signed_only_when_it_stands_and_later_data_supersedes_it(service):
    service.register(plan(DROP))
    service.post(drops(5))
    assert "1 being recomputed" in service.sign("conclude", 409)["detail"]
    service.act("device-tests", **declaration(5))
    seen = service.assessed()["log_size"]
    assert "1 held" in service.sign("conclude", 409)["detail"]
    service.post(drop(5, device_test="T5"))
    service.act("device-test-ends", id="T5", outcome="closed")
    service.work()
    assert "read the status again" in service.sign("conclude", 409, log_size=seen)["detail"]

    checkpoint = service.get("/studies/s/checkpoint").text
    index = service.sign("conclude", log_size=service.status()["log_size"])["index"]
    service.sign("conclude", meaning="review")
    status = service.status()
    first, second = status["signatures"]
    assert (status["state"], first["by"], first["decision"]) == ("concluded", "Ada", "pass")
    assert (first["meaning"], first["checkpoint"], second["meaning"]) == (
        "approval",
        checkpoint,
        "review",
    )
    assert first["time"] == json.loads(service.entries()[index])["time"]
    service.audit()

    status = service.settled(drop(6))
    assert (status["state"], status["signatures"][0]["superseded"]) == ("superseded", True)
    assert "superseded by later data" in status["headline"]
    service.audit()


def test_signing_takes_the_signers_own_token_again_and_never_logs_it(service):
    service.register(plan(DROP))
    for token in ("wrong", service.token(Role.ADMIN)):
        service.sign("abandon", 403, token=token, reason="Redesign")
    assert "reason" in service.sign("abandon", 422)["detail"]
    service.sign("abandon", reason="Redesign")
    assert service.admin_token not in "".join(service.entries())
    assert service.settled(drop(1))["state"] == "abandoned"
