"""Generated networks whose ties are clustered, in four of the ways in which real ones come to be.

groups        people belong to teams, and know their fellow members (Newman 2003)
blocks        people of like degree form dense circles (Seshadhri, Kolda and Pinar 2012)
space         people know those who are near them (Serrano, Krioukov and Boguna 2008)
closure       people come to know their friends' friends

Half of them are also split into large communities with few ties between them. A tenth are then rewired at
random, so that what clustering does can be told from what an unusual degree distribution does.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.network_cases import draw_degrees
from diffusion.network.degrees import FAMILIES
from diffusion.network.graph import Graph

_MIN_COMMUNITY = 150


def clustered_graph(rng: np.random.Generator) -> tuple[str, Graph]:
    """The name of a generator, and a graph of 3,000 to 60,000 people from it."""
    name = str(rng.choice(list(_GENERATORS)))
    degrees = _wanted_degrees(int(_log_uniform(3000, 60_000, rng)), rng)
    strength, edges, first = rng.random(), [], 0
    sizes, mixing = _communities(len(degrees), rng)
    between = rng.binomial(degrees, mixing)
    for size in sizes:
        within = np.minimum((degrees - between)[first : first + size], size // 2)
        edges.append(first + _GENERATORS[name](within, strength, rng))
        first += size
    graph = _without_loners(np.vstack([*edges, _random_pairs(between, rng)]))
    return ("rewired", Graph.configuration_model(graph.degrees, rng)) if rng.random() < 0.1 else (name, graph)


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _wanted_degrees(people: int, rng: np.random.Generator) -> np.ndarray:
    """Of the four families, or with the stretched or cut-off tail that mapped networks often have."""
    kind = rng.choice([*FAMILIES, "weibull", "cut off"], p=[0.1, 0.1, 0.2, 0.2, 0.2, 0.2])
    if kind == "weibull":
        degrees = rng.weibull(rng.uniform(0.6, 1.3), people)
        return np.ceil(degrees / degrees.mean() * _log_uniform(4, 50, rng)).astype(int)
    if kind == "cut off":
        degrees = np.arange(rng.integers(1, 5), 2000)
        weights = degrees ** -rng.uniform(1.2, 2.0) * np.exp(-degrees / _log_uniform(30, 500, rng))
        return rng.choice(degrees, people, p=weights / weights.sum())
    return draw_degrees(kind, people, rng)


def _communities(people: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Their sizes, and the share of ties that ignore them."""
    if rng.random() < 0.5:
        return np.array([people]), 0.0
    count = int(_log_uniform(4, people / (3 * _MIN_COMMUNITY), rng))
    extra = rng.multinomial(people - count * _MIN_COMMUNITY, rng.dirichlet(np.ones(count)))
    return _MIN_COMMUNITY + extra, _log_uniform(0.01, 0.4, rng)


def _without_loners(edges: np.ndarray) -> Graph:
    edges = edges[edges[:, 0] != edges[:, 1]]
    return Graph.from_edges(np.unique(edges, return_inverse=True)[1].reshape(edges.shape))


def _stubs(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(np.repeat(np.arange(len(counts)), counts))


def _random_pairs(degrees: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    stubs = _stubs(degrees, rng)
    return stubs[: len(stubs) // 2 * 2].reshape(-1, 2)


def _pairs_within(members: np.ndarray, density: float, rng: np.random.Generator) -> np.ndarray:
    pairs = members[np.column_stack(np.triu_indices(len(members), 1))]
    return pairs[rng.random(len(pairs)) < density]


def _groups(degrees: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    density, mean_size = 0.3 + 0.7 * strength, 2.2 + strength * np.median(degrees) / 2
    sizes = 1 + rng.geometric(1 / (mean_size - 1), 3 * (degrees.sum() + len(degrees)))
    per_membership = density * (sizes * (sizes - 1)).sum() / sizes.sum()
    members = _stubs(np.maximum(degrees / per_membership + rng.random(len(degrees)), 1).astype(int), rng)
    ends = sizes.cumsum()
    teams = np.split(members, ends[ends < len(members)])
    return np.vstack([_pairs_within(team, density, rng) for team in teams])


def _blocks(degrees: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    order = np.argsort(degrees + rng.random(len(degrees)))
    left, edges, first = degrees.astype(float), [], int((degrees < 2).sum())
    while first < len(order):
        degree = degrees[order[first]]
        block = order[first : first + degree + 1]
        # The better connected are less clustered.
        density = (0.85 * strength / (1 + degree / (4 * degrees.mean() + 1))) ** (1 / 3)
        edges.append(_pairs_within(block, density, rng))
        left[block] -= density * (len(block) - 1)
        first += len(block)
    return np.vstack([*edges, _random_pairs(rng.poisson(left), rng)])


def _space(degrees: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    """Stubs lie on a ring by their owners, and span a heavy-tailed distance that grows with degree."""
    owners = np.repeat(np.arange(len(degrees)), degrees)
    starts = np.flatnonzero(rng.random(len(owners)) < 0.5)
    local = rng.random(len(starts)) < 0.5 + 0.49 * strength**0.5
    reach = degrees[owners[starts]] * degrees.mean() / 2 * (0.3 + rng.pareto(1 + strength, len(starts)))
    steps = np.where(local, reach % len(owners), rng.integers(len(owners), size=len(starts))).astype(int)
    ends = (starts + steps * rng.choice([-1, 1], len(starts))) % len(owners)
    return np.column_stack([owners[starts], owners[ends]])


def _closure(degrees: np.ndarray, strength: float, rng: np.random.Generator) -> np.ndarray:
    """A random skeleton, in which people then introduce pairs of their contacts to each other."""
    edges = _random_pairs(np.maximum(rng.binomial(degrees, 1 - 0.8 * strength), 1), rng)
    rounds = 4
    introductions = max(degrees.sum() // 2 - len(edges), 0) // rounds
    for _ in range(rounds):
        graph = Graph.from_edges(edges, len(degrees))
        hosts = rng.choice(len(degrees), introductions, p=graph.degrees / graph.degrees.sum())
        picks = rng.integers(graph.degrees[hosts], size=(2, introductions))
        edges = np.vstack([edges, graph.neighbours[graph.starts[hosts] + picks].T])
    return edges


_GENERATORS: dict[str, Callable[[np.ndarray, float, np.random.Generator], np.ndarray]] = {
    "groups": _groups,
    "blocks": _blocks,
    "space": _space,
    "closure": _closure,
}
