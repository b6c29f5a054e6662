"""Docstrings in, Markdown out: what the generated pages share."""

import inspect
import re
from collections.abc import Iterable, Sequence
from typing import Any

import griffe


def sections(member: object) -> dict[str, Any]:
    """A docstring's `text`, `parameters`, `attributes`, `returns` and `raises`, and others by their title."""
    docstring = griffe.Docstring(inspect.getdoc(member) or "")
    parsed = docstring.parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    )
    return {section.title or section.kind.value: section.value for section in parsed}


def items(section: griffe.DocstringAdmonition) -> dict[str, str]:
    """The `name: meaning` entries of a section that has its own title."""
    return dict(entry.split(": ", 1) for entry in re.split(r"\n(?=\S)", section.contents))


def code(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split(", "))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in line)} |" for line in lines)


def page(blocks: Iterable[str]) -> str:
    return "\n\n".join(["<!-- Generated from the code by `make docs`. -->", *map(str.strip, blocks)]) + "\n"
