"""What the pages say and do. tests/web/test_browser.py has them in a real browser."""

import base64
import html
import json
import re
from xml.etree import ElementTree

import pytest

from suffice.access._roles import Role
from suffice.ledger._checkpoint import Checkpoint
from suffice.studies.assessing._assessments import Assessing
from tests import examples as e

pytestmark = pytest.mark.one_database

MARKUP = '<img src=x onerror=alert(1)>"$\\frac$</textarea>'


def words_of(response):
    main = re.search(r"<main[^>]*>(.*?)</main>", response.text, re.DOTALL)[1]
    return html.unescape(" ".join(re.sub(r"<[^>]*>", " ", main).split()))


def crawl(client, start="/"):
    """Every page and chart that links lead to."""
    found, waiting = {}, [start]
    while waiting:
        address = waiting.pop()
        if address not in found and not address.endswith((".png", "/export")):
            reply = found[address] = client.get(address)
            assert reply.status_code == 200, (address, reply.text[-2000:])
            links = re.findall(r' href="(/[^"#]*)"', reply.text)
            waiting += map(html.unescape, links)
    return found


def test_a_stale_held_or_failed_cell_is_never_shown_as_a_pass(service):
    def shown():
        row = re.search(r"pass\. (.*?) \d of \d passed", words_of(service.admin.get("/studies/s")))
        cell = words_of(service.admin.get("/studies/s/cells/drop/standard"))
        return row[1], re.search(r"under standard ([\w ]+):", cell)[1]

    service.register(e.plan(e.DROP))
    service.settled(e.drops(5))
    assert shown() == ("Pass 0.984 5", "Pass")
    service.post(e.drop(5, passed=None))
    assert shown() == ("Recomputing … 5", "Recomputing")
    work = Assessing(service.store)
    [task] = work.claims()
    work.fail(task, "it broke")
    assert shown() == ("Not computed … 5", "Not computed")
    work.finish(task, task.run())
    assert shown() == ("Held 0.984 5", "Held")


@pytest.mark.slow
def test_every_page_of_an_empty_study_opens_for_every_role_that_is_led_to_it(service):
    service.register(e.plan(e.FORCE, e.STARTS, e.ALARMS, e.DROP, e.PROBLEMS, e.SUS))
    assert all(len(crawl(service.client(service.token(role)))) > 3 for role in Role)


@pytest.mark.slow
def test_markup_stays_text_in_every_page_chart_and_report(service):
    items = [i | {"title": MARKUP} for i in (e.FORCE | {"unit": MARKUP}, e.DROP, e.PROBLEMS)]
    plan = e.plan(*items, title=MARKUP, product=MARKUP, severities=[MARKUP])
    service.register(plan)
    service.admin = service.client(token := service.token(Role.ADMIN, name=MARKUP))
    about = {"context": {MARKUP: MARKUP}, "group": MARKUP, "station": MARKUP}
    service.act("device-tests", id=MARKUP, subject=MARKUP, cells=[{"item": "drop"}])
    service.post([e.force(1, subject=MARKUP, sequence=3, **about), e.drop(1, None, id=MARKUP)])
    service.post([e.met(MARKUP, MARKUP, "b"), e.met("B", MARKUP)])
    service.post({"id": 1, "item": MARKUP, "subject": 1})
    service.act("problems", **e.rating(MARKUP, MARKUP, description=MARKUP, reason=MARKUP))
    service.act("exclusions", measurements=[MARKUP], criterion=MARKUP.replace("x", "y"))
    service.act("gap-reviews", station=MARKUP, first=1, last=1, reason=MARKUP)
    service.act("amendments", plan=plan | {"require_declared": True}, reason=MARKUP)
    service.work()
    service.sign("abandon", reason=MARKUP, token=token)

    pages = {address: reply.text for address, reply in crawl(service.admin).items()}
    pages["filter"] = service.admin.get("/studies/s/timeline", params={"person": MARKUP}).text
    pages["refusal"] = service.admin.get("/studies/s/timeline", params={"from": MARKUP}).text
    pages["form"] = service.admin.post("/new-study/review", data={"plan": MARKUP}).text
    charts = [text for address, text in pages.items() if address.endswith(".svg")]
    inside = re.findall(r"base64,([^\"]+)", pages["/studies/s/report"])
    charts += [base64.b64decode(chart).decode() for chart in inside]
    assert [
        address
        for address, text in pages.items()
        if "<img src=x" in text and not address.endswith(".csv")
    ] == []
    assert sum("&lt;img src=x" in text for text in pages.values()) > 30
    texts = ["".join(ElementTree.fromstring(chart).itertext()) for chart in charts]
    assert sum(MARKUP[:29] in text for text in texts) == 4  # The unit and the problem, twice each.


