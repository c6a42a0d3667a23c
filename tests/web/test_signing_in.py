import re

import pytest

from suffice.access._keys import revoke_keys
from suffice.access._roles import Role
from suffice.api._app import create_api
from suffice.ledger._entries import SERVICE
from suffice.web import _cookie, _throttle
from suffice.web._dashboard import add_dashboard
from tests.conftest import TestClient
from tests.examples import DROP, drop, plan


def signed_in(service, role=Role.ADMIN, name="Viewer"):
    browser = service.client()
    page = browser.post("/sign-in", data={"token": service.token(role, name=name)})
    return browser, re.search(r'name="csrf" value="(\w+)"', page.text)[1]


def test_a_link_signs_in_to_the_pages_alone_until_its_key_is_revoked(service):
    service.register(plan(DROP))
    token, browser = service.token(Role.ADMIN, name="Viewer"), service.client()
    page = browser.get("/sign-in", params={"token": token})
    assert (page.status_code, page.url.path, page.url.query) == (200, "/", b"")
    cookie = page.history[0].headers["set-cookie"]
    assert ("HttpOnly" in cookie, "SameSite" in cookie, token in cookie) == (True, True, False)
    assert browser.post("/api/v1/studies/s/measurements", json=drop(1)).status_code == 401
    revoke_keys(service.store, SERVICE, "Viewer")
    assert browser.get("/studies/s").status_code == 401


def test_a_cookie_that_is_altered_signed_out_or_old_is_refused(service, monkeypatch):
    def status_with(cookie):
        return service.client().get("/", headers={"Cookie": f"{name}={cookie}"}).status_code

    (leaving, csrf), (staying, _) = signed_in(service), signed_in(service)
    [(name, copied)], [kept] = leaving.cookies.items(), staying.cookies.values()
    leaving.post("/sign-out", data={"csrf": csrf})
    key_id, expires, rest = kept.split(".", 2)
    assert list(map(status_with, (copied, kept, f"{key_id}.{expires}0.{rest}"))) == [401, 200, 401]
    monkeypatch.setattr(_cookie.time, "time", lambda: int(expires) + 1)
    assert status_with(kept) == 401


@pytest.mark.one_database
def test_a_form_needs_its_own_sign_ins_token_and_must_come_from_this_site(service):
    (browser, csrf), (_, anothers) = signed_in(service), signed_in(service)

    def post(token, **headers):
        form = {"csrf": token, "name": "New", "role": "rig"}
        return browser.post("/people", data=form, headers=headers).status_code

    assert [post(""), post(anothers), post("é")] == [403] * 3
    assert post(csrf, origin="http://testserver:8001") == 403
    assert post(csrf, **{"sec-fetch-site": "same-site"}) == 403
    assert len(service.entries("/registry", type="key_issued")) == 3
    assert post(csrf, origin="http://testserver") == 200


@pytest.mark.one_database
def test_after_ten_wrong_tokens_even_the_right_one_must_wait(service, monkeypatch):
    def attempt(token):
        return service.client().post("/sign-in", data={"token": token})

    assert {attempt("wrong").status_code for _ in range(10)} == {401}
    refused = attempt(service.admin_token)
    assert (refused.status_code, "set-cookie" in refused.headers) == (429, False)
    later = _throttle.time.monotonic() + int(refused.headers["retry-after"]) + 60
    monkeypatch.setattr(_throttle, "time", type("Later", (), {"monotonic": lambda: later}))
    assert attempt(service.admin_token).status_code == 200


@pytest.mark.one_database
def test_signing_in_leads_back_to_the_page_that_was_wanted_and_never_off_the_site(service):
    assert 'name="next" value="/people?a=1"' in service.client().get("/people?a=1").text
    for wanted in ("/people", "//example.test", "/\\example.test", "https://example.test", "/\n/x"):
        form = {"token": service.admin_token, "next": wanted}
        reply = service.client().post("/sign-in", data=form, follow_redirects=False)
        assert reply.headers["location"] == (wanted if wanted == "/people" else "/")


@pytest.mark.slow
def test_the_first_administrators_link_works_once(store):
    app = create_api(store, on_record=lambda _: None)
    add_dashboard(app)
    browser, code, second = TestClient(app), *(_cookie.welcome_code(store) for _ in range(2))
    assert browser.post("/welcome", data={"code": f"{code}0", "name": "A"}).status_code == 401
    assert browser.post("/welcome", data={"code": code, "name": " "}).status_code == 422
    assert "suffice_" in browser.post("/welcome", data={"code": code, "name": "A"}).text
    assert browser.get("/people").status_code == 200
    revoke_keys(store, SERVICE, "A")
    for used in (code, second):
        assert browser.post("/welcome", data={"code": used, "name": "B"}).status_code == 401
    assert _cookie.welcome_code(store) is None
