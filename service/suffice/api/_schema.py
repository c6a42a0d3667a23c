"""The parts of the OpenAPI description that FastAPI cannot infer.

Routes read their own bodies, since what a measurement must hold depends on the study's plan.
"""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from suffice.api._problems import MEDIA_TYPE, Problem
from suffice.items._kinds import KINDS
from suffice.items._measurement import Envelope
from suffice.items._plan import Plan

_REFERENCE = "#/components/schemas/{model}"


def _reference(name: str) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=name)}


def _body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


_MEASUREMENT = _reference("Measurement")
_PROBLEM = {"description": "A problem", "content": {MEDIA_TYPE: {"schema": _reference("Problem")}}}

PLAN_BODY = _body(_reference("Plan"))
MEASUREMENTS_BODY = _body({"oneOf": [_MEASUREMENT, {"type": "array", "items": _MEASUREMENT}]})
PROBLEMS: dict[int | str, dict[str, Any]] = {"4XX": _PROBLEM, "5XX": _PROBLEM}


def describe(app: FastAPI) -> dict[str, Any]:
    readings = [kind.reading_type for kind in KINDS.values()]
    models: list[type[BaseModel]] = [Problem, Plan, Envelope, *KINDS.values(), *readings]
    _, found = models_json_schema([(m, "validation") for m in models], ref_template=_REFERENCE)
    schemas = found["$defs"]
    kinds = [_reference(kind.__name__) for kind in KINDS.values()]
    schemas["Plan"]["properties"]["items"]["items"] = {"oneOf": kinds}
    shared = schemas.pop("Envelope")
    schemas["Measurement"] = {
        "oneOf": [
            own | {part: _joined(shared[part], own[part]) for part in ("properties", "required")}
            for own in (schemas.pop(reading.__name__) for reading in readings)
        ]
    }
    description = app.openapi()
    description["components"]["schemas"].update(schemas)
    return description


def _joined(first: Any, second: Any) -> Any:
    return first | second if isinstance(first, dict) else first + second
