import hashlib

import pytest
from sqlalchemy import select

from suffice._errors import NotFoundError
from suffice.access._keys import list_keys, revoke_keys
from suffice.access._roles import Role
from suffice.api._routes import router as api
from suffice.ledger._entries import SERVICE
from suffice.store._tables import keys
from suffice.web._pages import router as pages
from tests.examples import DROP, PROBLEMS, drop, plan, rating

EVERYONE = "admin engineer rig observer auditor"
SEE_RESULTS = "admin engineer rig auditor"
ALLOWED = {
    "POST /api/v1/studies": "admin engineer",
    "GET /api/v1/studies": EVERYONE,
    "POST /api/v1/studies/{study}/measurements": "admin engineer rig",
    "GET /api/v1/studies/{study}": SEE_RESULTS,
    "GET /api/v1/studies/{study}/history": SEE_RESULTS,
    "GET /api/v1/studies/{study}/problems": SEE_RESULTS,
    "POST /api/v1/studies/{study}/problems": "admin engineer",
    "GET /api/v1/studies/{study}/checkpoint": EVERYONE,
    "GET /api/v1/studies/{study}/log": "admin engineer auditor",
    "GET /api/v1/registry/checkpoint": "admin auditor",
    "GET /api/v1/registry/log": "admin auditor",
    "GET /api/v1/verifier-key": EVERYONE,
    "GET /openapi.json": EVERYONE,
    "GET /": EVERYONE,
    "GET /studies/{study}": SEE_RESULTS,
    "GET /sign-in": "",  # These two take the token in the query or the form, not in a header.
    "POST /sign-in": "",
}


def call(client, route, study="s"):
    method, path = route.split()
    bodies = {"measurements": drop(1), "problems": rating("A", "minor")}
    body = bodies.get(path.rpartition("/")[2], plan(DROP, PROBLEMS, key=study))
    options = {"json": body} if method == "POST" else {"params": {"item": "drop"}}
    return client.request(method, path.format(study=study), **options).status_code


def test_the_table_lists_every_route(service):
    routes = [*service.app.routes, *api.routes, *pages.routes]
    served = {f"{m} {route.path}" for route in routes for m in getattr(route, "methods", ())}
    assert served == {*ALLOWED, "GET /healthz"}


def test_every_route_but_the_health_check_needs_a_live_token(service):
    service.register(plan(DROP, PROBLEMS))
    revoked = service.token(Role.ADMIN, name="Gone")
    assert call(service.client(revoked), "GET /api/v1/studies") == 200
    revoke_keys(service.store, SERVICE, "Gone")
    for token in (None, "suffice_wrong", revoked):
        client = service.client(token)
        assert {route: call(client, route) for route in ALLOWED} == dict.fromkeys(ALLOWED, 401)
        assert client.get("/healthz").status_code == 200


def test_every_route_against_every_role(service):
    service.register(plan(DROP, PROBLEMS))
    for role in Role:
        client = service.client(service.token(role))
        for route, allowed in ALLOWED.items():
            expected = (200, 201) if role in allowed.split() else (403,) if allowed else (401,)
            assert call(client, route) in expected, (role, route)


def test_a_limited_key_learns_nothing_of_other_studies(service):
    for key in "st":
        service.register(plan(DROP, PROBLEMS, key=key))
    client = service.client(service.token(Role.ADMIN, studies=["s"]))
    for route in [route for route in ALLOWED if "{study}" in route] + ["POST /api/v1/studies"]:
        assert call(client, route, "s") in (200, 201), route
        assert call(client, route, "t") == call(client, route, "absent") == 403, route
    assert call(client, "GET /api/v1/registry/log") == 403
    assert [study["key"] for study in client.get("/api/v1/studies").json()["studies"]] == ["s"]


def test_only_the_hash_of_a_token_is_stored(service):
    token = service.token(Role.RIG, name="Rig 1")
    with service.store.database.read() as connection:
        row = connection.execute(select(keys).where(keys.c.name == "Rig 1")).one()
    assert row.token_sha256 == hashlib.sha256(token.encode()).hexdigest()
    assert token not in repr(row)


def test_revoking_by_id_leaves_the_holders_other_key(service):
    for _ in range(2):
        service.token(Role.RIG, name="Rig 1")
    _, first, second = list_keys(service.store)
    assert revoke_keys(service.store, SERVICE, first.id) == [first]
    assert revoke_keys(service.store, SERVICE, "Rig 1") == [second]
    with pytest.raises(NotFoundError):
        revoke_keys(service.store, SERVICE, "Rig 2")
