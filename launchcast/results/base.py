"""The shape that every command's result has.

A subclass needs nothing but its `Analysis`, so the report and dashboard can rebuild it from the store.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import Analysis, plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result:
    """What a command found, as tables, values, sentences and charts."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """DataFrames, by name."""
        return self._analysis.tables

    @property
    def values(self) -> dict[str, Any]:
        """Single values, by name."""
        return self._analysis.values

    @property
    def sentences(self) -> list[str]:
        """What the result means, the answer first."""
        return self._analysis.sentences

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt it, a sentence each."""
        return self._analysis.warnings

    def summary(self) -> str:
        """What the result means, in sentences, followed by its warnings."""
        return self._with_warnings([*self.sentences, *self._closing_sentences()])

    def _with_warnings(self, lines: list[str]) -> str:
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])

    def _closing_sentences(self) -> list[str]:
        return []

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        """The short tables worth showing a reader, by caption, with columns named for them."""
        return {}

    def figures(self) -> dict[str, Figure]:
        """Every chart by caption, the main one first."""
        raise NotImplementedError

    def plot(self) -> Figure:
        """The main chart, as a Plotly figure. `init`, `backup`, `restore` and `forget` have none."""
        return next(iter(self.figures().values()))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return plain({**self._document(), "warnings": self.warnings})

    def _document(self) -> dict[str, Any]:
        return {**self._analysis.values, **self.tables}

    def __repr__(self) -> str:
        return self.summary()
