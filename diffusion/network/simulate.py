"""Exact agent-level simulation of adoption, on any graph. It shares no code with the fit."""

import math

import numpy as np

from diffusion.inference.jit import jit
from diffusion.network import degrees
from diffusion.network.graph import Graph

DEMO_PEOPLE, DEMO_MEAN_DEGREE = 80_000, 12.0
_DEMO_ADOPTED_SHARE = 0.8


def adoption_times(
    graph: Graph, p: float, q: float, rng: np.random.Generator, initial_adopters: int = 0
) -> np.ndarray:
    """When each person adopts, at hazard p plus q for each neighbour who has adopted.

    There is no time step. The `initial_adopters`, chosen at random, adopt at time zero.
    """
    people, ties = len(graph.starts) - 1, len(graph.neighbours) // 2
    # Outside influence reaches people in a random order, at the order statistics of their exponential delays.
    gaps = rng.standard_exponential(people) / np.arange(people, 0, -1)
    gaps[:initial_adopters] = 0
    times, adopted, targets = np.empty(people), np.zeros(people, bool), np.empty(ties + 1, np.int32)
    # numba is slow to compile draws and allocations. A tie takes two uniforms at most, and a person one.
    uniforms = np.random.RandomState(rng.integers(2**32)).random(2 * ties + people)
    order, outside_times = rng.permutation(people), np.cumsum(gaps) / p
    _gillespie(
        graph.starts, graph.neighbours, order, outside_times, float(q), uniforms, targets, adopted, times
    )
    return times


def adopters_per_period(times: np.ndarray, periods: int) -> np.ndarray:
    return np.bincount(times[times < periods].astype(np.int64), minlength=periods)


def demo_curve(periods: int, seed: int) -> np.ndarray:
    """New adopters per period on a lognormal network with hubs, up to when four in five have adopted."""
    rng = np.random.default_rng(seed)
    graph = Graph.configuration_model(
        degrees.lognormal(DEMO_MEAN_DEGREE, 1.05).sample(0, DEMO_PEOPLE, rng), rng
    )
    times = adoption_times(graph, 0.003, 1 / DEMO_MEAN_DEGREE, rng)
    return adopters_per_period(times * periods / np.quantile(times, _DEMO_ADOPTED_SHARE), periods)


@jit
def _gillespie(
    starts: np.ndarray,
    neighbours: np.ndarray,
    outside_order: np.ndarray,
    outside_times: np.ndarray,
    q: float,
    uniforms: np.ndarray,
    targets: np.ndarray,
    adopted: np.ndarray,
    times: np.ndarray,
) -> None:
    """Fills `times`. The first `active` of `targets` are the far ends of ties that have yet to transmit.

    Exponential delays have no memory, so the next tie to transmit is any one of those, and no heap is needed.
    """
    active = outside_events = used = adopters = 0
    now = 0.0
    while adopters < len(times):
        if q * active > 0:
            now -= math.log(1 - uniforms[used]) / (q * active)
            used += 1
        else:
            now = math.inf
        if now < outside_times[outside_events]:
            chosen = int(uniforms[used] * active)
            used += 1
            person = targets[chosen]
            active -= 1
            targets[chosen] = targets[active]
        else:
            now, person = outside_times[outside_events], outside_order[outside_events]
            outside_events += 1
        if not adopted[person]:
            adopted[person] = True
            times[person] = now
            adopters += 1
            for tie in range(starts[person], starts[person + 1]):
                targets[active] = neighbours[tie]
                active += not adopted[neighbours[tie]]
