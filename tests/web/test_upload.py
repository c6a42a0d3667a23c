"""The upload page."""

import re

import pytest

from tests import examples as e

pytestmark = pytest.mark.one_database


def test_an_upload_stores_only_the_file_that_was_previewed(service):
    def send(text, **fields):
        file = {"file": ("lot.csv", text)}
        return service.admin.post("/studies/s/upload", files=file, data=fields).text

    service.register(e.plan(e.FORCE))
    seen = re.search(r'name="confirm" value="(\w+)"', send("serial,force\nA,9\n"))[1]
    assert "Nothing is stored yet" in send("serial,force\nA,11\n", confirm=seen)
    assert "Nothing is stored yet" in send("serial,force\nA,9\n", confirm=seen, source="other")
    assert service.entries(type="measurement") == []
    assert "1 reading stored" in send("serial,force\nA,9\n", confirm=seen)
