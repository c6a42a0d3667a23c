"""Both ways of signing in, in Chromium, against a real server and a real OpenID provider."""

import time

import pytest
from playwright.sync_api import expect

from tests.examples import DROP, plan
from tests.provider import QUIET, running_provider
from tests.web.test_browser import arrive  # noqa: F401

pytestmark = [pytest.mark.one_database, pytest.mark.thorough, QUIET]
PASSWORD = "plum kettle orbit"


@pytest.fixture
def visitor(arrive):  # noqa: F811
    """Someone who may be refused, and may go to the provider, but to no other host."""
    strayed = []

    def come(server, provider=None):
        person = arrive(server)
        person.page = person.page.context.new_page()
        person.page.set_default_timeout(120_000)
        ours = (server.url, "data:", *([provider.url] if provider else []))
        person.page.on("dialog", lambda dialog: dialog.accept())
        person.page.on("pageerror", strayed.append)
        person.page.on("request", lambda r: r.url.startswith(ours) or strayed.append(r.url))
        return person

    yield come
    assert strayed == []


def choose_password(person, button):
    person.fill("New password", PASSWORD)
    person.fill("The same again", PASSWORD)
    person.press(button)


def sign_in(person, name, password):
    person.page.goto("/sign-in")
    expect(person.page.get_by_label("Your name")).to_be_focused()
    person.fill("Your name", name)
    person.fill("Your password", password)
    person.page.keyboard.press("Enter")


def register(installation, server):
    strict = plan(DROP, signing={"two_components": True})
    installation.client(server, installation.token()).post("/studies", json=strict)


def to_sign_off(person):
    person.page.goto("/studies/s/sign-off")
    person.finds_accessible("Sign as Bo Lin")


def abandon(person):
    person.tick("Abandon the study")
    person.page.get_by_role("radio", name="Approval", exact=True).check()
    person.fill("Reason", "Redesign")
    person.page.get_by_role("button", name="Sign", exact=True).click()
    person.sees("Your signature is in the log")


def test_passwords_from_the_first_start_to_a_lockout_and_back(installation, visitor):
    server = installation.serve(workers=0, lockout_tries=2)
    admin, bo = visitor(server), visitor(server)
    admin.page.goto(server.printed(r"(http://\S+/welcome\S+)"))
    admin.fill("Your full name", "Ada")
    choose_password(admin, "Create my key")
    admin.follow("Add people and rigs")
    admin.follow("Add a person")
    admin.finds_accessible("never changes")
    admin.fill("Full name", "Bo Lin")
    admin.tick("Quality")
    admin.press("Add the person")
    admin.finds_accessible("With this link Bo Lin sets a password")

    bo.page.goto(admin.page.locator(".secret").inner_text())
    bo.finds_accessible("Choose a password")
    choose_password(bo, "Set my password")
    bo.press("Sign out")
    bo.finds_accessible("Your password")
    sign_in(bo, "bo lin", PASSWORD)
    bo.sees("Bo Lin, quality")
    register(installation, server)
    to_sign_off(bo)
    bo.fill("Your name", "Bo Lin")
    bo.fill("Your password", PASSWORD)
    abandon(bo)
    bo.page.goto("/")
    admin.press("Disable Bo Lin")
    admin.sees("Disabled")
    bo.sees("Your password")  # The open page finds out by itself.

    admin.press("Sign out")
    for password in ("wrong", "wrong again", PASSWORD):
        sign_in(admin, "Ada", password)
        admin.sees("The name or the password is wrong")
    assert "locked out" in installation.run("person", "list").stdout
    admin.page.goto(installation.run("person", "link", "Ada", url=server.url).stdout.strip())
    choose_password(admin, "Set my password")
    admin.sees("Ada, admin")


def at_the_provider(person, account):
    person.page.get_by_placeholder("sub").fill(account)
    person.press("Authorize")


def test_the_provider_lets_in_only_a_known_person_with_a_right_answer(installation, visitor):
    with running_provider() as provider:
        server = installation.serve(workers=0, **provider.settings)
        added = ("Bo Lin", "--role", "quality", "--provider-account", "bo@lab.test")
        assert installation.run("person", "add", *added).returncode == 0
        bo = visitor(server, provider)

        def go(account="bo@lab.test", state=""):
            bo.page.goto("/registry")
            bo.follow("Sign in with your company account")
            bo.page.wait_for_url(f"{provider.url}/**")
            bo.page.goto(bo.page.url.replace("state=", f"state={state}"))
            at_the_provider(bo, account)

        def gets_nothing(why):
            bo.sees(why)
            assert bo.page.goto("/").status == 401

        wrong = {"iss": server.url, "aud": "other", "nonce": "other", "exp": int(time.time()) - 99}
        for claim, value in wrong.items():
            provider.claims = {claim: value}
            go()
            gets_nothing("its ID token is not valid")
        provider.claims = {}
        go(state="x")
        gets_nothing("its state is not the one")
        go("stranger@lab.test")
        gets_nothing("That account has no access here")
        go()
        bo.sees("Bo Lin, quality")
        assert bo.page.url == f"{server.url}/registry"
        register(installation, server)
        to_sign_off(bo)
        bo.follow("First, confirm who you are with your company account")
        at_the_provider(bo, "bo@lab.test")
        bo.sees("has confirmed who you are")
        abandon(bo)
        assert installation.run("person", "disable", "Bo Lin").returncode == 0
        go()
        gets_nothing("That account has no access here")
