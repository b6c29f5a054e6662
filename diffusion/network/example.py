"""A simulated, unfinished adoption curve for the demo."""

import numpy as np

from diffusion.network import degrees
from diffusion.network.simulate import Graph, adopters_per_period, adoption_times

PEOPLE, MEAN_DEGREE = 80_000, 12.0
_ADOPTED_SHARE = 0.8


def unfinished_curve(periods: int, seed: int) -> np.ndarray:
    """New adopters per period on a lognormal network with hubs, up to when four in five have adopted."""
    rng = np.random.default_rng(seed)
    graph = Graph.at_random(degrees.lognormal(MEAN_DEGREE, 1.05).sample(0, PEOPLE, rng), rng)
    times = adoption_times(graph, 0.003, 1 / MEAN_DEGREE, rng)
    return adopters_per_period(times * periods / np.quantile(times, _ADOPTED_SHARE), periods)
