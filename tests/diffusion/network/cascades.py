"""A simulated cascade that several test files use."""

from functools import cache

import numpy as np
import pandas as pd

from diffusion.network.graph import Graph
from diffusion.network.simulate import adopters_per_period, adoption_times


class Planted:
    """A cascade on a lognormal network, whose degrees are drawn without the product's families."""

    people, p, contagion = 40_000, 0.002, 0.25

    def __init__(self):
        rng = np.random.default_rng(0)
        self.graph = Graph.configuration_model(
            rng.lognormal(2, 1.1, self.people).round().clip(1).astype(int), rng
        )
        self.mean_degree = self.graph.degrees.mean()
        self.times = adoption_times(self.graph, self.p, self.contagion / self.mean_degree, rng)
        self.counts = adopters_per_period(self.times, 70)
        self.table = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=70), "adopters": self.counts})
        self.edges = pd.DataFrame(np.column_stack(self.graph.matrix.nonzero()), columns=["source", "target"])


@cache
def planted_cascade():
    return Planted()
