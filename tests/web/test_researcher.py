"""The steps of docs/tutorial-researcher.md, in Chromium against a real server."""

import csv
import re

import pytest
from playwright.sync_api import expect

from suffice.access._roles import Role
from tests.web.test_browser import arrive  # noqa: F401

pytestmark = pytest.mark.one_database
JARGON = re.compile("LNBzt|posterior|max_problems", re.IGNORECASE)
CLIPPED = "[...document.querySelectorAll('.scrolls')].some(b => b.scrollWidth > b.clientWidth + 1)"


@pytest.fixture
def me(installation, service, arrive):  # noqa: F811
    token = service.token(Role.ENGINEER, name="Researcher")
    person = arrive(installation.serve()).sign_in(token)
    person.token = token
    return person


def register(me, template):
    me.follow("New study")
    me.follow(template)
    me.fill("Title of the study", "Pen")
    me.tick("The data will be simulated")
    me.finds_accessible("User groups")
    me.press("Review the plan")
    me.sees("Participants planned")
    me.press("Register the study")


def reads_plainly(me, text):
    me.finds_accessible(text)
    assert not JARGON.findall(me.page.locator("main").inner_text())
    assert not me.page.evaluate(CLIPPED)


def analyse(me, problem):
    me.follow(problem)
    me.page.locator("select[name=severity]").select_option("critical")
    me.fill("Root cause", "The cap looks like a part of the body")
    me.fill("Residual risk", "Low once the cap has its own colour")
    me.press("Save")
    me.sees("The change is in the log")


def test_a_formative_study_of_eight_ends_complete(me):
    register(me, "Formative usability study")
    me.sees("Continue: 0 of 8 planned participants")
    me.follow("Record")
    for number in range(1, 9):
        me.fill("Participant", f"P{number}")
        me.page.get_by_label("Not tried").focus()
        me.page.keyboard.press("4" if number < 4 else "1")
        if number < 4:
            for text in ("Pressed with the cap on", "Is it on?", "Cap left on"):
                me.page.keyboard.type(text)
                me.page.keyboard.press("Tab")
        me.fill("New problems", f"Label {number % 3}\nGrip {number // 2}")
        if number == 1:
            me.page.reload()
            expect(me.page.get_by_label("What the participant said")).to_have_value("Is it on?")
            expect(me.page.get_by_label("Use error")).to_be_checked()
            me.finds_accessible("the log cannot forget")
        me.press("Record")
        me.sees(f"Stored for P{number}")
        expect(me.page.get_by_label(re.compile("^Participant"))).to_have_value("")

    me.follow("Problems")
    analyse(me, "Cap left on")
    reads_plainly(me, "Said: Is it on?")
    me.follow("Results")
    me.sees("1 critical problem: Cap left on (met by 3 of 8)")
    me.sees("Five more people would find")
    expect(me.page.locator("#cells")).not_to_contain_text("Recomputing")
    reads_plainly(me, "Complete: 8 of 8 planned participants")
    me.page.locator("#cells").get_by_role("link", name="Problems", exact=True).click()
    reads_plainly(me, "Problems probably left")
    me.sign_off(me.token)
    me.sees("The study is concluded as complete")
    me.follow("Report")
    reads_plainly(me, "Low once the cap has its own colour")


def test_a_summative_study_of_two_by_fifteen_waits_for_its_root_causes(me, tmp_path):
    register(me, "Summative usability study")
    outcomes = {3: "Use error", 7: "Close call", 18: "use error", 19: "Difficulty"}
    rows = [
        f"P{n},{'Nurses' if n <= 15 else 'patients'},Success,{outcomes.get(n, 'Success')},"
        f"{70 + n % 9 * 2.5}"
        for n in range(1, 31)
    ]
    header = "Participant,Group,Prepares the device,Takes a dose,Satisfaction"
    (tmp_path / "sheet.csv").write_text("\n".join([header, *rows]))
    me.follow("Upload")
    me.page.locator("input[type=file]").set_input_files(tmp_path / "sheet.csv")
    me.press("Preview")
    me.press("Store 90 new readings")
    me.follow("See the results")
    me.sees("2 use errors on critical tasks")
    table = me.download("Download Tasks by group and outcome").read_text("utf-8-sig")
    assert list(csv.reader(table.splitlines()))[3:] == [
        ["Takes a dose", "Yes", "Nurses", "15", "13", "0", "1", "1"],
        ["Takes a dose", "Yes", "Patients", "15", "13", "1", "0", "1"],
    ]
    me.press("Copy")
    me.sees("Copied")
    expect(me.page.locator("#cells")).not_to_contain_text("Recomputing")
    me.follow("Sign off")
    me.sees("The use error of P3 on takes-a-dose is linked to no problem")

    me.follow("Problems")
    me.tick("P3 on Takes a dose")
    me.tick("P18 on Takes a dose")
    me.fill("The problem behind", "Cap left on")
    me.press("Link them")
    reads_plainly(me, "Needs its root cause and residual risk")
    analyse(me, "Cap left on")
    me.follow("Results")
    expect(me.page.locator("#cells")).not_to_contain_text("Recomputing")
    reads_plainly(me, "Complete: 30 of 30 planned participants")
    me.sign_off(me.token)
    me.follow("Report")
    reads_plainly(me, "Tasks by group and outcome")
