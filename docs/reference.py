"""Writes reference.md from the public API's docstrings: `make docs`."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

import launchcast

PAGE = Path(__file__).with_suffix(".md")
_OPENING = """\
# API reference

Every public name in `launchcast`. [Python API](python-api.md) is the guide. This page is generated from the
docstrings by `make docs`.
"""


def sections(member: object) -> dict[str, Any]:
    """A docstring's `text`, `parameters`, `returns` and `raises`."""
    docstring = griffe.Docstring(inspect.getdoc(member) or "")
    parsed = docstring.parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    )
    return {section.kind.value: section.value for section in parsed}


def page() -> str:
    names = sorted(launchcast.__all__, key=lambda name: (name[0].isupper(), name))
    blocks = [_OPENING.strip(), ", ".join(f"[`{name}`](#{name.lower()})" for name in names)]
    for name in names:
        member = getattr(launchcast, name)
        blocks += [f"## {name}", *(_class(member) if inspect.isclass(member) else _function(member))]
    return "\n\n".join(blocks) + "\n"


def _function(function: Any) -> Iterator[str]:
    signature, parts = inspect.signature(function), sections(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    yield f"`launchcast.{function.__name__}{inspect.Signature(bare)}`"
    yield parts["text"]
    yield _table("argument", {argument.name: argument.description for argument in parts["parameters"]})
    yield from (f"**Returns:** {result.description}" for result in parts["returns"])
    yield from (f"**Raises `{error.annotation}`:** {error.description}" for error in parts["raises"])


def _class(cls: type) -> Iterator[str]:
    parts = sections(cls)
    yield parts["text"]
    if "parameters" in parts:
        yield _table("argument", {argument.name: argument.description for argument in parts["parameters"]})
    members = {
        name + "()" * inspect.isfunction(member): sections(member)["text"]
        for name, member in vars(cls).items()
        if not name.startswith("_")
    }
    if members:
        yield _table("member", members)


def _table(heading: str, rows: dict[str, str]) -> str:
    lines = [f"| `{name}` | {' '.join(text.split())} |" for name, text in rows.items()]
    return "\n".join([f"| {heading} | meaning |", "|---|---|", *lines])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
