"""The Record page stores what the person meant, and says what it stored."""

import re

import pytest

from tests import examples as e

pytestmark = pytest.mark.one_database
CONDITIONS = {"standard": 0.95, "cold": 0.95}


def send(service, **fields):
    form = {"id": "x", "sheet": "device.standard", "subject": "SN-1"}
    form |= {name.replace("__", ":"): value for name, value in fields.items()}
    return service.admin.post("/studies/s/record", data=form).text


def stored(service):
    return [(c["item"], c["condition"]) for c in service.status()["items"] if c["n"]]


def test_the_condition_is_chosen_in_the_form_that_is_sent(service):
    service.register(e.plan(e.FORCE, e.DROP | {"conditions": ["standard"]}, conditions=CONDITIONS))
    [form] = re.findall(
        r'<form[^>]*/record".*?</form>', service.admin.get("/studies/s/record").text, re.S
    )
    assert form.count('name="sheet"') == form.count("<select") == 1

    page = send(service, sheet="device.cold", force__value="9.8", drop__passed="failed")
    assert ("is not on the form that you chose" in page, stored(service)) == (True, [])
    assert 'value="9.8"' in send(service, sheet="device.cold", force__value="9.8", change="yes")
    assert stored(service) == []
    page = send(service, sheet="device.cold", force__value="9,8")
    assert ("Stored for SN-1, under cold" in page, "9.8 N" in page) == (True, True)
    assert stored(service) == [("force", "cold")]
    assert "became a retest" not in page
    assert "became a retest" in send(service, id="y", sheet="device.cold", force__value="9.9")


@pytest.mark.parametrize(
    ("fields", "asks"),
    [
        ({"force__value": "98.1"}, True),
        ({"force__value": "0.981"}, True),
        ({"force__value": "-9.81"}, True),
        ({"force__value": "12.4"}, False),
        ({"starts__successes": "10", "starts__trials": "100"}, True),
        ({"starts__successes": "90", "starts__trials": "100"}, False),
    ],
)
def test_a_reading_far_out_is_asked_about_once_and_then_taken(service, fields, asks):
    service.register(e.plan(e.FORCE, e.STARTS))
    page = send(service, **fields)
    assert ("is far from what is required" in page, not stored(service)) == (asks, asks)
    if asks:
        asked = re.search(r'name="asked" value="(\w+)"', page)[1]
        assert "Check this" in send(service, **fields | {"force__value": "981"}, asked=asked)
        assert "Stored for SN-1" in send(service, **fields, asked=asked)
    assert service.status()["counts"]["refusals"] == 0


def test_it_warns_before_data_supersedes_a_conclusion(service):
    service.register(e.plan(e.DROP))
    service.settled(e.drops(5))
    service.sign("conclude")
    assert "supersedes that conclusion" in service.admin.get("/studies/s/record").text
    assert "supersedes that conclusion" in send(service, drop__passed="passed")
    assert service.status()["state"] == "concluded"


def test_an_upload_warns_before_it_supersedes_a_conclusion(service):
    def preview():
        file = {"file": ("more.csv", b"device,passed\nX1,yes\n")}
        return service.admin.post("/studies/s/upload", files=file).text

    service.register(e.plan(e.DROP))
    service.settled(e.drops(30))
    assert ("Store 1 new reading" in preview(), "supersedes" in preview()) == (True, False)
    service.sign("conclude")
    assert "supersedes that conclusion" in preview()
