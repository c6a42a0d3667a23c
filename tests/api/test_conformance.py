"""Schemathesis over the OpenAPI description: no 500, and no reply outside the schema."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from suffice.access._roles import Role
from tests import examples as e
from tests.upgrade.make_stored import fill

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
EXAMPLES = 8


@pytest.mark.long
@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_every_route_keeps_to_its_description(service, mode):
    fill(service)
    service.act("exclusions", measurements=["d1"], criterion="On a cushion")
    review = service.get("/studies/s/reviews").json()["reviews"][-1]["id"]
    simulation = service.admin.post("/api/v1/simulations", json={"plan": e.plan(e.DROP)}).json()[
        "id"
    ]
    known = {"study": "s", "review": review, "id": simulation}
    schema = schemathesis.openapi.from_dict(service.admin.get("/openapi.json").json())
    schema.app, statuses = service.app, set()
    observer = service.token(Role.OBSERVER, name="Another")

    for operation in (found.ok() for found in schema.get_all_operations()):
        takes_input = operation.body or operation.query or operation.path_parameters
        if mode.is_negative and not (operation.body or operation.query):
            continue
        reviewing = operation.label.startswith("POST") and "reviews" in operation.path
        headers = {"Authorization": f"Bearer {observer if reviewing else service.admin_token}"}

        # Made-up names would nearly all end at a 404, so most cases get real ones.
        @given(case=operation.as_strategy(generation_mode=mode), strange=st.integers(0, 3))
        @settings(
            max_examples=EXAMPLES if takes_input and "report" not in operation.path else 1,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        def call(case, strange):
            if strange < 3:
                case.path_parameters |= {n: known[n] for n in case.path_parameters if n in known}
                case.query |= {"item": "drop"} if "item" in case.query else {}
            case.query |= {"wait": 0} if isinstance(case.query.get("wait"), int | float) else {}
            statuses.add(case.call_and_validate(headers=headers, checks=CHECKS).status_code)  # noqa: B023

        call()
    assert statuses >= ({422} if mode.is_negative else {200, 201, 404, 422})
