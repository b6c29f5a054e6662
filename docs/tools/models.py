"""The list of models, from their registries."""

from collections.abc import Iterator

from diffusion.catalogue import variants as catalogue
from diffusion.generations import variants as line
from docs.tools.markdown import code, table

_OPENING = """\
# Models

`--model` and `model` under `[forecast]` take these names. `default` is the one to use; the others are there
to be compared with it.
"""
_LINE = """\
The numbered models are those of [Li and Terui](../ideas/generations.md). Models 1 to 3 cannot forecast a
generation that has no sales. A model that uses comments uses your signals too. One whose inputs are missing
runs without them.
"""


def blocks() -> Iterator[str]:
    yield _OPENING
    yield "## For a product line"
    yield table(["name", "is"], ((code(name), line.describe(name)) for name in line.MODELS))
    yield _LINE
    yield "## For a catalogue"
    yield table(["name", "is"], ((code(name), text) for name, text in catalogue.MODELS.items()))
