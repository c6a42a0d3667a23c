import hashlib
import json

import httpx
import pytest

from suffice._settings import Settings
from suffice.files._archive import File, packed
from suffice.store._store import open_store
from suffice.studies.recording import _imports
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


@pytest.mark.one_database
def test_a_preview_logs_no_refusal(service):
    service.register(plan())
    before = service.entries()
    for query in ({"dry_run": True}, {"dry_run": 1, "colum": "x"}):
        upload(service, "force\nbroke\n9\n", 422, **query)
    assert service.entries() == before
    upload(service, "force\n9\nbroke\n", 422, dry_run=False)
    assert len(service.entries(type="refusal")) == 1


@pytest.mark.one_database
def test_times_keep_their_zones(service):
    service.register(plan(DROP | {"key": "leak"}))
    upload(service, shared_file("cases/zone.csv").read_bytes())
    zones = ["-0800", "UTC", "GMT+1", "+05:30", "AM CET", "IST"]
    rows = "".join(f"{n},22 Mar 2026 10:00 {zone},pass\n" for n, zone in enumerate(zones))
    reply = upload(service, f"serial,date,leak\n{rows}", name="more")
    assert [time[10:] for [time] in stored(service, "measured_at")] == [
        *("T10:00:00+01:00", "T09:00:00+01:00", "T10:00:00-08:00", "T10:00:00+00:00"),
        *("T10:00:00+01:00", "T10:00:00+05:30", "T10:00:00+01:00", "T10:00:00"),
    ]
    assert "IST" in reply["warnings"][0]


SUBGROUPS = "Hour,X1,X2,X3\n1,9.1,9.2,13\n2,9.4,9.4,9.6\n"


def test_no_reading_of_a_row_counts_twice_whichever_columns_came_first(service):
    service.register(plan())
    reply = upload(service, SUBGROUPS, column="X2")
    assert [(rows["value"], rows["rows"]) for rows in reply["left_out"]] == [("X1", 2), ("X3", 2)]
    upload(service, SUBGROUPS, column="X3", source="third")
    assert upload(service, SUBGROUPS, column="X1..X3")["stored"] == 2
    for columns in ("X1", "X3,X2,X1"):
        upload(service, SUBGROUPS, 200, column=columns)
    assert sorted(value for [value] in stored(service, "value")) == [9.1, 9.2, 9.4, 9.4, 9.6, 13]
    assert service.status()["items"][0]["n"] == 6
    upload(service, SUBGROUPS.replace("9.1", "10"), 409, column="X1..X3")


@pytest.mark.one_database
def test_rows_of_limits_keep_their_places_so_that_ids_are_as_they_were(service):
    service.register(plan())
    content = "serial,force\nLSL,8\nUSL,12\nA1,9\nA2,10\n"
    upload(service, content, name="a.csv", keep_row=[2, 3])  # As an earlier release read it.
    assert stored(service, "id", "subject")[2] == ("a:3:force", "A1")
    assert "Row 2 is a limit" in upload(service, content, 200, name="a.csv")["warnings"][0]


def curves(**peaks):
    def curve(peak):
        return ("Time,Load\n" + "".join(f"0.{n},{peak - abs(n - 4)}\n" for n in range(7))).encode()

    return [File(f"{name}.csv", curve(peak)) for name, peak in peaks.items()]


def test_many_curves_are_stored_together_or_not_at_all(service):
    service.register(plan())
    asked, files = {"column": "Load", "peak": True}, curves(pen10=11, pen2=13, pen1=9)
    assert (
        "'pen1.csv', column 'Time'"
        in upload(service, packed(files), 422, column="Load")["errors"][0]["field"]
    )
    upload(service, packed([*files, File("z.csv", b"Time,Load\n0,x\n")]), 422, **asked)
    assert "same bytes" in upload(service, packed(curves(a=9, b=9)), 409, **asked)["detail"]
    upload(service, files[2].data, name="pen1.csv", **asked)
    assert upload(service, packed(files), **asked)["stored"] == 2
    upload(service, packed(files), 200, **asked)
    upload(service, files[0].data, 200, name="pen10.csv", **asked)
    assert stored(service, "subject", "value") == [("pen1 row 1", 9), ("pen2", 13), ("pen10", 11)]
    assert len(service.entries(type="import")) == 3


