"""An engineer and an auditor, from start to end, in Chromium against a real server."""

import os
import random
import re
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from suffice.access._roles import Role
from suffice.client import Rig
from tests import examples as e
from tests.processes import eventually
from tests.shared import unavailable

pytestmark = pytest.mark.one_database
expect.set_options(timeout=120_000)  # It only keeps a fault from hanging the tests.

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
WCAG_AA = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}


class Person:
    def __init__(self, browser, url, faults):
        self.url, self.page = url, browser.new_context(base_url=url).new_page()
        self.page.set_default_timeout(120_000)
        self.page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        self.page.on("pageerror", lambda error: faults.append(str(error)))
        self.page.on("dialog", lambda dialog: dialog.accept())
        self.page.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))

    def sign_in(self, token):
        """By keyboard alone."""
        self.page.goto("/sign-in")
        expect(self.page.get_by_label("Your token")).to_be_focused()
        self.page.keyboard.type(token)
        self.page.keyboard.press("Enter")
        self.sees("Sign out")
        return self

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def fill(self, label, text):
        self.page.get_by_label(re.compile(f"^{re.escape(label)}")).first.fill(text)

    def tick(self, label):
        self.page.get_by_label(label).first.check()

    def sees(self, text):
        expect(self.page.locator("body")).to_contain_text(text, use_inner_text=True)

    def finds_accessible(self, text):
        self.sees(text)
        self.page.wait_for_load_state()
        found = Axe().run(self.page, options=WCAG_AA).response["violations"]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in found] == []

    def download(self, name):
        with self.page.expect_download() as started:
            self.follow(name)
        return Path(started.value.path())

    def sign_off(self, token):
        self.follow("Sign off")
        self.finds_accessible("Conclude the study a")
        self.tick("Approval")
        self.fill("Your token, again", token)
        self.page.keyboard.press("Enter")
        self.sees("The study is concluded")


