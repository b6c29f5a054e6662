"""The reference of `launchcast.toml`, from the classes that read it."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from docs.tools.markdown import code, sections, table
from storage.files.options import FileSource, ReadOptions
from storage.project.settings import Project

_OPENING = """\
# The project file

A project is a folder with `launchcast.toml` and your files. [`launchcast init`](../tasks/start.md) writes
one. This is the least that runs:

```toml
[sales]
file = "sales.csv"

[[generations]]
name = "Kite"
launch = 2025-03-14

[[generations]]
name = "Kite 2"
launch = 2027-09-24   # may lie in the future
```

A section in double brackets may be repeated. Paths are relative to the folder.
"""
_READING = """\
## Reading options

Any section that names a file of figures or comments also takes these keys.
"""


def blocks() -> Iterator[str]:
    yield _OPENING
    yield sections(Project)["text"]
    own = _meanings(Project)
    yield table(["key", "meaning"], [("`name`", own["name"])])
    for key, field in Project.model_fields.items():
        if models := list(_models_in(field.annotation)):
            yield f"## `[[{key}]]`" if get_origin(field.annotation) is list else f"## `[{key}]`"
        for model in models:
            yield own.get(key) or sections(model)["text"]
            yield _keys(model)
    yield _READING
    yield _keys(ReadOptions)


def _meanings(model: type) -> dict[str, str]:
    return {each.name: each.description for each in sections(model)["attributes"]}


def _keys(model: type[BaseModel]) -> str:
    """A key that its class does not describe is a KeyError."""
    meanings, rows = _meanings(FileSource) | _meanings(model), []
    for name, field in model.model_fields.items():
        if issubclass(model, FileSource) and name in ReadOptions.model_fields:
            continue
        notes = [meanings[name]]
        if choices := [_toml(choice) for choice in _choices_in(field.annotation)]:
            notes.append(f"One of {', '.join(choices)}.")
        if field.is_required():
            notes.append("Required.")
        elif isinstance(field.default, str | int | float) and field.default != "":
            notes.append(f"Default: {_toml(field.default)}.")
        rows.append((code(field.alias or name), " ".join(notes)))
    return table(["key", "meaning"], rows)


def _toml(value: object) -> str:
    return f"`{json.dumps(value)}`"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models_in(part)


def _choices_in(annotation: Any) -> Iterator[str]:
    for part in get_args(annotation):
        yield from [part] if get_origin(annotation) is Literal else _choices_in(part)
