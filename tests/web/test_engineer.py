"""A study from protocol to signed report, with no TOML and no terminal, in Chromium."""

import io
import re

import docx
import pytest

from suffice.access._roles import Role
from tests.web.test_browser import arrive  # noqa: F401

pytestmark = pytest.mark.one_database
COLD = "after-cold-storage"


def record(me, device, condition, force):
    me.page.get_by_label("This is").select_option(f"device.{condition}")
    me.fill("Device", device)
    me.fill("Lot", "L1")
    me.fill("Value (N)", force)
    me.press("Record")


def correct(me, second, change):
    me.follow("Correct Cap off force")
    me.finds_accessible("The original stays on show")
    change()
    me.fill("Reason", "See worksheet 12")
    me.press("Correct it")
    me.sees("Another person must now approve it")
    second.page.goto(me.page.url.partition("?")[0])
    second.finds_accessible("says: See worksheet 12")
    second.press("Approve")
    second.sees("No hold stands")


def test_through_a_typo_a_wrong_condition_and_a_failing_item(
    installation,
    service,
    arrive,  # noqa: F811
    tmp_path,
):
    server, token = installation.serve(), service.token(Role.ENGINEER, name="Engineer")
    me = arrive(server).sign_in(token)
    second = arrive(server).sign_in(service.token(Role.ENGINEER, name="Checker"))
    me.follow("New study")
    me.follow("Design verification")
    me.fill("Title of the study", "Inhaler")
    me.tick("The data will be simulated")
    me.page.get_by_text("For the protocol and the report").first.click()
    me.fill("Document number", "DV-12")
    me.page.get_by_text("Signatures and corrections").click()
    me.tick("The protocol must be approved")
    me.press("Remove item 3")
    me.press("Review the plan")
    me.press("Register the study")
    me.sees("0 of 6 tests passed")

    me.follow("Sign off")
    me.tick("Sign the protocol")
    me.tick("Approval")
    me.fill("Your token, again", token)
    me.page.keyboard.press("Enter")
    me.sees("Your signature is in the log")
    me.page.goto("/studies/inhaler/protocol")
    me.finds_accessible("The protocol, before any data")

    me.page.goto("/studies/inhaler/record")
    record(me, "SN-1", "standard", "98.1")
    me.finds_accessible("98.1 N is far from what is required")
    me.press("It is right")
    correct(me, second, lambda: me.fill("Value (N)", "9.81"))
    me.follow("Record")
    record(me, "SN-2", "standard", "10.2")
    me.sees("Stored for SN-2, under standard")
    correct(me, second, lambda: me.page.locator("[name=condition]").select_option(COLD))

    rows = "".join(f"SN-{n},{COLD},{'pass' if n % 2 else 'fail'}\n" for n in range(10, 22))
    (tmp_path / "drops.csv").write_text(f"Serial,Condition,Survives a drop\n{rows}")
    me.follow("Upload")
    me.page.locator("input[type=file]").set_input_files(tmp_path / "drops.csv")
    me.press("Preview")
    me.press("Store 12 new readings")
    me.follow("See the results")
    me.sees("Fail: 0 of 6 tests passed, 1 failed.")
    me.sees("reading from 98.1 N to 9.81 N")
    me.page.set_viewport_size({"width": 375, "height": 700})
    assert me.page.evaluate("document.documentElement.scrollWidth") <= 375
    me.page.set_viewport_size({"width": 1280, "height": 720})
    me.sign_off(token)

    me.follow("Report")
    me.finds_accessible(f"condition from standard to {COLD}. Engineer says: See worksheet 12")
    main = me.page.locator("main").inner_text()
    assert not re.findall(r"form:\w+|concession|refusal|\bcells?\b", main, re.IGNORECASE)
    word = docx.Document(io.BytesIO(service.get("/studies/inhaler/report", format="docx").content))
    cells = {cell.text for table in word.tables for row in table.rows for cell in row.cells}
    assert {"DV-12", "98.1 N to 9.81 N"} <= cells
    assert service.status("inhaler")["state"] == "concluded"
