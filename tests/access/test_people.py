import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from suffice._errors import ConflictError, InvalidError, UnauthenticatedError
from suffice.access import _keys, _passwords
from suffice.access._keys import issue_key, revoke_keys
from suffice.access._passwords import issue_link, key_of_password, set_password
from suffice.access._people import add_person, change_person, disable_person, enable_person
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.store._store import open_store
from suffice.studies.auditing._integrity import check_integrity
from suffice.studies.upkeep._backups import back_up, restore

PASSWORD = "plum kettle orbit née"
HTML = {"accept": "text/html"}


def code_for(store, name):
    return issue_link(store, SERVICE, name).partition("=")[2]


def enrol(store, name="Bo Lin", role=Role.ENGINEER):
    add_person(store, SERVICE, name, role)
    set_password(store, code_for(store, name), PASSWORD)


def browser_of(service, name="Bo Lin", password=PASSWORD):
    browser = service.client()
    browser.post("/sign-in", data={"name": name, "password": password})
    return browser


def csrf_of(browser):
    return re.search(r'name="csrf" value="(\w+)"', browser.get("/").text)[1]


def events(service, entry_type):
    return [json.loads(entry)["body"] for entry in service.entries("/registry", type=entry_type)]


@pytest.fixture
def wait(monkeypatch):
    real, passed = time.time, []
    monkeypatch.setattr(time, "time", lambda: real() + sum(passed))
    return passed.append


def test_a_link_sets_a_password_once_and_no_log_holds_a_secret(service):
    add_person(service.store, SERVICE, "Bo Lin", Role.QUALITY)
    replaced, code = code_for(service.store, "Bo Lin"), code_for(service.store, "bo lin")

    def choose(code, password, again=None):
        form = {"code": code, "password": password, "again": again or password}
        return service.client().post("/password", data=form).status_code

    assert choose(replaced, PASSWORD) == 401
    for weak in ("short", "a" * 20, "Bo Lin password 1", "x" * 300):
        assert choose(code, weak) == 422
    assert choose(code, PASSWORD, "another") == 422
    assert [choose(code, PASSWORD), choose(code, PASSWORD)] == [200, 401]
    decomposed = PASSWORD.replace("é", "e\u0301")
    assert "Bo Lin, quality" in browser_of(service, " BO  lin", decomposed).get("/").text
    assert browser_of(service, password=PASSWORD.upper()).get("/").status_code == 401
    assert browser_of(service, PASSWORD, "in the wrong box").get("/").status_code == 401
    logged = "".join(service.entries("/registry"))
    assert not any(secret in logged for secret in ("kettle", "argon2", code, _keys.sha256(code)))
    assert [check.fault for check in check_integrity(service.store)] == [None]


def test_a_link_runs_out(store, wait):
    add_person(store, SERVICE, "Bo Lin", Role.ENGINEER)
    code = code_for(store, "Bo Lin")
    wait(72 * 3600 + 1)
    with pytest.raises(UnauthenticatedError):
        set_password(store, code, PASSWORD)


def opens(store, password):
    try:
        return bool(key_of_password(store, "Bo Lin", password))
    except UnauthenticatedError:
        return False


def test_five_wrong_tries_lock_every_server_until_time_passes_or_a_link_is_used(service, wait):
    enrol(service.store)
    with open_store(service.store.settings) as other:
        assert [opens(other, p) for p in ["no"] * 4 + [PASSWORD]] == [False] * 4 + [True]
        for server in (other, service.store, other, service.store, other):
            opens(server, "no")
        assert not opens(service.store, PASSWORD)
        assert events(service, "locked_out") == [{"name": "Bo Lin"}]
        wait(901)
        assert opens(other, PASSWORD)
        assert not any(opens(other, p) for p in ["no"] * 5 + [PASSWORD])
        set_password(other, code_for(other, "Bo Lin"), "a wholly new one")
        assert (opens(other, PASSWORD), opens(other, "a wholly new one")) == (False, True)


def test_tries_at_once_do_not_outnumber_the_limit(store, monkeypatch):
    enrol(store)
    tried = []
    monkeypatch.setattr(_passwords, "_matches", lambda stored, _: tried.append(stored))
    with open_store(store.settings) as other, ThreadPoolExecutor(8) as pool:
        list(pool.map(opens, [store, other] * 8, ["no"] * 16))
    assert len(list(filter(None, tried))) == 5


def test_a_session_left_idle_ends_though_its_page_refreshes_itself(service, wait):
    enrol(service.store)
    working, away = browser_of(service), browser_of(service)
    wait(1000)
    assert working.get("/account/activity", headers=HTML).is_success
    assert away.get("/pulse").is_success
    wait(1000)
    assert [one.get("/", headers=HTML).status_code for one in (working, away)] == [200, 401]


