"""Health, readiness, metrics, and a line in the server's output for each request."""

import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from anyio.lowlevel import RunVar
from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import (
    CollectorRegistry,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from suffice._errors import SetupError, UnavailableError
from suffice.api._request import TheStore, authenticate
from suffice.api._schema import ERRORS
from suffice.store._schema import check_revision
from suffice.store._store import Store
from suffice.studies.auditing._stamping import authority_is_away
from suffice.studies.upkeep._health import health_of
from suffice.studies.upkeep._metrics import read_metrics

T = TypeVar("T")

logger = logging.getLogger("suffice")
router = APIRouter(responses=ERRORS)

_GAUGES = {
    "stale_cells": "Cells with a record that is not assessed yet.",
    "assessment_lag_seconds": "How long the oldest such record has waited.",
    "failing_cells": "Cells whose last assessment failed.",
    "integrity_alarms": "Logs that failed their last integrity check.",
    "integrity_checked_timestamp_seconds": "When that check began, or 0.",
    "undelivered_messages": "Webhook messages in the outbox.",
    "stamp_authority_away": "1 if the last call to the time-stamp authority failed.",
    "stamp_lag_seconds": "How long the oldest entry with no time stamp has waited.",
}


class Metrics(Collector):
    """All but the requests and the process come from the database, so any one server gives them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.registry = CollectorRegistry(auto_describe=False)
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        about, labels = "Requests to this server.", ("method", "route", "status")
        buckets = (0.01, 0.05, 0.25, 1, 5)
        self.requests = Histogram(
            "suffice_request_seconds", about, labels, registry=self.registry, buckets=buckets
        )

    def collect(self) -> Iterator[Metric]:
        now = read_metrics(self._store)
        yield CounterMetricFamily("suffice_measurements", "Measurements stored.", now.measurements)
        for name, about in _GAUGES.items():
            yield GaugeMetricFamily(f"suffice_{name}", about, getattr(now, name))


class Observed:
    """It notes the route and never the address, which can hold a token or someone's data."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 500

        async def noting(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noting)
        finally:
            if scope["type"] == "http":
                self._note(scope, status, time.perf_counter() - started)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        route = scope.get("route")
        known = route is not None and scope["method"] in route.methods
        method, path = (scope["method"], route.path) if route and known else ("other", "unknown")
        self._metrics.requests.labels(method, path, status).observe(seconds)
        level = logging.INFO if status >= 400 else logging.DEBUG
        fields = {"method": method, "route": path, "status": status, "seconds": round(seconds, 4)}
        logger.log(level, "request", extra={"fields": fields})


_PROBES = RunVar[CapacityLimiter]("probes")


async def _apart(probe: Callable[[], T]) -> T:
    """On threads of their own, so that a server which is only busy is not taken for dead."""
    if (threads := _PROBES.get(None)) is None:
        _PROBES.set(threads := CapacityLimiter(2))
    return await to_thread.run_sync(probe, limiter=threads)


@router.get("/healthz", summary="Whether it is up")
async def health(store: TheStore, request: Request) -> dict[str, str]:
    """200 in an alarm too: a balancer that then turned rigs away would lose their records."""
    uptime = time.monotonic() - request.app.state.started
    status = await _apart(partial(health_of, store, uptime=uptime))
    if not store.settings.tsa_url:
        return {"status": status}
    away = await _apart(partial(authority_is_away, store))
    status = "time-stamp authority away" if away and status == "ok" else status
    return {"status": status, "time_stamps": "away" if away else "ok"}


@router.get("/readyz", summary="Whether it should be sent requests")
async def readiness(store: TheStore) -> dict[str, str]:
    def check() -> None:
        with store.database.read() as connection:
            check_revision(connection)
            store.signer.follow(connection)

    try:
        await _apart(check)
    except SetupError as error:
        logger.error("not ready: %s", error)
        raise UnavailableError("this server is behind the database; its output says how") from error
    return {"status": "ready"}


@router.get(
    "/metrics",
    summary="For Prometheus",
    response_class=PlainTextResponse,
    dependencies=[Depends(authenticate)],
)
def metrics(request: Request) -> Response:
    return PlainTextResponse(generate_latest(request.app.state.metrics.registry))
