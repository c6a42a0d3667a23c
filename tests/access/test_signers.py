import pytest

from suffice.access._roles import Role
from tests.access.test_people import PASSWORD, browser_of, csrf_of, enrol, events, opens
from tests.examples import DROP, drop, plan

ABANDON = {"action": "abandon", "meaning": "approval", "reason": "Redesign"}


def proofs(service):
    return [(s["by"], s["components"], s["signed_with"]) for s in service.status()["signatures"]]


def test_name_and_password_are_two_components_and_a_token_is_one(service):
    service.register(plan(DROP))
    for name in ("Bo Lin", "Other"):
        enrol(service.store, name, Role.QUALITY)
    token = service.token(Role.QUALITY, name="bo lin")

    def sign(**given):
        reply = service.client(token).post("/api/v1/studies/s/signatures", json=ABANDON | given)
        return reply.status_code

    assert [sign(), sign(name="Bo Lin"), sign(password=PASSWORD)] == [422] * 3
    assert sign(name="Other", password=PASSWORD) == 403
    assert sign(name="Bo Lin", password="no", token=token) == 403
    assert [sign(token=token), sign(name="BO LIN", password=PASSWORD)] == [201, 201]
    assert proofs(service) == [("Bo Lin", 1, "token"), ("Bo Lin", 2, "password")]
    assert len(events(service, "password_refused")) == 2
    assert "kettle" not in "".join(service.entries() + service.entries("/registry"))
    assert "cannot be read" not in service.admin.get("/registry").text
    service.audit()
    assert {sign(name="Bo Lin", password="no") for _ in range(5)} == {403}
    assert not opens(service.store, PASSWORD)


def test_being_signed_in_is_not_enough_and_a_strict_plan_takes_no_token(service):
    service.register(plan(DROP, signing={"two_components": True}))
    enrol(service.store)
    browser, token = browser_of(service), service.token(Role.ENGINEER, name="Bo Lin")

    def sign(**given):
        form = ABANDON | {"csrf": csrf_of(browser), "log_size": 99} | given
        return browser.post("/studies/s/sign-off", data=form)

    assert not any(r.is_success for r in (sign(), sign(token=token)))
    assert "kettle" not in sign(name="Bo", password=PASSWORD).text
    assert sign(name="Bo Lin", password=PASSWORD).is_success
    assert sign(name="Bo Lin", password=PASSWORD, action="approve_protocol").is_success
    assert proofs(service) == [("Bo Lin", 2, "password")]
    assert service.status()["protocol_signatures"][0]["components"] == 2
    service.audit()


@pytest.mark.one_database
def test_a_key_tied_to_a_station_sends_no_others_readings_by_any_route(service):
    service.register(plan(DROP))
    page = service.admin.post("/people", data={"name": "R", "role": "rig", "station": "Bay 1"})
    rig = service.client(page.text.split('"secret">')[1].split("<")[0])
    sent = [[drop(1, station="Bay 1"), drop(2, station="Bay 2")], drop(3), drop(4, station="Bay 1")]
    replies = [rig.post("/api/v1/studies/s/measurements", json=one) for one in sent]
    assert [reply.status_code for reply in replies] == [403, 403, 201]
    file = b"subject,drop\nD7,pass\nD8,fail\n"
    imported = rig.post("/api/v1/studies/s/imports", content=file, params={"source": "a.csv"})
    assert (imported.status_code, "tied to" in imported.text) == (403, True)
    assert len(service.entries(type="measurement")) == 1
    assert len(service.entries(type="refusal")) == 3
    service.audit()
