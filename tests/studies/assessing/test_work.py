import time

import pytest

from suffice.store._leases import LEASE_SECONDS
from suffice.studies.assessing._assessments import Assessing, Supplementing
from tests.examples import DROP, PROBLEMS, drop, drops, met, plan


@pytest.fixture
def work(service):
    return Assessing(service.store)


@pytest.fixture
def stale(service, work):
    service.register(plan(DROP))
    service.post(drops(5))
    [study_and_cell] = work.leases.claimable()
    return study_and_cell


@pytest.fixture
def later(monkeypatch):
    def move_clock(seconds):
        now = time.time() + seconds
        monkeypatch.setattr(time, "time", lambda: now)

    return move_clock


def test_a_lease_keeps_others_off_while_it_is_renewed(store, work, stale, later):
    other = Assessing(store)
    assert work.leases.claim(*stale)
    later(LEASE_SECONDS - 1)
    work.leases.renew([stale])
    later(LEASE_SECONDS - 1)
    assert not other.leases.claim(*stale)
    later(2)
    assert other.leases.claim(*stale)


def test_a_record_that_arrives_during_an_assessment_leaves_the_cell_stale(service, work, stale):
    passing = work.load(*stale)
    service.post(drop(5, passed=False))
    work.finish(passing, passing.run())
    status = service.status()
    assert (status["decision"], status["stale"]) == ("continue", True)


def test_a_slow_workers_old_pass_cannot_overwrite_a_newer_result(service, work, stale):
    passing = work.load(*stale)
    newer = service.settled(drop(5, passed=False))
    work.finish(passing, passing.run())
    assert service.status() == newer


def test_a_failing_cell_shows_its_error_and_waits_longer_each_time(service, work, stale, later):
    for wait in (1, 2, 4):
        assert work.leases.claim(*stale)
        later(0)
        work.leases.fail(*stale, "it broke")
        later(wait - 0.1)
        assert not work.leases.claim(*stale)
        later(0.2)
    [cell] = service.status()["items"]
    assert (cell["decision"], cell["stale"], cell["error"]) == ("continue", True, "it broke")
    service.work()
    [cell] = service.status()["items"]
    assert (cell["decision"], cell["error"]) == ("pass", None)


def test_a_supplement_completes_its_own_assessment_once_and_no_later_one(service):
    def naive_interval():
        [cell] = service.status()["items"]
        return cell["supplement_pending"], cell["result"]["estimators"]["naive"]["interval"]

    service.register(plan(PROBLEMS))
    service.settled([met("A", "x", "y"), met("B", "x")])
    assert naive_interval() == (True, None)

    work = Supplementing(service.store)
    [due] = work.leases.claimable()
    task = work.load(*due)
    for _ in range(2):
        work.finish(task, task.run())
    pending, (low, _) = naive_interval()
    assert (pending, low, work.leases.claimable()) == (False, 2, [])
    assert sum('"type":"supplement"' in entry for entry in service.entries()) == 1

    service.settled(met("C", "z"))
    assert naive_interval() == (True, None)
    assert len(work.leases.claimable()) == 1
