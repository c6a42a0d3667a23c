import hashlib
import json

import pytest

from suffice._settings import Settings
from suffice.store._store import open_store
from tests.conftest import Service
from tests.examples import DROP, FORCE, PROBLEMS, STARTS, SUS, plan
from tests.files.test_saved_again import as_workbook
from tests.shared import shared_file


def upload(service, content, expected=201, **hints):
    response = service.admin.post("/api/v1/studies/s/imports", content=content, params=hints)
    assert response.status_code == expected, response.text
    return response.json()


def stored(service, *fields):
    bodies = [json.loads(entry)["body"] for entry in service.entries(type="measurement")]
    return [tuple(body.get(field) for field in fields) for body in bodies]


def test_a_preview_stores_nothing_and_an_import_logs_the_digest_but_no_unused_column(service):
    service.register(plan(DROP))
    content = b"participant,name,email,passed\nP1,Kim,kim@example.org,yes\nP2,Al,al@example.org,no"
    preview = upload(service, content, 200, dry_run=True)
    assert (preview["new"], preview["sample"][1]["passed"], stored(service)) == (2, False, [])
    assert upload(service, content)["stored"] == 2
    [entry] = service.entries(type="import")
    assert json.loads(entry)["body"]["sha256"] == hashlib.sha256(content).hexdigest()
    assert not any(word in "".join(service.entries()) for word in ("Kim", "example.org"))
    service.work()
    service.audit()


def test_the_same_file_a_longer_one_and_a_changed_one(service):
    service.register(plan())
    upload(service, "force\n9\n13\n", name="monday.csv")
    assert upload(service, as_workbook([["force"], [9], [13]]), 200, name="monday.xlsx")["new"] == 0
    copy = upload(service, "force\n9\n13\n10\n", name="monday (1).csv")
    assert (copy["stored"], copy["source"]) == (1, "monday")
    for content, words in [
        ("force\n9\n10\n10\n11\n", "row 3: differs from log entry"),
        ("force\n9\n13\n", "had more rows"),
    ]:
        assert words in upload(service, content, 409, name="monday.csv")["detail"]
    upload(service, "force\n9\n13\n", source="tuesday")
    assert stored(service, "subject", "value")[2:4] == [("monday row 3", 10), ("tuesday row 1", 9)]


@pytest.mark.one_database
@pytest.mark.parametrize(
    "content",
    [
        "Lot 5\n\nserial;condition;Force;drop;starts successes;starts trials;operator\n"
        ";;(N);;;;\nA;warm;9,5;pass;9;10;Kim\n\nB;cold;10,25;;10;10;Kim\n\nEnd of the run\n",
        "item,condition,device,value,passed,successes,trials\nforce,warm,A,9.5\ndrop,warm,A,,pass\n"
        "starts,warm,A,,,9,10\nForce,cold,B,10.25\nstarts,cold,B,,,10,10\n",
    ],
)
def test_wide_and_long(service, content):
    service.register(plan(FORCE, DROP, STARTS, conditions={"warm": 0.9, "cold": 0.9}))
    upload(service, content)
    assert stored(service, "item", "condition", "subject", "value", "passed", "successes") == [
        ("force", "warm", "A", 9.5, None, None),
        ("drop", "warm", "A", None, True, None),
        ("starts", "warm", "A", None, None, 9),
        ("force", "cold", "B", 10.25, None, None),
        ("starts", "cold", "B", None, None, 10),
    ]


@pytest.mark.one_database
def test_no_name_or_option_makes_a_row_count_twice_or_not_at_all(service):
    service.register(plan(DROP, FORCE, PROBLEMS))
    lots = "date,lot,drop,force\n2026-01-01,A,yes,9\n2026-01-01,B,yes,9\n"
    assert upload(service, lots, name="a.csv", where="lot=A", item="drop")["stored"] == 1
    assert upload(service, lots, name="a.csv", where="lot=B")["stored"] == 2
    assert upload(service, lots, name="b.csv", dates="ignore")["stored"] == 1
    assert "--source 'a'" in upload(service, lots + ",C,no,9\n", 409, name="c.csv")["detail"]
    assert (
        "differs"
        in upload(service, lots.replace("B,yes", "B,no"), 409, name="a - Copy.csv")["detail"]
    )
    upload(service, "serial,force\nX,9\n", name="d.csv")
    assert upload(service, "serial,force\nX,9\nY,10\n", name="e.csv")["stored"] == 1

    matrix = {"name": "m.csv", "item": "problems"}
    upload(service, "problem,Al,Bo\ncap,1,0\n", **matrix)
    assert upload(service, "problem,Al,Bo\ncap,1,0\ndose,0,1\n", **matrix)["stored"] == 1
    assert [cell["n"] for cell in service.status()["items"]] == [2, 4, 2]


