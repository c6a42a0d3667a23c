import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy.exc import OperationalError

from suffice._settings import Settings
from suffice.store._store import open_store
from suffice.studies.recording import _measurements
from tests.conftest import Service
from tests.examples import ALARMS, DROP, FORCE, STARTS, drop, drops, force, plan

URL = "/api/v1/studies/s/measurements"


def problem_of(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def starts(**fields):
    return {"id": "x", "item": "starts", "subject": "D", "successes": 1, "trials": 2, **fields}


def alarms(**fields):
    return {"id": "x", "item": "alarms", "subject": "D", "events": 0, "exposure": 1, **fields}


BAD_RECORDS = [
    (force(2, item="forse"), "item", "use one of force, starts"),
    (force(2, condition="wet"), "condition", "use one of standard"),
    (drop(2), "condition", "has several"),
    (force(2, unit="kN"), "unit", "is in kN, but item force is in N"),
    (force(2, value="10"), "value", "without quotes"),
    (force(2, value=True), "value", "should be a number"),
    (force(2, value=10**400), "value", "should be a number"),
    (force(2, valeu=1), "valeu", "not a known field"),
    (force(2, passed=True), "passed", "not a known field"),
    ({"id": "x", "item": "force", "subject": "D"}, "value", "is required"),
    (force(2, subject=" "), "subject", "blank"),
    (force(2, subject="a\0b"), "subject", "control characters"),
    (force(2, id="x" * 201), "id", "at most 200"),
    (force(2, measured_at="yesterday"), "measured_at", "ISO 8601"),
    (force(2, sequence=1), "", "give station too"),
    (force(2, context={"ns": 2**53}), "context", "send it as text"),
    (starts(successes=3), "", "exceeds trials"),
    (starts(successes=-1), "successes", "greater than or equal to 0"),
    (starts(successes=0.5), "successes", "valid integer"),
    (starts(trials=10**30), "trials", "less than or equal"),
    (alarms(exposure=-1), "exposure", "should be positive"),
    (drop(2, passed="no", condition="dry"), "passed", "valid boolean"),
    (7, "", "should be an object"),
]


def test_a_bad_record_is_named_and_no_part_of_its_batch_is_stored(service):
    one = {"conditions": ["standard"]}
    conditions = {"standard": 0.95, "dry": 0.95}
    service.register(plan(FORCE | one, STARTS | one, ALARMS | one, DROP, conditions=conditions))
    before = service.entries(type="measurement")
    for record, field, words in BAD_RECORDS:
        [error] = problem_of(service.post([force(1), record]), 422)["errors"]
        assert error["field"] == f"[1].{field}".rstrip("."), record
        assert words in error["message"], record
    every = problem_of(service.post([record for record, _, _ in BAD_RECORDS]), 422)
    assert len(every["errors"]) == len(BAD_RECORDS)
    assert service.entries(type="measurement") == before


def test_a_body_that_is_not_plain_json_is_refused(service):
    service.register(plan())
    record = b'{"id": "x", "item": "force", "subject": "D", "value": %b}'
    for body, status, words in [
        (b"", 400, "not valid JSON"),
        (b'{"id": ', 400, "line 1, column 8"),
        (record % b'"\xff"', 400, "UTF-8"),
        (record % b'13, "value": 10', 400, "'value' twice"),
        (record % (b"1" * 5000), 400, "thousands of digits"),
        (record % b"NaN", 422, "value: JSON has no NaN"),
        (record % b"-Infinity", 422, "value: JSON has no NaN"),
        (record % b"1e999", 422, "value: JSON has no NaN"),
        (record % b'1, "context": {"\\ud800": 1}', 422, "surrogate"),
        (b"[]", 422, "empty"),
        (b"[" * 33 + b"]" * 33, 413, "SUFFICE_MAX_JSON_DEPTH"),
        (b"[" * 1_000_000, 413, "SUFFICE_MAX_JSON_DEPTH"),
        (b"[" + b"0," * 10_000 + b"0]", 413, "SUFFICE_MAX_BATCH"),
        (b" " * 10_000_001, 413, "SUFFICE_MAX_BODY_BYTES"),
        (iter([b" " * 1_000_000] * 11), 413, "SUFFICE_MAX_BODY_BYTES"),
    ]:
        assert words in problem_of(service.admin.post(URL, content=body), status)["detail"]
    assert service.status()["items"][0]["n"] == 0


def test_other_mistakes_are_problem_documents_too(service):
    service.register(plan())
    for path, status in [
        ("/studies/t", 404),
        ("/studies/%00", 404),
        ("/nowhere", 404),
        ("/studies/s/measurements", 405),
        ("/studies/s?wait=nan", 422),
        ("/studies/s?wait=-1", 422),
        ("/studies/s/log?start=" + "9" * 30, 422),
        ("/studies/s/history", 422),
        ("/studies/s/history?item=%00", 422),
    ]:
        problem_of(service.admin.get(f"/api/v1{path}"), status)
    refused = service.admin.post(
        "/api/v1/studies", json=plan(FORCE, DROP | {"target": 0.01}, key="t")
    )
    assert problem_of(refused, 422)["errors"][0]["field"] == "items[1].prior"
    assert len(service.get("/studies").json()["studies"]) == 1


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)
RECORD_FIELDS = [*force(1), "condition", "measured_at", "unit", "station", "sequence", "context"]
ITEM_FIELDS = [*FORCE, "nominal", "scale", "alpha", "beta", "min_n", "prior", "conditions", "title"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.sampled_from(RECORD_FIELDS), st.sampled_from(ITEM_FIELDS), ANY_JSON, st.uuids())
@pytest.mark.slow
def test_no_value_in_any_field_gives_a_500(service, record_field, item_field, value, unique):
    service.admin.post("/api/v1/studies", json=plan())
    for url, document in (
        (URL, force(unique.hex) | {record_field: value}),
        ("/api/v1/studies", plan(FORCE | {item_field: value}, key=unique.hex)),
    ):
        assert service.admin.post(url, content=json.dumps(document)).status_code < 500


