"""Simulated adoption curves with known networks, for the network benchmarks.

The degrees are drawn here and not by the product's families, in the several ways that people draw them.
"""

from typing import NamedTuple

import numpy as np

from diffusion.network.graph import Graph
from diffusion.network.simulate import adopters_per_period, adoption_times

KINDS = ("exact", "noisy", "stepwise")
_PEOPLE = 100_000


class Case(NamedTuple):
    counts: np.ndarray
    truth: dict[str, float]


def draw_degrees(family: str, people: int, rng: np.random.Generator) -> np.ndarray:
    if family == "gaussian":
        mean = rng.uniform(6, 40)
        if rng.random() < 0.25:
            return rng.poisson(mean / 2 + 2, people)
        return np.maximum(rng.normal(mean, mean * rng.uniform(0.12, 0.33), people).round(), 1).astype(int)
    if family == "uniform":
        lowest = rng.integers(1, 11)
        return rng.integers(lowest, lowest + rng.integers(12, 51), people)
    if family == "lognormal":
        degrees = rng.lognormal(rng.uniform(1.5, 3), rng.uniform(0.4, 1.1), people)
        return np.clip(
            rng.choice([np.round, np.round, np.ceil, np.floor])(degrees), rng.choice([1, 1, 2]), 2000
        ).astype(int)
    exponent, lowest = rng.uniform(2.1, 2.9), rng.integers(2, 9)
    papers_cutoff = (people * (exponent - 1)) ** (1 / exponent) * lowest ** ((exponent - 1) / exponent)
    cutoff = int(rng.choice([papers_cutoff, np.sqrt(people), 1000, 3000]))
    if rng.random() < 0.5:
        degrees = np.arange(lowest, cutoff + 1)
        return rng.choice(degrees, people, p=degrees**-exponent / np.sum(degrees**-exponent))
    return np.minimum(lowest * (1 + rng.pareto(exponent - 1, people)), cutoff).astype(int)


def cascade(graph: Graph, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, float]]:
    """A curve of 80 to 200 periods that ends when 98% to 99.9% have adopted, and its true values."""
    mean = graph.degrees.mean()
    p_over_contagion = np.exp(rng.uniform(np.log(5e-4), np.log(2e-2)))
    times = adoption_times(graph, p_over_contagion, 1 / mean, rng)
    periods = int(rng.integers(80, 201))
    # People outside the giant component wait for outside influence alone, which would stretch the curve.
    end = min(np.quantile(times, rng.choice([0.98, 0.995, 0.999])), 8 * np.quantile(times, 0.7))
    contagion = end / periods
    truth = {
        "p": p_over_contagion * contagion,
        "q": contagion / mean,
        "mean_degree": mean,
        "degree_cv": graph.degrees.std() / mean,
        "contagion": contagion,
        "market": len(times),
    }
    return adopters_per_period(times / contagion, periods), truth


def stepwise_counts(graph: Graph, p: float, q: float, periods: int, rng: np.random.Generator) -> np.ndarray:
    """A cascade in whole periods, as in the paper's own simulations: adopters wait a period to influence."""
    people = len(graph.degrees)
    ties = graph.matrix
    waiting, adopted_neighbours, counts = np.ones(people, bool), np.zeros(people), []
    for _ in range(periods):
        new = np.flatnonzero(waiting & (rng.random(people) > (1 - p) * (1 - q) ** adopted_neighbours))
        waiting[new] = False
        adopted_neighbours += np.bincount(ties[new].indices, minlength=people)
        counts.append(len(new))
    return np.array(counts)


def simulated_case(family: str, rng: np.random.Generator, kind: str = "exact") -> Case:
    """A "noisy" curve has each count scaled at random by about 10%, and then drawn again as a Poisson."""
    graph = Graph.configuration_model(draw_degrees(family, _PEOPLE, rng), rng)
    counts, truth = cascade(graph, rng)
    if kind == "stepwise":
        counts = stepwise_counts(graph, truth["p"], truth["q"], len(counts), rng)
    elif kind == "noisy":
        counts = rng.poisson(counts * rng.gamma(100, 0.01, len(counts)))
    return Case(counts, truth)