@pytest.fixture
def arrive():
    """Gives someone a browser of their own. Afterwards, no console error and no other host."""
    chromium = os.environ.get("TEST_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        unavailable("there is no chromium on the PATH; set TEST_CHROMIUM")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield lambda server: Person(browser, server.url, faults)
        browser.close()
    assert faults == []


def test_a_test_engineer_sets_up_watches_a_rig_resolves_holds_and_signs(
    installation, arrive, tmp_path
):
    server = installation.serve()
    me = arrive(server)
    me.page.goto(server.printed(r"(http://\S+/welcome\S+)"))
    me.fill("Your full name", "Test engineer")
    me.press("Create my key")
    tokens = {"Admin": me.page.locator(".secret").inner_text()}
    me.follow("Add people and rigs")
    for role in ("Rig", "Observer"):
        me.fill("Name of the person or rig", f"{role} 1")
        me.page.get_by_role("radio", name=re.compile(f"^{role}")).check()
        me.press("Issue the key")
        me.finds_accessible(f"This is the token of {role} 1")
        tokens[role] = me.page.locator(".secret").inner_text()

    (tmp_path / "plan.toml").write_text(
        'key = "s"\nsimulated = true\n[conditions]\nwarm = 0.9\ncold = 0.9\n[[items]]\n'
        'key = "force"\nkind = "continuous"\nlower = 8\nupper = 12\n',
        encoding="utf-16",
    )
    me.follow("Studies")
    me.follow("New study")
    me.page.get_by_label("A plan in TOML").set_input_files(tmp_path / "plan.toml")
    me.press("Review the file")
    me.finds_accessible("Review the plan")
    me.press("Register the study")
    me.sees("Continue: 0 of 2 tests passed.")

    rng = random.Random(0)
    forces = [round(rng.gauss(10, 0.1), 3) for _ in range(110)]
    cold = me.page.get_by_title(re.compile("under cold"))
    cold.focus()
    with Rig("s", url=server.url, token=tokens["Rig"], spool=tmp_path / "spool") as rig:
        values = [*forces[:30], float("nan"), 14.0]
        rig.measure_all(
            e.force(
                n, value, condition="cold", context={"fixture": "loose" if n == 31 else "tight"}
            )
            for n, value in enumerate(values)
        )
    me.finds_accessible("1 hold outstanding")  # With no reload, and the keyboard keeps its place.
    expect(cold).to_be_focused()
    me.page.keyboard.press("Enter")
    me.finds_accessible("The readings against their limits")
    assert me.download("What share is likely to be good as PNG").read_bytes()[1:4] == b"PNG"
    me.follow("Propose an exclusion")
    me.fill("Criterion", "Taken while the fixture was loose")
    me.tick("of D31")
    me.press("Propose the ticked records")
    me.sees("Waiting for an observer")

    observer = arrive(server).sign_in(tokens["Observer"])
    observer.follow("s")
    observer.follow("Taken while the fixture was loose")
    observer.finds_accessible("You have one try")
    observer.page.get_by_role("row").filter(has_text="fixture: loose").get_by_role(
        "checkbox"
    ).check()
    observer.press("Send my pick")
    observer.sees("The sets matched: excluded")

    me.follow("Holds")
    me.finds_accessible("A reading of D30 is unusable")
    me.fill("What happened", "The gauge gave no reading")
    me.press("Count it as failed")
    me.sees("No hold stands")

    more = [(c, n, forces.pop()) for c in ("warm", "cold") for n in range(40)]
    rows = "".join(f"{c};{c}{n};{force:.4f}\n" for c, n, force in more).replace(".", ",")
    (tmp_path / "lot.csv").write_text(f"condition;serial;force\n{rows}")
    me.follow("Upload")
    me.page.locator("input[type=file]").set_input_files(tmp_path / "lot.csv")
    me.press("Preview")
    me.finds_accessible("Nothing is stored yet")
    me.press("Store 80 new readings")
    me.follow("See the results")
    me.sees("Pass: 2 of 2 tests passed.")
    me.sees("1 exclusion, 1 counted as failed")
    me.sign_off(tokens["Admin"])


def test_an_auditor_reads_the_timeline_and_verifies_what_they_download(
    installation, service, arrive
):
    service.register(e.plan(e.DROP, simulated=True))
    receipt = service.post([*e.drops(12), e.drop(12, passed=None)]).text
    service.act("concessions", measurement="d12", reason="The camera was off")
    service.work()
    service.sign("conclude")
    server = installation.serve(workers=0, integrity_seconds=1)
    me = arrive(server).sign_in(service.token(Role.AUDITOR))
    me.finds_accessible("Concluded")
    me.follow("A study")
    me.follow("Timeline")
    me.finds_accessible(
        "Ada counted as failed a lost result of D12 in drop under standard: The camera was off."
    )
    me.fill("Device or participant", "D3")
    me.press("Filter")
    expect(me.page.locator("tbody tr")).to_have_text([re.compile("Ada recorded D3 .*: passed")])
    me.follow("5")
    me.finds_accessible(service.entries()[5])

    eventually(lambda: service.status()["integrity"]["checked"])
    me.follow("Audit")
    me.sees("found no fault")
    me.fill("Paste receipts", receipt)
    me.press("Compare")
    me.finds_accessible("first 15 entries match what you kept")
    export, key = me.download("Download the export"), me.download("Download the key")
    me.follow("Report")
    me.finds_accessible("Pass: 1 of 1 test passed.")
    kept = export.with_name("checkpoint.txt")
    kept.write_text(me.page.locator("pre").first.inner_text(), encoding="utf-8")
    verified = installation.run("verify", export, "--key", key, "--checkpoint", kept, "--replay")
    assert "The first 18 match" in verified.stdout, verified.stderr
    # A4 is 595 by 842 points.
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", me.page.pdf(prefer_css_page_size=True))
    me.page.goto("/docs")
    me.finds_accessible("/api/v1/studies/{study}/measurements")
    me.press("Sign out")
    me.finds_accessible("Your token")