@pytest.mark.one_database
def test_a_choice_is_kept_for_the_same_header_but_no_filter_is(service):
    service.register(plan())
    monday, tuesday = (f"pen,ok,a,b\n{p},yes,1,9\n{p},no,2,10\n" for p in "AB")
    upload(service, monday, subject="pen", column="b", where="ok=yes", remember=True)
    reply = upload(service, tuesday, name="tuesday")
    assert (reply["stored"], reply["options"]) == (2, {"column": ["b"], "subject": "pen"})
    assert "kept from 'upload'" in reply["warnings"][0]
    upload(service, tuesday, 422, name="again", afresh=True)
    upload(service, tuesday.replace("a,b", "b,a"), 422, name="other")


@pytest.mark.one_database
def test_another_sheet_of_the_same_readings_is_counted_as_left_out(service):
    service.register(plan())
    book = as_workbook([["force"], [9]], [["force"], [15], [16]], [["Notes"], ["Gauge", 4]])
    left_out = upload(service, book, sheet="Sheet1")["left_out"]
    assert left_out == [{"column": "sheet", "value": "Sheet2", "rows": 2}]


def test_another_writer_can_get_in_while_a_file_is_read_and_nothing_counts_twice(
    service, monkeypatch
):
    service.register(plan())
    writing = _imports.writing

    def after_a_rival(*arguments):
        monkeypatch.setattr(_imports, "writing", writing)
        upload(service, "serial,force\nA,9\n", name="first.csv")
        return writing(*arguments)

    monkeypatch.setattr(_imports, "writing", after_a_rival)
    assert upload(service, "serial,force\nA,9\nB,10\n", name="second.csv")["stored"] == 1
    assert stored(service, "id") == [("first:1:force",), ("first:2:force",)]


@pytest.mark.one_database
def test_the_command_takes_a_folder_and_logs_a_refusal_only_of_a_real_import(
    installation, tmp_path
):
    token = installation.token()
    server, folder = installation.serve(), tmp_path / "curves"
    folder.mkdir()
    for name, data in (*curves(a=9, b=10), File(".DS_Store", b"\0\1")):
        (folder / name).write_bytes(data)

    def run(*options):
        done = installation.run("import", "s", folder, *options, url=server.url, token=token)
        return done.stdout + done.stderr, admin.get("/studies/s").json()["counts"]["refusals"]

    bearer = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=f"{server.url}/api/v1", headers=bearer, trust_env=False) as admin:
        admin.post("/studies", json=plan())
        for options, words, refusals in [
            (["--dry-run"], "--peak", 0),
            ([], "--peak", 1),
            (["--peak"], "Readings stored: 2", 1),
        ]:
            said, counted = run("--column", "Load", *options)
            assert (words in said, counted) == (True, refusals), said


@pytest.mark.one_database
@pytest.mark.parametrize("asked", ["", "&operator=Who"])
def test_lots_and_equipment_are_kept_and_operators_only_when_asked(service, asked):
    def send(query):
        sheet = "Serial,Lot,Equipment,Who,passed\nA1,L7,G2,Kim,yes\nA2,L8,G2,Kim,no\n"
        return service.admin.post(f"/api/v1/studies/s/imports?name=a.csv{query}", content=sheet)

    service.register(plan(DROP))
    assert send(asked).status_code == 201
    first = json.loads(service.entries(type="measurement")[0])["body"]
    labels = [first.get(name) for name in ("lot", "equipment", "operator")]
    assert labels == ["L7", "G2", "Kim" if asked else None]
    assert send("" if asked else "&operator=Who").json()["stored"] == 0
