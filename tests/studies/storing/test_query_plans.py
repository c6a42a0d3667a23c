"""PostgreSQL plans its queries while the tables are small, and must not read them whole later."""

import pytest

from tests import examples as e

pytestmark = pytest.mark.only_postgresql


def rows_read(service):
    """The pool hands out its newest connection, so the whole test has only this one."""
    with service.store.database.glance() as connection:
        connection.exec_driver_sql("SELECT pg_stat_force_next_flush()")
        query = "SELECT indexrelname, idx_tup_read FROM pg_stat_user_indexes"
        return dict(connection.exec_driver_sql(query).all())


@pytest.mark.parametrize("earlier", [0, 3, 100, 3000])
def test_a_record_a_status_and_a_step_read_few_rows_of_a_long_log(service, earlier):
    if earlier:  # Statistics that know of another study alone.
        service.register(e.plan(e.DROP, key="earlier"))
        service.post(e.drops(earlier), "earlier")
        service.work()
        with service.store.database.glance() as connection:
            connection.exec_driver_sql("ANALYZE")
    service.register(e.plan(e.DROP, e.SUS))

    def one_round(n):
        service.post(e.drop(n, station="Rig", sequence=n + 1))
        service.settled({"id": n, "item": "sus", "subject": n, "score": 80})

    for n in range(12):
        one_round(n)
    service.settled([e.drop(n, station="Rig", sequence=n + 1) for n in range(12, 3000)])
    service.get("/studies/s/next")
    service.settled({"id": "last", "item": "sus", "subject": "last", "score": 80})
    before = rows_read(service)
    service.get("/studies/s/next")
    service.post(e.drop(3000, station="Rig", sequence=3001))
    service.post([e.drop(n) for n in range(4000, 4100)])
    service.status()
    read = {index: count - before[index] for index, count in rows_read(service).items()}
    assert sum(read.values()) > 100
    assert {index: count for index, count in read.items() if count > 1000} == {}
