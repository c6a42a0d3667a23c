"""A conceded result stands where its reading would have. All data is simulated."""

import random

import pytest

from tests.examples import FORCE, STARTS, force, plan

pytestmark = pytest.mark.slow

VALUES = [round(random.Random(n).gauss(10, 0.3), 2) for n in range(40)]


def lose_one(service, how, lost, size=37):
    """Of devices 1 to `size` - 1, in a test of the first 30."""
    service.register(plan(FORCE | {"fixed_n": 30}))

    def declare(n):
        service.act("device-tests", id=f"T{n}", subject=f"D{n}", cells=[{"item": "force"}])

    for n in range(1, size) if how == "tray" else ():
        declare(n)
    for n in range(1, size):
        own = {"station": "R", "sequence": n} if how == "gap" else {}
        if how == "tray" or (how == "test" and n == lost):
            own = {"device_test": f"T{n}"}
            if how == "test":
                declare(n)
        if n != lost or how == "unusable":
            service.post(force(n, None if n == lost else VALUES[n], **own))
        if "device_test" in own and n != lost:
            service.act("device-test-ends", id=f"T{n}", outcome="closed")
    named = {"station": "R", "sequence": lost, "item": "force"}
    if how in ("test", "tray"):
        service.act("device-test-ends", id=f"T{lost}", outcome="aborted")
        named = {"device_test": f"T{lost}"}
    service.act(
        "concessions", **{"measurement": f"f{lost}"} if how == "unusable" else named, reason="Lost"
    )
    return service.assessed()["decision"]


@pytest.mark.parametrize("how", ["test", "tray", "gap", "unusable"])
@pytest.mark.parametrize(("lost", "decision"), [(5, "fail"), (30, "fail"), (31, "pass")])
def test_only_a_concession_among_the_first_30_fails_them_and_no_retest_moves_it(
    service, how, lost, decision
):
    assert lose_one(service, how, lost) == decision
    assert service.settled(force(lost, 20.0, id="again"))["decision"] == decision
    service.audit()


@pytest.mark.parametrize(("lost", "decision"), [(81, "pass"), (7, "fail")])
def test_a_conceded_record_never_leaves_a_test_of_chances_waiting(service, lost, decision):
    service.register(plan(STARTS | {"fixed_n": 60, "fixed_trials": 100}))
    own = {"item": "starts", "successes": 100, "trials": 100, "station": "R"}
    service.post([own | {"id": n, "subject": n, "sequence": n} for n in range(1, 83) if n != lost])
    service.act("concessions", station="R", sequence=lost, item="starts", reason="Lost")
    assert service.assessed()["decision"] == decision
    service.audit()
