"""The HTTP reference, from the service's OpenAPI document."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docs.tools.markdown import code, table
from launchcast.service.access import Access
from launchcast.service.app import create_app

_OPENING = """\
# HTTP API

These are the routes of `launchcast serve`. [Ask over HTTP](../tasks/http.md) has an example and the errors.
The service's own `/openapi.json` describes every field of every answer. What a request for a
forecast leaves out comes first from the project's `[forecast]` section, and only then from the defaults here.
"""


def blocks() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        app = create_app(Path(folder), Access())
        document = app.openapi()
        app.state.service.close()
    yield _OPENING
    for path, operations in sorted(document["paths"].items()):
        for method, operation in operations.items():
            yield f"## `{method.upper()} {path}`"
            yield operation["description"]
            if rows := list(_fields(operation, document["components"]["schemas"])):
                yield table(["field", "in", "meaning"], rows)


def _fields(operation: dict[str, Any], schemas: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for parameter in operation.get("parameters", []):
        if parameter["in"] == "query":
            yield code(parameter["name"]), "the query", _meaning(parameter["schema"], False)
    for media, content in operation.get("requestBody", {}).get("content", {}).items():
        reference = content["schema"].get("anyOf", [content["schema"]])[0]["$ref"]
        body = schemas[reference.rpartition("/")[2]]
        for name, field in body["properties"].items():
            place = "JSON" if media.endswith("json") else "a form"
            yield code(name), place, _meaning(field, name in body.get("required", []))


def _meaning(field: dict[str, Any], required: bool) -> str:
    default = f" Default: {field['default']}." if field.get("default") else ""
    return field["description"] + default + " Required." * required
