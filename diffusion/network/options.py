"""What a user can set when analysing a curve."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from diffusion.network.graph import Graph

_LIMITS = {
    "mean_degree": (Real, 1.5, 10_000),
    "clustering": (Real, 0, 1),
    "market": (Real, 1e-9, 1e15),
    "horizon": (Integral, 1, 10_000),
    "simulations": (Integral, 0, 1_000),
    "seed": (Integral, 0, math.inf),
}


@dataclass(frozen=True)
class NetworkOptions:
    """With `index` None the values decide whether they are counts. `clustering` overrides the graph's."""

    mean_degree: float | None = None
    market: float | None = None
    index: bool | None = None
    horizon: int | None = None
    backtest: bool = False
    graph: Graph | None = None
    simulations: int | None = None
    seed: int = 0
    clustering: float | None = None

    def problem(self) -> str | None:
        """What is wrong with the first setting that cannot be used."""
        for name, (kind, low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, kind) and low <= float(value) <= high):
                number = "a whole number" if kind is Integral else "a number"
                span = (
                    "above zero"
                    if name == "market"
                    else f"from {low:,} to {high:,}"
                    if high < math.inf
                    else f"from {low:,}"
                )
                return f"--{name.replace('_', '-')} ({name}) cannot be {value!r}: expected {number} {span}."
        return None
