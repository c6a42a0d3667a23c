import time
from urllib.parse import urlsplit

import httpx
import pytest

from suffice._errors import ConflictError, SetupError
from suffice._settings import Settings, read_settings
from suffice.access._people import add_person, change_person, disable_person
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.store._store import open_store
from tests.access.test_people import csrf_of, events
from tests.access.test_signers import ABANDON, proofs
from tests.conftest import Service
from tests.examples import DROP, plan
from tests.provider import QUIET, running_provider

pytestmark = [pytest.mark.one_database, QUIET]
BO = "bo@lab.test"


@pytest.fixture(scope="module")
def running():
    with running_provider() as provider:
        yield provider


@pytest.fixture
def provider(running):
    running.claims, running.signer = {}, None
    return running


@pytest.fixture
def service(tmp_path, provider):
    with open_store(Settings(home=tmp_path, **provider.settings)) as store:
        add_person(store, SERVICE, "Bo Lin", Role.QUALITY, provider_account="Bo@Lab.test")
        yield Service(store)


def way_back(browser, account=BO, **query):
    there = browser.get("/sign-in/provider", params=query, follow_redirects=False)
    back = httpx.post(there.headers["location"], data={"sub": account}).headers["location"]
    return "?".join(urlsplit(back)[2:4])


def visit(browser, account=BO, **query):
    return browser.get(way_back(browser, account, **query))


def test_a_person_signs_in_and_is_then_known_by_the_providers_lasting_id(service, provider):
    page = visit(service.client(), next="/registry")
    assert (page.url.path, "Bo Lin, quality" in page.text) == ("/registry", True)
    assert any("code_verifier" in asked for asked in provider.asked)
    provider.claims = {"email": "renamed@lab.test"}
    assert visit(service.client(), next="//lab.test").url == "http://testserver/"
    provider.claims = {"email": BO}
    assert visit(service.client(), "whoever got the address next").status_code == 401
    assert len(events(service, "provider_linked")) == len(events(service, "provider_refused")) == 1
    with pytest.raises(ConflictError):
        add_person(service.store, SERVICE, "Other", Role.ADMIN, provider_account=BO)
    change_person(service.store, SERVICE, "Bo Lin", provider_account="")
    assert visit(service.client()).status_code == 401


@pytest.mark.parametrize(
    "claims",
    [
        {"iss": "http://127.0.0.1:1"},
        {"aud": "another"},
        {"aud": "another", "azp": "s"},
        {"aud": ["s", "another"], "azp": "another"},
        {"nonce": "another"},
        {"nonce": None},
        {"exp": int(time.time()) - 60},
        {"exp": None},
        {"email_verified": False},
        {"email": None},
    ],
    ids=lambda claims: "-".join(claims),
)
def test_a_wrong_id_token_gets_nothing(service, provider, claims):
    provider.claims, browser = claims, service.client()
    assert (visit(browser).status_code, browser.get("/").status_code) == (401, 401)


@pytest.mark.parametrize("signer", ["stranger", "no one"])
def test_nor_does_one_that_the_provider_did_not_sign(service, provider, signer):
    provider.signer, browser = signer, service.client()
    assert (visit(browser).status_code, browser.get("/").status_code) == (401, 401)


def test_the_way_back_works_once_and_only_in_the_browser_that_left(service):
    browser, other = service.client(), service.client()
    assert browser.get(way_back(browser).replace("state=", "state=x")).status_code == 401
    back = way_back(browser)
    assert other.get(back).status_code == 401
    way_back(other)
    assert other.get(back).status_code == 401
    other.cookies = dict(browser.cookies)
    assert [one.get(back).status_code for one in (browser, other)] == [200, 401]


def test_an_unknown_person_and_a_disabled_one_get_nothing(service):
    browser = service.client()
    assert visit(browser, "stranger@lab.test").status_code == 401
    assert visit(browser).status_code == 200
    disable_person(service.store, SERVICE, "Bo Lin")
    assert (browser.get("/").status_code, visit(browser).status_code) == (401, 401)


def test_with_no_provider_or_half_of_one(store, monkeypatch):
    assert Service(store).client().get("/sign-in/provider").status_code == 404
    for issuer, fault in (("http://lab.test", "https"), ("https://lab.test", "OIDC_CLIENT_ID")):
        monkeypatch.setenv("SUFFICE_OIDC_ISSUER", issuer)
        with pytest.raises(SetupError, match=fault):
            read_settings()


def test_a_fresh_sign_in_is_good_for_one_signature_in_that_session(service, provider, monkeypatch):
    service.register(plan(DROP))
    add_person(service.store, SERVICE, "Other", Role.QUALITY, provider_account="other@lab.test")
    browser, elsewhere = service.client(), service.client()
    visit(browser), visit(elsewhere)

    def signs(one=browser):
        form = ABANDON | {"csrf": csrf_of(one), "log_size": 99}
        return one.post("/studies/s/sign-off", data=form).is_success

    assert not signs()
    assert (visit(browser, "other@lab.test", afresh=True).status_code, signs()) == (403, False)
    for moment in (None, int(time.time()) - 600):
        provider.claims = {"auth_time": moment}
        assert (visit(browser, afresh=True).status_code, signs()) == (401, False)
    provider.claims = {}
    visit(browser, afresh=True)
    assert any((one.get("prompt"), one.get("max_age")) == ("login", "0") for one in provider.asked)
    assert [signs(elsewhere), signs(), signs()] == [False, True, False]
    assert proofs(service) == [("Bo Lin", 2, "provider")]
    visit(browser, afresh=True)
    later = time.time() + 301
    monkeypatch.setattr(time, "time", lambda: later)
    assert not signs()
