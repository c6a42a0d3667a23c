import hashlib
from collections import defaultdict

import pytest
from sqlalchemy import select

from suffice._errors import NotFoundError
from suffice.access._keys import list_keys, revoke_keys
from suffice.access._roles import Role
from suffice.api._app import ROUTERS
from suffice.ledger._entries import SERVICE
from suffice.store._tables import keys
from suffice.web._dashboard import ROUTERS as PAGES
from suffice.web._throttle import Throttle
from tests.examples import DROP, plan

EVERYONE = "admin engineer rig observer auditor"
SEE_RESULTS = "admin engineer rig auditor"
WRITERS, READ_LOGS = "admin engineer", "admin engineer auditor"


def each(methods, paths, roles):
    paths = paths.replace("~", "/studies/{study}").split()
    return {f"{method} {path}": roles for method in methods.split() for path in paths}


ALLOWED = {
    "POST /api/v1/studies": "admin engineer",
    "GET /api/v1/studies": EVERYONE,
    "POST /api/v1/studies/{study}/measurements": "admin engineer rig",
    "GET /api/v1/studies/{study}": SEE_RESULTS,
    "GET /api/v1/studies/{study}/history": SEE_RESULTS,
    "GET /api/v1/studies/{study}/next": SEE_RESULTS,
    "GET /api/v1/studies/{study}/problems": SEE_RESULTS,
    "POST /api/v1/studies/{study}/problems": "admin engineer",
    "GET /api/v1/studies/{study}/checkpoint": EVERYONE,
    "GET /api/v1/studies/{study}/log": "admin engineer auditor",
    "GET /api/v1/studies/{study}/export": "admin engineer auditor",
    "GET /api/v1/studies/{study}/proofs/inclusion": "admin engineer auditor",
    "GET /api/v1/studies/{study}/proofs/consistency": "admin engineer auditor",
    "POST /api/v1/studies/{study}/imports": "admin engineer rig",
    "POST /api/v1/studies/{study}/device-tests": "admin engineer rig",
    "POST /api/v1/studies/{study}/device-test-ends": "admin engineer rig",
    "POST /api/v1/studies/{study}/amendments": "admin engineer",
    "POST /api/v1/studies/{study}/exclusions": "admin engineer",
    "POST /api/v1/studies/{study}/concessions": "admin engineer",
    "POST /api/v1/studies/{study}/gap-reviews": "admin engineer",
    "POST /api/v1/studies/{study}/doubt-reviews": "admin engineer",
    "POST /api/v1/studies/{study}/dismissals": "admin engineer rig",
    "POST /api/v1/studies/{study}/receipt-checks": "admin engineer rig",
    "POST /api/v1/studies/{study}/signatures": "admin engineer",
    **each("POST", "/api/v1~/corrections /api/v1~/corrections/{index}", WRITERS),
    **each("POST", "~/correct ~/corrections/{index}", WRITERS),
    **each("GET", "~/correct", WRITERS),
    **each("GET", "~/tables/{name}.csv", SEE_RESULTS),
    "GET /api/v1/studies/{study}/reviews": "admin engineer observer auditor",
    "GET /api/v1/studies/{study}/reviews/{review}": "admin engineer observer auditor",
    "POST /api/v1/studies/{study}/reviews/{review}": "observer",
    "GET /metrics": EVERYONE,
    "GET /api/v1/registry/checkpoint": "admin auditor",
    "GET /api/v1/registry/log": "admin auditor",
    "GET /api/v1/verifier-key": EVERYONE,
    "GET /openapi.json": EVERYONE,
    "GET /api/v1/studies/{study}/report": READ_LOGS,
    "GET /api/v1/studies/{study}/protocol": SEE_RESULTS,
    "GET /api/v1/k-factor": EVERYONE,
    **each("GET", "/comparison ~/cells/{item}/{condition}/worth", SEE_RESULTS),
    **each("GET", "/api/v1/comparison /api/v1/studies/{study}/worth", SEE_RESULTS),
    **each("GET", "/api/v1/worth /worth", WRITERS),
    "GET /api/v1/studies/{study}/forecast": SEE_RESULTS,
    "GET /api/v1/studies/{study}/crosschecks": SEE_RESULTS,
    **each("POST", "/api/v1/studies/{study}/crosschecks ~/crosschecks", READ_LOGS),
    **each("GET POST", "/api/v1/simulations /planning /planning/{id}", WRITERS),
    **each("GET DELETE", "/api/v1/simulations/{id}", WRITERS),
    **each("GET", "/planning/{id}/pulse /planning/{id}/charts/{index}.{file_format}", WRITERS),
    **each("POST", "/planning/options", WRITERS),
    "GET /api/v1/webhooks": "admin",
    "POST /api/v1/webhooks": "admin",
    "DELETE /api/v1/webhooks/{webhook}": "admin",
    **each("GET", "/ /docs /docs/openapi.json /verifier-key", EVERYONE),
    **each("GET", "/pulse", SEE_RESULTS),
    **each("GET POST", "/new-study /new-study/form", WRITERS),
    **each("POST", "/new-study/review", WRITERS),
    **each("GET POST", "/people /people/person /webhooks", "admin"),
    **each("GET POST", "/account", EVERYONE),
    **each("GET", "/account/activity", EVERYONE),
    **each("GET", "/registry /registry/{index}", "admin auditor"),
    **each("POST", "/sign-out", EVERYONE),
    **each("GET", "~ ~/checkpoint", EVERYONE),
    **each("GET", "~/pulse ~/plan ~/problems ~/holds ~/cells/{item}/{condition}", SEE_RESULTS),
    **each("GET", "~/cells/{item}/{condition}/charts/{chart}.{file_format}", SEE_RESULTS),
    **each("GET POST", "~/record ~/upload", "admin engineer rig"),
    **each("GET", "~/protocol", SEE_RESULTS),
    **each("GET POST", "~/plan/form", WRITERS),
    **each("POST", "~/plan ~/plan/review ~/problems ~/holds", WRITERS),
    **each("GET POST", "~/cells/{item}/{condition}/exclude ~/sign-off", WRITERS),
    **each("GET", "~/reviews ~/reviews/{review}", "admin engineer observer auditor"),
    **each("POST", "~/reviews/{review}", "observer"),
    **each("GET", "~/timeline ~/timeline/{index} ~/export ~/report", READ_LOGS),
    **each("GET POST", "~/audit", READ_LOGS),
    # These take a token or a code in the query or the form, not in a header.
    **each("GET POST", "/sign-in /welcome /password", ""),
    **each("GET", "/sign-in/provider/return", ""),
}
# Quality staff may do all that an auditor may, and sign.
SIGNING = ("/signatures", "/sign-off")
ALLOWED = {
    route: f"{roles} quality" if "auditor" in roles or route.endswith(SIGNING) else roles
    for route, roles in ALLOWED.items()
}
PLACES = {"review": 0, "index": 0, "item": "drop", "condition": "standard"}


