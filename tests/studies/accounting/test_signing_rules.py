"""What a plan can ask of its signatures."""

import pytest

from suffice._errors import TamperedError
from suffice.access._roles import Role
from suffice.audit import _conclusions
from suffice.audit._verify import verify_export
from tests import examples as e

pytestmark = pytest.mark.one_database
IN_ORDER = {"meanings": ["author", "review", "approval"]}


def sign(service, name, meaning, action="conclude", **more):
    token = service.token(Role.QUALITY, name=name)
    signing = {"action": action, "meaning": meaning, "token": token, **more}
    return service.client(token).post("/api/v1/studies/s/signatures", json=signing).status_code


def passing(service, **signing):
    service.register(e.plan(e.DROP, signing=signing))
    return service.settled(e.drops(30))


def test_the_meanings_come_in_order_and_from_different_people(service):
    passing(service, **IN_ORDER)
    assert [sign(service, "Al", meaning) for meaning in ("review", "author")] == [409, 201]
    status = service.status()
    assert (status["state"], status["awaits"]) == ("open", "review")
    assert [sign(service, name, "review") for name in ("al", "Bo")] == [403, 201]
    service.settled(e.drop(99))
    assert (service.status()["awaits"], sign(service, "Cy", "approval")) == (None, 409)
    assert list(map(sign, [service] * 3, ("Al", "Bo", "Cy"), IN_ORDER["meanings"])) == [201] * 3
    assert (service.status()["state"], sign(service, "Di", "review")) == ("concluded", 201)
    assert service.status()["state"] == "concluded"
    service.audit()


def test_a_signature_for_not_passed_is_none_for_a_pass(service):
    passing(service, meanings=["author", "approval"])
    sign(service, "Al", "author", outcome="not_passed")
    assert sign(service, "Bo", "approval") == 409
    assert sign(service, "Bo", "approval", outcome="not_passed") == 201
    assert "concluded as not passed" in service.status()["headline"]
    service.audit()


def test_the_verifier_holds_signatures_to_the_plans_order(service, monkeypatch):
    passing(service, **IN_ORDER)
    with monkeypatch.context() as patch:
        patch.setattr(_conclusions, "place_of", lambda *_, **__: 2)
        sign(service, "Al", "approval")
    with pytest.raises(TamperedError, match="should be author now"):
        verify_export(service.export(), service.store.signing_key.verifier)


def test_one_person_in_several_roles_is_remarked(service):
    passing(service)
    sign(service, "Al", "author"), sign(service, "Bo", "review")
    assert "several meanings" not in service.status()["headline"]
    sign(service, "Al", "approval")
    assert "One person has signed with several meanings" in service.status()["headline"]


def test_a_token_alone_cannot_sign_where_two_components_are_needed(service):
    passing(service, two_components=True)
    assert sign(service, "Al", "approval") == 403


def test_data_before_the_protocols_approval_is_held_and_then_marked_for_good(service):
    assert passing(service, protocol_first=True)["decision"] == "held"
    sign(service, "Al", "review", "approve_protocol")
    assert service.status()["decision"] == "held"
    sign(service, "Bo", "approval", "approve_protocol")
    status = service.status()
    assert (status["decision"], status["state"]) == ("pass", "open")
    assert "Data came in before the protocol was approved" in status["headline"]
    service.audit()


def test_dropping_the_rule_after_the_data_does_not_hide_that_it_was_broken(service):
    passing(service, protocol_first=True)
    service.act("amendments", plan=e.plan(e.DROP), reason="No one is here to approve")
    assert service.assessed()["protocol_was_late"]


def test_an_approval_is_of_one_version_of_the_plan(service):
    plan = e.plan(e.DROP, signing={"protocol_first": True})
    service.register(plan)
    sign(service, "Al", "approval", "approve_protocol")
    assert service.settled(e.drops(30))["decision"] == "pass"
    service.act("amendments", plan=plan | {"title": "Another"}, reason="A better title")
    assert service.assessed()["decision"] == "held"
    sign(service, "Al", "approval", "approve_protocol")
    assert [service.status()[name] for name in ("decision", "protocol_was_late")] == ["pass", False]
    service.audit()
