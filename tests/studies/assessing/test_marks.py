import random

from suffice.studies.assessing._marks import marks_of
from suffice.studies.storing._study import Study, load_study
from tests.examples import DROP, PROBLEMS, drop, met, plan


def test_following_the_log_gives_the_marks_that_a_fresh_look_does(service):
    fed = PROBLEMS | {"key": "nurses", "records_from": PROBLEMS["key"], "group": "nurses"}
    service.register(plan(DROP, PROBLEMS, fed))
    rng, store, seen = random.Random(0), service.store, set()
    for number in range(30):
        rng.choice(
            [
                lambda n=number: service.post(drop(n)),
                lambda n=number: service.post(met(f"P{n}", "cap", group="nurses")),
                service.work,
            ]
        )()
        study = load_study(store, "s")
        with store.database.read() as connection:
            followed = marks_of(connection, study)
            assert followed == marks_of(connection, Study(study.log, study.acts))
        seen.add(tuple(followed))
    assert len(seen) > 20


def test_a_transaction_that_began_earlier_sees_its_own_moment(service):
    service.register(plan(DROP))
    study = load_study(service.store, "s")
    with service.store.database.read() as earlier:
        before = marks_of(earlier, study)
        service.post(drop(1))
        with service.store.database.read() as later:
            assert [mark.n for mark in marks_of(later, study)] == [1]
        assert marks_of(earlier, study) == before