def test_a_retry_is_harmless_however_it_is_spelled(service):
    service.register(plan())
    first = service.post([force(1), force(2), force(1)])
    assert (first.status_code, first.json()["indexes"]) == (201, [2, 3, 2])
    again = service.post([force(2, value=10, condition="standard", group=None), force(1)])
    assert (again.status_code, again.json()["indexes"], again.json()["stored"]) == (200, [3, 2], 0)
    partly = service.post([force(2), force(3)])
    assert (partly.status_code, partly.json()["indexes"]) == (201, [3, 4])
    assert service.status()["items"][0]["n"] == 3


def test_an_id_with_other_content_is_a_conflict(service):
    service.register(plan())
    service.post(force(1, 13.0))
    before = service.entries(type="measurement")
    assert "log entry 2" in problem_of(service.post([force(2), force(1)]), 409)["detail"]
    assert "this batch" in problem_of(service.post([force(3), force(3, 9)]), 409)["detail"]
    assert service.entries(type="measurement") == before


def test_a_plan_can_be_sent_again_but_not_changed(service):
    service.register(plan())
    assert service.admin.post("/api/v1/studies", json=plan()).status_code == 200
    problem_of(service.admin.post("/api/v1/studies", json=plan(FORCE | {"upper": 13})), 409)
    assert len(service.entries()) == 2


def test_retries_that_arrive_at_once_at_two_servers_store_one_copy(service):
    with open_store(service.store.settings) as other_store:
        servers, together = [service, Service(other_store)] * 4, Barrier(8)

        def send(server):
            together.wait()
            registered = server.admin.post("/api/v1/studies", json=plan(DROP))
            return [registered, *(server.post(drop(number)) for number in range(15))]

        with ThreadPoolExecutor(8) as pool:
            replies = list(pool.map(send, servers))
    for same_request in zip(*replies, strict=True):
        assert sorted(reply.status_code for reply in same_request) == [200] * 7 + [201]
    assert [json.loads(entry)["index"] for entry in service.entries()] == list(range(17))


def test_a_failure_half_way_stores_nothing_and_asks_for_a_retry(service, monkeypatch):
    def disk_full(*_, **__):
        raise OperationalError("INSERT", None, OSError("disk full"))

    service.register(plan())
    with monkeypatch.context() as patch:
        patch.setattr(_measurements, "insert_measurement_rows", disk_full)
        problem_of(service.post(force(1)), 503)
    assert service.post(force(1)).json()["indexes"] == [2]


@pytest.mark.one_database
@pytest.mark.slow
def test_a_full_batch_is_taken(service):
    service.register(plan(DROP))
    assert service.post(drops(10_000)).json()["stored"] == 10_000
    assert service.post(drops(10_000)).status_code == 200


def test_a_full_cell_takes_no_new_subject_but_still_takes_retests(tmp_path):
    with open_store(Settings(home=tmp_path, max_subjects=3)) as store:
        service = Service(store)
        service.register(plan(DROP))
        service.post(drops(2))
        assert "SUFFICE_MAX_SUBJECTS" in problem_of(service.post(drops(4)), 413)["detail"]
        assert service.post([drop(2), drop(9, subject="D0")]).json()["stored"] == 2


def test_no_trials_or_no_exposure_is_kept_as_unusable(service):
    service.register(plan(STARTS, ALARMS))
    assert service.post(
        [starts(successes=0, trials=0), alarms(id="y", events=1, exposure=0)]
    ).is_success
    assert [(cell["n"], len(cell["holds"])) for cell in service.status()["items"]] == [(0, 1)] * 2


def test_a_cell_keeps_to_one_unit_though_its_plan_names_none(service):
    service.register(plan(FORCE | {"unit": None}))
    problem_of(service.post([force(1, unit="N"), force(2, unit="lbf")]), 422)
    assert service.post([force(1), force(2, unit="N"), force(3)]).is_success
    assert "has readings in N" in problem_of(service.post(force(4, unit="lbf")), 422)["detail"]


def test_an_invisible_character_does_not_make_another_device(service):
    service.register(plan())
    service.post([force(n, subject=s) for n, s in enumerate(["SN1", "\ufeffSN1", "SN1\u200b"])])
    assert service.status()["items"][0]["n"] == 1