def test_disabling_ends_all_that_a_person_holds_and_enabling_revives_none_of_it(service):
    store = service.store
    older = service.token(Role.OBSERVER, name="bo  LIN")
    enrol(store)
    newer, code = service.token(Role.ADMIN, name="BO LIN"), code_for(store, "Bo Lin")
    by_token = service.client()
    by_token.post("/sign-in", data={"token": older})
    held = [browser_of(service), by_token, service.client(older), service.client(newer)]
    assert {one.get("/").status_code for one in held} == {200}
    assert service.admin.post("/people", data={"disable": "ada"}).status_code == 422
    assert "Disabled" in service.admin.post("/people", data={"disable": "Bo Lin"}).text
    for giving in (issue_key, add_person):
        with pytest.raises(ConflictError, match="disabled"):
            giving(store, SERVICE, "BoLin", Role.ENGINEER)
    for _ in ("disabled", "enabled"):
        assert {one.get("/").status_code for one in [*held, browser_of(service)]} == {401}
        assert service.client().get("/password", params={"code": code}).status_code == 401
        service.admin.post("/people", data={"enable": "Bo Lin"})
    set_password(store, code_for(store, "Bo Lin"), PASSWORD)
    assert "Bo Lin, engineer" in browser_of(service).get("/").text
    assert [check.fault for check in check_integrity(store)] == [None]


def test_the_holder_of_a_token_alone_can_be_disabled_too(service):
    rig = service.client(service.token(Role.RIG, name="Rig 1"))
    disable_person(service.store, SERVICE, "rig1")
    assert rig.get("/").status_code == 401
    assert "Enable" in service.admin.get("/people").text
    enable_person(service.store, SERVICE, "Rig 1")
    assert service.client(service.token(Role.RIG, name="Rig 1")).get("/").status_code == 200


def test_a_name_is_one_persons_and_a_change_of_role_ends_their_sessions(service):
    enrol(service.store)
    with pytest.raises(ConflictError, match="never passes"):
        add_person(service.store, SERVICE, "bo\u200d lin", Role.OBSERVER)
    with pytest.raises(InvalidError):
        add_person(service.store, SERVICE, "Rig", Role.RIG)
    before = browser_of(service)
    change_person(service.store, SERVICE, "Bo Lin", Role.AUDITOR, ["later"])
    assert before.get("/").status_code == 401
    assert "as auditor, in later" in browser_of(service).get("/account").text
    assert 'value="later" checked' in service.admin.get("/people/person?name=Bo Lin").text
    service.token(Role.ENGINEER, name="BOLIN")
    assert [key.name for key in revoke_keys(service.store, SERVICE, "Bo Lin")] == ["Bo Lin"]


def test_changing_a_password_takes_the_old_one_and_ends_the_other_sessions(service):
    enrol(service.store)
    here, there = browser_of(service), browser_of(service)
    form = {"csrf": csrf_of(here), "password": "a wholly new one", "again": "a wholly new one"}
    assert here.post("/account", data=form | {"old": "no"}).status_code == 422
    assert here.post("/account", data=form | {"old": PASSWORD}).status_code == 200
    assert [one.get("/").status_code for one in (here, there)] == [200, 401]
    assert opens(service.store, "a wholly new one")


def test_a_token_expires_and_its_session_with_it(service, monkeypatch):
    form = {"name": "Temp", "role": "engineer", "days": "30"}
    token = re.search(r"suffice_[\w-]{40,}", service.admin.post("/people", data=form).text)[0]
    browser = service.client()
    assert browser.post("/sign-in", data={"token": token}).status_code == 200
    for days in ("0", "1.5", "soon"):
        assert service.admin.post("/people", data=form | {"days": days}).status_code == 422
    expires = events(service, "key_issued")[-1]["expires"]
    monkeypatch.setattr(_keys, "utc_now", lambda: expires)
    assert "expired" in service.client(token).get("/api/v1/studies").json()["detail"]
    assert (browser.get("/").status_code, service.admin.get("/").status_code) == (401, 200)


@pytest.mark.slow
def test_a_backup_keeps_passwords_and_who_is_disabled(service, tmp_path):
    for name in ("Bo Lin", "Gone"):
        enrol(service.store, name)
    disable_person(service.store, SERVICE, "Gone")
    back_up(service.store.settings, tmp_path / "b.zip")
    new = service.store.settings.model_copy(update={"home": tmp_path / "n", "database_url": None})
    assert [check.fault for check in restore(new, tmp_path / "b.zip")] == [None]
    with open_store(new) as restored:
        assert opens(restored, PASSWORD)
        with pytest.raises(UnauthenticatedError):
            key_of_password(restored, "Gone", PASSWORD)
