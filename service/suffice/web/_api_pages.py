"""The API's reference, from its OpenAPI description. The usual viewers load from the network."""

import json
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse

from suffice.api._schema import describe
from suffice.web._page import ThePage
from suffice.web._rendering import page_router

router = page_router()


def _type_of(schema: dict[str, Any]) -> list[tuple[str, bool]]:
    """Its words, each with whether it names a schema."""
    if "$ref" in schema:
        return [(schema["$ref"].rpartition("/")[2], True)]
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [word for choice in choices for word in [("or", False), *_type_of(choice)]][1:]
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return [(" or ".join(map(json.dumps, values)), False)]
    if "items" in schema:
        return [("list of", False), *_type_of(schema["items"])]
    if isinstance(inner := schema.get("additionalProperties"), dict):
        return [("names to", False), *_type_of(inner)]
    return [(schema.get("type", "any JSON"), False)]


@router.get("/docs")
def reference(page: ThePage) -> Response:
    return page.show("api.html", api=describe(page.request.app), type_of=_type_of)


@router.get("/docs/openapi.json")
def description(page: ThePage) -> Response:
    return JSONResponse(describe(page.request.app))
