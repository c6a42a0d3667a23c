import re

from suffice.access._keys import revoke_keys
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.web import _cookie
from tests.examples import DROP, drop, drops, plan


def words_of(response):
    main = re.search(r"<main>(.*?)</main>", response.text, re.DOTALL)[1]
    return " ".join(re.sub(r"<[^>]*>", " ", main).split())


def test_a_link_signs_in_to_the_pages_alone_until_its_key_is_revoked(service):
    service.register(plan(DROP))
    token, browser = service.token(Role.ADMIN, name="Viewer"), service.client()
    page = browser.get("/sign-in", params={"token": token})
    assert (page.status_code, page.url.path, page.url.query) == (200, "/", b"")
    cookie = page.history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert token not in cookie
    assert browser.post("/api/v1/studies/s/measurements", json=drop(1)).status_code == 401
    revoke_keys(service.store, SERVICE, "Viewer")
    assert browser.get("/studies/s").status_code == 401


def test_a_cookie_that_is_altered_or_old_is_refused(service, monkeypatch):
    browser = service.client()
    assert browser.post("/sign-in", data={"token": service.token(Role.RIG)}).status_code == 200
    [(name, cookie)] = browser.cookies.items()
    key_id, expires, signature = cookie.split(".")
    longer = {"Cookie": f"{name}={key_id}.{expires}0.{signature}"}
    assert service.client().get("/", headers=longer).status_code == 401
    monkeypatch.setattr(_cookie.time, "time", lambda: int(expires) + 1)
    assert service.client().get("/", headers={"Cookie": f"{name}={cookie}"}).status_code == 401


def test_the_page_shows_each_cells_n_a_and_decision_and_never_a_stale_pass(service):
    service.register(plan(DROP, simulated=True))
    service.settled(drops(5))
    words = words_of(service.admin.get("/studies/s"))
    assert "Simulated data" in words
    assert "Pass: 1 of 1 cell passed" in words
    assert words.endswith("drop standard 5 0.984 0.95 pass 5 of 5 passed")
    service.post(drop(5, passed=False))
    words = words_of(service.admin.get("/studies/s"))
    assert "Continue: 0 of 1 cell passed, 1 being recomputed" in words
    assert words.endswith("6 0.984 0.95 stale 5 of 5 passed")


def test_markup_stays_text(service):
    markup = "<img src=x onerror=alert(1)>"
    service.register(plan(DROP | {"title": markup}, title=markup))
    service.settled(drop(1, passed=None, id=markup))
    for path, times in (("/", 3), ("/studies/s", 3), (f"/studies/{markup}", 1)):
        page = service.admin.get(path).text
        assert "<img" not in page
        assert page.count("&lt;img") == times


def test_an_observer_sees_which_studies_exist_but_no_result(service):
    service.register(plan(DROP))
    service.settled(drops(5))
    assert words_of(service.client(service.token(Role.OBSERVER)).get("/")) == "Studies A study s"
