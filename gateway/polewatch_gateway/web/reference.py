"""Turns the OpenAPI document into the rows of the API's page."""

from collections import defaultdict
from typing import Any

from polewatch_node.hints import Json


def reference(openapi: Json) -> dict[str, Any]:
    groups = defaultdict(list)
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            groups[operation["tags"][0]].append(
                {
                    "method": method.upper(),
                    "path": path,
                    "description": operation["description"],
                    "query": [
                        _field(each["name"], each["schema"])
                        for each in operation.get("parameters", ())
                        if each["in"] == "query"
                    ],
                    "body": _content(operation.get("requestBody", {})),
                    "answer": _content(operation["responses"][min(operation["responses"])]),
                }
            )
    shapes = {
        name: [_field(key, schema) for key, schema in shape["properties"].items()]
        for name, shape in openapi["components"]["schemas"].items()
        if not name.startswith("Page_") and "ValidationError" not in name
    }
    return {"description": openapi["info"]["description"], "groups": groups, "shapes": shapes}


def _field(name: str, schema: Json) -> tuple[str, str, str]:
    return name, _type(schema), schema.get("description", "")


def _content(part: Json) -> str | None:
    content = part.get("content", {}).get("application/json")
    return _type(content["schema"]) if content else None


def _type(schema: Json) -> str:
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2].replace("Page_", "page of ").rstrip("_")
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "enum" in schema:
        return " | ".join(schema["enum"])
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    return schema.get("type", "any")