def call(client, route, study="s"):
    """200 where the caller was let in, even if the route then found fault with the request."""
    method, path = route.split()
    body = plan(DROP, key=study) if path.endswith("studies") else {}
    url = path.format_map(defaultdict(lambda: "svg", PLACES, study=study)) + (
        "?item=drop&index=0&old_size=1&token=wrong" if method == "GET" else ""
    )
    response = client.request(method, url, json=body, follow_redirects=False)
    return (
        200
        if response.status_code in (200, 201, 202, 303, 400, 404, 409, 422)
        else response.status_code
    )


def test_the_table_lists_every_route(service):
    routes = [
        *service.app.routes,
        *(route for router in (*ROUTERS, *PAGES) for route in router.routes),
    ]
    served = {f"{m} {route.path}" for route in routes for m in getattr(route, "methods", ())}
    described = service.admin.get("/openapi.json").json()["paths"]
    served |= {f"{method.upper()} {path}" for path in described for method in described[path]}
    assert served == {*ALLOWED, "GET /healthz", "GET /readyz", "GET /sign-in/provider"}


@pytest.mark.slow
def test_every_route_but_the_health_check_needs_a_live_token(service):
    service.register(plan(DROP))
    revoked = service.token(Role.ADMIN, name="Gone")
    assert call(service.client(revoked), "GET /api/v1/studies") == 200
    revoke_keys(service.store, SERVICE, "Gone")
    for token in (None, "suffice_wrong", revoked):
        client = service.client(token)
        assert {route: call(client, route) for route in ALLOWED} == dict.fromkeys(ALLOWED, 401)
        assert client.get("/healthz").status_code == 200


@pytest.mark.slow
def test_every_route_against_every_role(service):
    service.register(plan(DROP))
    for role in Role:
        service.app.state.throttle = Throttle()
        client = service.client(service.token(role))
        for route, allowed in ALLOWED.items():
            expected = 200 if role in allowed.split() else 403 if allowed else 401
            assert call(client, route) == expected, (role, route)


@pytest.mark.slow
def test_a_limited_key_learns_nothing_of_other_studies(service):
    for key in "st":
        service.register(plan(DROP, key=key))
    client = service.client(service.token(Role.ADMIN, studies=["s"]))
    for route in [route for route in ALLOWED if "{study}" in route] + ["POST /api/v1/studies"]:
        assert call(client, route, "s") == (403 if ALLOWED[route] == "observer" else 200), route
        assert call(client, route, "t") == call(client, route, "absent") == 403, route
    for route in ("GET /api/v1/registry/log", "POST /people", "POST /api/v1/webhooks"):
        assert call(client, route) == 403, route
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
