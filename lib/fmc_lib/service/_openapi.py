"""Completes FastAPI's OpenAPI document with the routes' messages and problem details."""

from typing import Any

from pydantic.json_schema import models_json_schema

from fmc_lib.service._routing import DOCUMENTED
from fmc_schemas.operations import Problem


def complete(document: dict[str, Any]) -> dict[str, Any]:
    bodies = []
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            for part in [operation.get("requestBody", {}), *operation["responses"].values()]:
                media = part.get("content", {}).get("application/json", {})
                if "x-message" in media:
                    bodies.append((media, DOCUMENTED[media.pop("x-message")]))
            problem: dict[str, Any] = {}
            bodies.append((problem, Problem))
            operation["responses"]["default"] = {
                "description": "A refusal",
                "content": {"application/problem+json": problem},
            }
    references, definitions = models_json_schema(
        [(model, "validation") for model in dict.fromkeys(model for _, model in bodies)],
        ref_template="#/components/schemas/{model}",
    )
    for media, model in bodies:
        media["schema"] = references[model, "validation"]
    document.setdefault("components", {})["schemas"] = definitions["$defs"]
    return document
