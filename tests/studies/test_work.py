import pytest

from suffice.studies import _work
from suffice.studies._assessments import Finding
from tests.examples import DROP, drop, drops, plan


@pytest.fixture
def stale(service):
    service.register(plan(DROP))
    service.post(drops(5))
    [(study, cell)] = _work.claimable_cells(service.store, None)
    return service.store, study, cell


@pytest.fixture
def later(monkeypatch):
    def move_clock(seconds):
        now = _work.time.time() + seconds
        monkeypatch.setattr(_work.time, "time", lambda: now)

    return move_clock


def finding_for(store, study, cell):
    task = _work.load_task(store, study, cell)
    return Finding(cell, task.covers, task.run())


def test_a_lease_keeps_others_off_while_it_is_renewed(stale, later):
    store, study, cell = stale
    assert _work.claim(*stale, owner="first")
    later(_work.LEASE_SECONDS - 1)
    _work.renew(store, [(study, cell)], owner="first")
    later(_work.LEASE_SECONDS - 1)
    assert not _work.claim(*stale, owner="second")
    later(2)
    assert _work.claim(*stale, owner="second")


def test_a_record_that_arrives_during_an_assessment_leaves_the_cell_stale(service, stale):
    store, study, _ = stale
    passing = finding_for(*stale)
    service.post(drop(5, passed=False))
    _work.finish(store, study, passing, owner="first")
    status = service.status()
    assert (status["decision"], status["stale"]) == ("continue", True)


def test_a_slow_workers_old_pass_cannot_overwrite_a_newer_result(service, stale):
    store, study, _ = stale
    passing = finding_for(*stale)
    newer = service.settled(drop(5, passed=False))
    _work.finish(store, study, passing, owner="slow")
    assert service.status() == newer


def test_a_failing_cell_shows_its_error_and_waits_longer_each_time(service, stale, later):
    for wait in (1, 2, 4):
        assert _work.claim(*stale, owner="first")
        later(0)
        _work.fail(*stale, "it broke", owner="first")
        later(wait - 0.1)
        assert not _work.claim(*stale, owner="first")
        later(0.2)
    [cell] = service.status()["items"]
    assert (cell["decision"], cell["stale"], cell["error"]) == ("continue", True, "it broke")
    service.work()
    [cell] = service.status()["items"]
    assert (cell["decision"], cell["error"]) == ("pass", None)
