"""The parts of the OpenAPI description that FastAPI cannot infer.

Routes read their own bodies, since what a measurement must hold depends on the study's plan.
"""

from typing import Any, get_args

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from suffice.api._errors import MEDIA_TYPE, ProblemDocument
from suffice.items._measurement import Envelope
from suffice.items._plan import Plan
from suffice.items._problems import Change
from suffice.items._registry import KINDS

_REFERENCE = "#/components/schemas/{model}"


def _reference(name: str) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=name)}


def _body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def body_of(model: type[BaseModel]) -> dict[str, Any]:
    _TAKEN.append(model)
    return _body(_reference(model.__name__))


_TAKEN: list[type[BaseModel]] = []
_MEASUREMENT = _reference("Measurement")
_ERROR = {
    "description": "An error",
    "content": {MEDIA_TYPE: {"schema": _reference("ProblemDocument")}},
}

FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}
PLAN_BODY = _body(_reference("Plan"))
MEASUREMENTS_BODY = _body({"oneOf": [_MEASUREMENT, {"type": "array", "items": _MEASUREMENT}]})
CHANGE_BODY = _body({"oneOf": [_reference(change.__name__) for change in get_args(Change)]})
ERRORS: dict[int | str, dict[str, Any]] = {"4XX": _ERROR, "5XX": _ERROR}


def describe(app: FastAPI) -> dict[str, Any]:
    readings = [kind.reading_type for kind in KINDS.values()]
    models: list[type[BaseModel]] = [
        ProblemDocument,
        Plan,
        Envelope,
        *KINDS.values(),
        *readings,
        *get_args(Change),
        *_TAKEN,
    ]
    _, found = models_json_schema([(m, "validation") for m in models], ref_template=_REFERENCE)
    schemas = found["$defs"]
    kinds = [_reference(kind.__name__) for kind in KINDS.values()]
    schemas["Plan"]["properties"]["items"]["items"] = {"oneOf": kinds}
    shared = schemas.pop("Envelope")
    schemas["Measurement"] = {
        "oneOf": [
            own
            | {
                "properties": shared["properties"] | own["properties"],
                "required": shared["required"] + own.get("required", []),
            }
            for own in (schemas.pop(reading.__name__) for reading in readings)
        ]
    }
    description = app.openapi()
    description["components"]["schemas"].update(schemas)
    return description