@pytest.mark.one_database
def test_every_bad_cell_is_named_and_nothing_is_stored(service):
    service.register(plan(FORCE, DROP))
    content = "device,force,drop\nA,9,pass\nB,n/a,pass\nC,10,maybe\nD,x,pass\n"
    assert [error["field"] for error in upload(service, content, 422)["errors"]] == [
        "row 3, column 'force'",
        "row 5, column 'force'",
        "row 4, column 'drop'",
    ]
    assert "--item" in upload(service, "a,b\n1,2\n", 422)["detail"]
    assert "row 2, column 'item'" in upload(service, "item,value\nweight,9\n", 422)["detail"]
    assert "in 'kN'" in upload(service, "force (kN),drop\n9,pass\n", 422)["detail"]
    assert "row 2: has no reading" in upload(service, "serial,drop,note\nA,,broke\n", 422)["detail"]
    assert "colum" in upload(service, content, 422, colum="force")["detail"]
    assert (stored(service), service.status()["counts"]["refusals"]) == ([], 5)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("first", "second", "hints"),
    [
        ("2026-03-04", "2026-03-14", {}),
        ("04/03/2026", "14/03/2026", {}),
        ("3/4/2026", "3/14/2026 0:00", {}),
        ("04.03.2026", "05.03.2026", {}),
        ("4 Mar 2026", "March 14 2026", {}),
        ("2026/3/4", "2026/03/14 12:00 AM", {}),
        ("03/04/26", "03/05/26", {"dates": "mdy"}),
    ],
)
def test_dates_in_the_usual_spellings(service, first, second, hints):
    service.register(plan())
    upload(service, f"date,force\n{first},9\n{second},10\n", **hints)
    assert stored(service, "measured_at")[0] == ("2026-03-04T00:00:00",)


@pytest.mark.one_database
def test_a_doubtful_date_names_the_option_that_settles_it(service):
    service.register(plan())
    assert "--dates dmy, mdy or ymd" in upload(service, "date,force\n03/04/05,9\n", 422)["detail"]
    assert "--dates ignore" in upload(service, "date,force\nMarch,9\n", 422)["detail"]
    upload(service, "date,force\nMarch,9\n", dates="ignore")


@pytest.mark.one_database
def test_public_files_of_each_kind(service):
    service.register(plan(FORCE | {"lower": 1}, PROBLEMS, SUS))
    for name, hints in [
        ("discovery/useval_expert_hf.csv", {"item": "problems"}),
        ("sus/google_forms_words.csv", {"item": "sus"}),
        (
            "instruments/instron.csv",
            {"item": "force", "column": "Load", "peak": True, "device": "22L.3"},
        ),
    ]:
        upload(service, shared_file(f"data/{name}").read_bytes(), name=name, **hints)
    cells = service.assessed()["items"]
    assert [cell["n"] for cell in cells] == [1, 30, 10]
    assert (cells[1]["result"]["mode"], cells[2]["result"]["mean"]) == (26, 68.75)
    assert stored(service, "subject", "value")[-1] == ("22L.3", 6.59074)


@pytest.mark.one_database
def test_openhtf_records_keep_every_attempt_and_every_unset_value(service):
    def item(key, unit, lower, upper):
        return {"key": key, "kind": "continuous", "unit": unit, "lower": lower, "upper": upper}

    service.register(plan(FORCE, item("pressure-drop", "kPa", 0.9, 1.2), item("mass", "g", 8, 12)))
    hints = {"map": "cap_removal_force=force", "condition": "standard"}
    for name in ("repeated_phase", "aborted", "unset_measurement"):
        content = shared_file(f"data/openhtf/{name}.json").read_bytes()
        upload(service, content, **hints)
        upload(service, content.decode().encode("utf-16"), 200, name="a copy", **hints)
    assert stored(service, "subject", "item", "value") == [
        *(("DUT-0001", "force", 12.7), ("DUT-0001", "force", 10.1)),
        *(("DUT-0001", "pressure-drop", 1.31), ("DUT-0001", "pressure-drop", 1.04)),
        *(("DUT-0003", "force", 10.4), ("DUT-0003", "mass", 12.6)),
        *(("DUT-0002", "force", 9.8), ("DUT-0002", "mass", None)),
    ]
    assert [hold["subject"] for hold in service.status()["holds"]] == ["DUT-0002"]
    assert "not an OpenHTF" in upload(service, '{"phases": 3}', 400)["detail"]


def test_an_oversized_file_is_refused(tmp_path):
    with open_store(Settings(home=tmp_path, max_file_bytes=20, max_file_rows=3)) as store:
        service = Service(store)
        service.register(plan())
        for rows, setting in ((9, "SUFFICE_MAX_FILE_BYTES"), (3, "SUFFICE_MAX_FILE_ROWS")):
            assert setting in upload(service, "force\n" + "9\n" * rows, 413)["detail"]


def test_the_log_counts_the_rows_that_were_left_out_even_if_nothing_was_new(service):
    def imports():
        return [json.loads(entry)["body"] for entry in service.entries(type="import")]

    service.register(plan())
    content = "serial,status,force\nA,OK,9\nB,NG,15\nC,NG,16\n"
    upload(service, content, where="status=OK")
    upload(service, content, 200, where="status=OK")
    [entry] = imports()
    assert entry["left_out"] == [{"column": "status", "value": "NG", "rows": 2}]
    assert entry["cells"] == [{"item": "force", "condition": "standard"}]
    upload(service, content + "".join(f"D{n},E{n},20\n" for n in range(60)), 200, where="status=OK")
    left_out = imports()[1]["left_out"]
    assert (len(left_out), left_out[-1]) == (50, {"column": "status", "value": None, "rows": 12})
    service.work()
    service.audit()