@pytest.mark.slow
def test_an_observer_is_led_to_no_result(service):
    service.register(e.plan(e.FORCE))
    service.settled([e.force(1, 9.8765), e.force(2, 10.1234)])
    service.act("exclusions", measurements=["f2"], criterion="The fixture was loose")
    pages = crawl(service.client(service.token(Role.OBSERVER)))
    text = " ".join(words_of(reply) for address, reply in pages.items() if "docs" not in address)
    assert ("The fixture was loose" in text, "D2" in text) == (True, True)
    assert not re.search(r"9\.87|10\.12|Continue|f2", text)


def test_each_record_is_listed_with_what_became_of_it(service):
    service.register(e.plan(e.DROP))
    first = [e.drop(1, False), e.drop(2), e.drop(3, None), e.drop(4, None)]
    service.post([*first, *(e.drop(n, id=f"again{n}") for n in (1, 2, 3))])
    service.act("concessions", measurement="d3", reason="Lost")
    request = service.act("exclusions", measurements=["d1"], criterion="Dropped on a cushion")
    observer = service.client(service.token(Role.OBSERVER))
    observer.post(f"/studies/s/reviews/{request['index']}", data={"measurement": "d1"})
    words = words_of(service.admin.get("/studies/s/cells/drop/standard"))
    assert re.findall(
        r"(D\d) .*? (Counted as failed|Counted|Retest|Unusable|Excluded)",
        words.partition("Standing")[2],
    ) == [
        *(("D3", "Retest"), ("D2", "Retest"), ("D1", "Counted"), ("D4", "Unusable")),
        *(("D3", "Counted as failed"), ("D2", "Counted"), ("D1", "Excluded")),
    ]


def test_a_participants_form_stores_once_and_never_takes_a_blank_for_no_problem(service):
    task = e.DROP | {"subjects": "participant"}
    service.register(e.plan(task, e.PROBLEMS, e.SUS))
    form = {"id": "1", "sheet": "participant.standard", "subject": "P1", "drop:passed": "use_error"}
    blank = service.admin.post("/studies/s/record", data=form)
    assert (blank.status_code, "say that there were none" in blank.text) == (422, True)
    form |= {"problems:none": "yes", **{f"sus:q{n}": "3" for n in range(1, 10)}}
    short = service.admin.post("/studies/s/record", data=form)
    assert "question 10 is missing" in short.text
    assert 'value="use_error" checked' in short.text
    for _ in range(2):
        assert service.admin.post("/studies/s/record", data=form | {"sus:q10": "5"}).is_success
    stored = [json.loads(entry)["body"] for entry in service.entries(type="measurement")]
    assert [(m.get("outcome"), m.get("problems"), m.get("answers")) for m in stored] == [
        ("use_error", None, None),
        (None, [], None),
        (None, None, [3] * 9 + [5]),
    ]


@pytest.mark.parametrize(
    ("share", "limit", "said"),
    [
        ("97,5", "1,5", "At least 97.5% of devices measure from 1.5 to 2000"),
        ("0.95", "1", "should be 1 to 100, not 0.95"),
        ("95", "1,500", "could be read in two ways"),
        ("95", "nan", "Item 1, Lower limit: should be a number"),
        ("95", "3000", "Item 1: lower (3000.0) must be below upper"),
    ],
)
@pytest.mark.slow
def test_the_form_for_a_study_reads_numbers_as_people_type_them(service, share, limit, said):
    form = {"title": "Trial", "condition": "0", "condition.0.name": "a", "item": "7"}
    item = {"kind": "continuous", "title": "Größe", "lower": limit, "upper": "2000"}
    form |= {"condition.0.content": share, **{f"item.7.{name}": v for name, v in item.items()}}
    assert said in words_of(service.admin.post("/new-study/form", data=form))


def test_the_timeline_filters_and_pages_backwards(service):
    def indexes(**filters):
        page = service.admin.get("/studies/s/timeline", params=filters).text
        return list(map(int, re.findall(r'timeline/(\d+)"', page)))

    service.register(e.plan(e.DROP))
    service.post(e.drops(150))
    today = json.loads(service.entries()[-1])["time"][:10]
    assert indexes() == indexes(to=today) == list(range(151, 51, -1))
    assert indexes(start=51, kind="measurement") == list(range(51, 1, -1))
    assert (indexes(device="D3"), indexes(person="Suffice"), indexes(to="2020-01-01")) == (
        [5],
        [1],
        [],
    )


@pytest.mark.slow
def test_a_receipt_of_another_history_is_told_from_a_true_one(service):
    service.register(e.plan(e.DROP))
    receipt, key = service.post(e.drop(1)).json(), service.store.signing_key
    origin = receipt["checkpoint"].splitlines()[0]
    others = [Checkpoint(origin, size, bytes(32)).signed(key) for size in (3, 99)]
    assert [
        service.admin.post("/studies/s/audit", data={"receipts": text}).status_code
        for text in (json.dumps(receipt), *others, others[0].replace("\n3\n", "\n2\n"))
    ] == [200, 409, 409, 422]
