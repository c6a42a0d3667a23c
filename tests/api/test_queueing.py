import threading
import time
from concurrent.futures import ThreadPoolExecutor

from suffice.api._queueing import WritersQueue
from suffice.store._database import lock
from suffice.studies.storing._study import load_study
from tests.examples import DROP, drop, plan
from tests.processes import eventually


def test_writers_that_wait_for_a_lock_hold_up_no_reader(service, monkeypatch):
    service.register(plan(DROP))
    arrived, call = threading.Semaphore(0), WritersQueue.__call__

    async def counting(*arguments):
        arrived.release()
        await call(*arguments)

    monkeypatch.setattr(WritersQueue, "__call__", counting)
    study = load_study(service.store, "s")
    with service.admin as client, ThreadPoolExecutor(70) as rigs:  # All on one event loop.
        with service.store.database.write() as connection:
            lock(connection, study.id)
            posts = [rigs.submit(service.post, drop(number)) for number in range(60)]
            for _ in posts:
                assert arrived.acquire(timeout=30)
            time.sleep(0.3)  # For them to take what threads they can.
            paths = ("/healthz", "/readyz", "/api/v1/studies/s")
            reads = [rigs.submit(client.get, path) for path in paths]
            eventually(lambda: all(read.done() for read in reads), 20)
        assert [read.result().status_code for read in reads] == [200] * 3
        assert [post.result().status_code for post in posts] == [201] * 60
