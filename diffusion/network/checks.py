"""Checks of a fit against a mapped network (the paper's study III) and against agent-level simulation."""

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.network.degrees import FAMILIES, Degrees
from diffusion.network.fit import Fit
from diffusion.network.simulate import Graph, adopters_per_period, adoption_times
from diffusion.scoring import r_squared

_MOST_PEOPLE, _MOST_TIE_ENDS = 200_000, 4_000_000


def compare_degrees(fit: Fit, graph: Graph) -> pd.DataFrame:
    """Cross entropy and R-squared between the true degree distribution and each family's recovered one.

    `divergence` is the cross entropy less the true distribution's own entropy, so zero is perfect.
    """
    degrees = graph.degrees
    true = np.bincount(degrees) / len(degrees)
    entropy = -true[true > 0] @ np.log(true[true > 0])
    recovered = {}
    for family in FAMILIES:
        law = fit.family(family)
        recovered[family] = law.model.parameters(law.points).degrees.by_whole_degree(degrees.max())
    recovered["all"] = np.array(list(fit.family_weights().values())) @ np.array(list(recovered.values()))
    rows = []
    for family, shares in recovered.items():
        # One person's worth of doubt keeps a degree that the family rules out from scoring infinity.
        hedged = (shares * len(degrees) + 1 / len(true)) / (len(degrees) + 1)
        cross_entropy = -true @ np.log(hedged)
        rows.append([family, cross_entropy, cross_entropy - entropy, r_squared(true, shares)])
    return pd.DataFrame(rows, columns=["family", "cross_entropy", "divergence", "r2"])


def describe_graph(graph: Graph, rng: np.random.Generator) -> dict[str, float]:
    degrees = graph.degrees
    values, people = np.unique(degrees, return_counts=True)
    distribution = Degrees(values[None], people[None] / len(degrees), np.empty(0))
    return {
        "people": len(degrees),
        "ties": int(degrees.sum()) // 2,
        "mean_degree": float(degrees.mean()),
        "degree_cv": float(distribution.variation()[0]),
        "top_share": float(distribution.top_share()[0]),
        "clustering": _clustering(graph, rng),
    }


def _clustering(graph: Graph, rng: np.random.Generator, samples: int = 5000) -> float:
    """The chance that two of a random person's contacts are tied to each other."""
    degrees = graph.degrees
    if degrees.max() < 2:
        return 0.0
    people = rng.choice(np.flatnonzero(degrees > 1), samples)
    one = rng.integers(degrees[people])
    other = (one + rng.integers(1, degrees[people])) % degrees[people]
    contacts = graph.neighbours[graph.starts[people] + np.array([one, other])]
    return float(graph.matrix[contacts[0], contacts[1]].mean())


def simulate_fit(fit: Fit, graph: Graph | None, runs: int, rng: np.random.Generator) -> pd.DataFrame:
    """Rows of adopters per period over `runs` cascades, each with its own posterior draw.

    They run on `graph`, at the fitted contagion, or else on random networks with the fitted degrees.
    Counts are scaled from the simulated people to the fitted market.
    """
    curve, cascades = fit.curve, []
    for _, found in fit.draw(runs, rng):
        for draw, market in enumerate(found.market):
            network = graph
            if network is None:
                people = int(min(market, _MOST_PEOPLE, _MOST_TIE_ENDS / found.mean_degree[draw]))
                network = Graph.at_random(found.degrees.sample(draw, people, rng), rng)
            people = len(network.degrees)
            q = found.contagion[draw] / max(network.degrees.mean(), 1e-9)
            times = adoption_times(network, found.p[draw], q, rng, round(curve.burst / market * people))
            # The fitted curve, too, begins with the period of its first adopter.
            counts = adopters_per_period(times - np.floor(times.min()), len(curve))
            cascades.append(counts * market / people * curve.unit)
    return forecast_rows(range(len(curve)), np.array(cascades))
