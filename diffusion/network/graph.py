"""A network of people, mapped or drawn at random, and its descriptive statistics."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from diffusion.network.degrees import Degrees

_CLUSTERING_SAMPLES = 5000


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
    def configuration_model(cls, degrees: np.ndarray, rng: np.random.Generator) -> "Graph":
        """A random graph with these degrees: everyone's stubs, paired at random."""
        stubs = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
        rng.shuffle(stubs)
        return cls.from_edges(stubs[: len(stubs) // 2 * 2].reshape(-1, 2), len(degrees))

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def matrix(self) -> sparse.csr_array:
        people = len(self.starts) - 1
        return sparse.csr_array(
            (np.ones(len(self.neighbours)), self.neighbours, self.starts), (people, people)
        )


def describe_graph(graph: Graph, rng: np.random.Generator) -> dict[str, float]:
    degrees = graph.degrees
    values, people = np.unique(degrees, return_counts=True)
    distribution = Degrees(values[None], people[None] / len(degrees), np.empty(0))
    return {
        "people": len(degrees),
        "ties": int(degrees.sum()) // 2,
        "mean_degree": float(degrees.mean()),
        "degree_cv": float(distribution.cv()[0]),
        "top_share": float(distribution.top_share()[0]),
        "clustering": _clustering(graph, rng),
    }


def _clustering(graph: Graph, rng: np.random.Generator) -> float:
    """The chance that two of a random person's contacts are tied to each other."""
    degrees = graph.degrees
    if degrees.max() < 2:
        return 0.0
    people = rng.choice(np.flatnonzero(degrees > 1), _CLUSTERING_SAMPLES)
    one = rng.integers(degrees[people])
    other = (one + rng.integers(1, degrees[people])) % degrees[people]
    contacts = graph.neighbours[graph.starts[people] + np.array([one, other])]
    return float(graph.matrix[contacts[0], contacts[1]].mean())
