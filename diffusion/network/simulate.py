"""Exact agent-level simulation of adoption, on any graph."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import sparse


@dataclass(frozen=True)
class Graph:
    """An undirected graph. Person i's neighbours are `neighbours[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    neighbours: np.ndarray

    @classmethod
    def from_edges(cls, edges: np.ndarray, people: int | None = None) -> "Graph":
        """From pairs of numbers 0, 1, ... Direction, repeated ties and ties to oneself are dropped."""
        size = int(edges.max()) + 1 if people is None else people
        one, other = edges[edges[:, 0] != edges[:, 1]].astype(np.int32).T
        ties = sparse.csr_array((np.ones(len(one), bool), (one, other)), shape=(size, size))
        both_ways = ties + ties.T
        return cls(both_ways.indptr.astype(np.int64), both_ways.indices.astype(np.int32))

    @classmethod
    def at_random(cls, degrees: np.ndarray, rng: np.random.Generator) -> "Graph":
        """The configuration model: everyone's loose ends, paired at random."""
        ends = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
        rng.shuffle(ends)
        return cls.from_edges(ends[: len(ends) // 2 * 2].reshape(-1, 2), len(degrees))

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def matrix(self) -> sparse.csr_array:
        people = len(self.starts) - 1
        return sparse.csr_array(
            (np.ones(len(self.neighbours)), self.neighbours, self.starts), (people, people)
        )


def adoption_times(graph: Graph, p: float, q: float, rng: np.random.Generator, burst: int = 0) -> np.ndarray:
    """When each person adopts, at hazard p plus q for each neighbour who has adopted.

    There is no time step. `burst` people, chosen at random, adopt at time zero.
    """
    people = len(graph.starts) - 1
    # Outside influence reaches people in a random order, at the order statistics of their exponential delays.
    gaps = rng.standard_exponential(people) / np.arange(people, 0, -1)
    gaps[:burst] = 0
    outside_times = np.cumsum(gaps) / p
    times = np.full(people, np.inf)
    seed = int(rng.integers(2**32))
    _spread(graph.starts, graph.neighbours, rng.permutation(people), outside_times, float(q), seed, times)
    return times


def adopters_per_period(times: np.ndarray, periods: int) -> np.ndarray:
    return np.bincount(times[times < periods].astype(np.int64), minlength=periods)


@njit(cache=True, error_model="numpy")
def _spread(
    starts: np.ndarray,
    neighbours: np.ndarray,
    outside_order: np.ndarray,
    outside_times: np.ndarray,
    q: float,
    seed: int,
    times: np.ndarray,
) -> None:
    """The shortest paths through exponential delays, found without a heap.

    The delays have no memory, so the next tie to fire is any one of those that have not yet fired.
    """
    np.random.seed(seed)
    people = len(times)
    adopted = np.zeros(people, np.bool_)
    targets = np.empty(len(neighbours), np.int32)
    live = reached = adopters = 0
    now = 0.0
    while adopters < people:
        now = now + np.random.standard_exponential() / (q * live) if q * live > 0 else np.inf
        if now < outside_times[reached]:
            chosen = int(np.random.random() * live)
            person = targets[chosen]
            live -= 1
            targets[chosen] = targets[live]
        else:
            now, person = outside_times[reached], outside_order[reached]
            reached += 1
        if not adopted[person]:
            adopted[person] = True
            times[person] = now
            adopters += 1
            for tie in range(starts[person], starts[person + 1]):
                targets[live] = neighbours[tie]
                live += not adopted[neighbours[tie]]
