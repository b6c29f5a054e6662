"""The Python reference, from the public API's docstrings."""

import inspect
from collections.abc import Iterator
from typing import Any

import griffe

import launchcast
from docs.tools.markdown import code, items, sections, table
from launchcast.results.topics import TopicsResult

_OPENING = """\
# Python API

These are all the public names in `launchcast`, and later versions keep them working. Every other module is
internal. [Use it from Python](../tasks/python.md) has examples.

A result's keys are in its `tables` or its `values`, and in the document that `to_dict()` and `--json` give.
That document always has `warnings`, and later versions may add keys. It uses three shapes:

| shape | keys |
|---|---|
| a range | `median`, `lo_80`, `hi_80`, `lo_95`, `hi_95` |
| a period's row | the same, with `mean` and `period`: its first day, or its number if it is undated |
| an estimate | `median`, `lo_95`, `hi_95` |
"""


def blocks() -> Iterator[str]:
    names = sorted(launchcast.__all__, key=lambda name: (name[0].isupper(), name))
    yield _OPENING
    yield ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
    for name in names:
        member = getattr(launchcast, name)
        yield f"## {name}"
        yield from _class(member) if inspect.isclass(member) else _function(member, "launchcast")
        if name == "topics":
            yield "### The comments behind a topic"
            yield from _function(TopicsResult.comments, "result")


def _function(function: Any, owner: str) -> Iterator[str]:
    parts = sections(function)
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    yield f"`{owner}.{function.__name__}{bare}`"
    yield parts["text"]
    yield _arguments(parts)
    yield from (f"**Returns:** {result.description}" for result in parts.get("returns", []))
    for title, section in parts.items():
        if isinstance(section, griffe.DocstringAdmonition):
            yield table(
                [title.lower(), "meaning"], ((code(key), text) for key, text in items(section).items())
            )
    yield from (f"**Raises `{error.annotation}`:** {error.description}" for error in parts.get("raises", []))


def _class(cls: type) -> Iterator[str]:
    parts = sections(cls)
    yield parts["text"]
    if "parameters" in parts:
        yield _arguments(parts)
    members = [
        (code(name + "()" * inspect.isfunction(member)), sections(member)["text"])
        for name, member in vars(cls).items()
        if not name.startswith("_")
    ]
    if members:
        yield table(["member", "meaning"], members)


def _arguments(parts: dict[str, Any]) -> str:
    return table(
        ["argument", "meaning"], ((code(each.name), each.description) for each in parts["parameters"])
    )
