"""Which comments stand behind a topic, the surest first and each wording once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# A comment is about its largest topic, and about any other that has this share of it.
NOTABLE_SHARE = 0.25


@dataclass
class Evidence:
    """A row per comment. `shares` and `sureness` have a column per topic; repeats have one `wording`."""

    shares: np.ndarray
    empty: np.ndarray
    sureness: np.ndarray
    wording: np.ndarray
    _ranked: dict[int, np.ndarray] = field(default_factory=dict, repr=False)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Evidence:
        """Format 1 has shares alone, which then serve for the order."""
        shares = arrays["shares"]
        wording = arrays.get("wording", np.arange(len(shares)))
        return cls(shares, arrays["empty"], arrays.get("sureness", shares), wording)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("shares", "empty", "sureness", "wording")}

    def behind(self, topic: int, wanted: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The rows about a topic among those `wanted`, and how many comments each stands for."""
        if topic not in self._ranked:
            about = (self.shares[:, topic] >= NOTABLE_SHARE) | (self.shares.argmax(axis=1) == topic)
            rows = np.flatnonzero(about & ~self.empty)
            self._ranked[topic] = rows[np.argsort(-self.sureness[rows, topic], kind="stable")]
        rows = self._ranked[topic]
        return self.fold(rows if wanted is None else rows[wanted[rows]])

    def fold(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first row of each wording, and how many have it."""
        groups = pd.factorize(self.wording[rows])[0]
        is_first = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
        return rows[is_first], np.bincount(groups)


def higher_stretch(change: Mapping[Any, Any]) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of the side of a row of `changes` on which the topic was talked of more."""
    if change["after"] > change["before"]:
        return change["slice"], change["end"]
    return change["start"], change["slice"] - pd.Timedelta(days=1)
