"""A fit against a mapped network (the paper's study III), and against posterior predictive simulation."""

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.network.clustering import ERRORS
from diffusion.network.degrees import FAMILIES
from diffusion.network.fit import Fit
from diffusion.network.graph import Graph
from diffusion.network.simulate import adopters_per_period, adoption_times
from diffusion.scoring import r_squared

_MAX_PEOPLE, _MAX_STUBS = 200_000, 4_000_000
_MATCHING_DIVERGENCE = 0.1


def compare_degrees(fit: Fit, graph: Graph) -> pd.DataFrame:
    """Cross entropy and R-squared between the true degree distribution and each family's recovered one.

    `divergence` is the cross entropy less the true distribution's own entropy, so zero is perfect.
    """
    degrees = graph.degrees
    true = np.bincount(degrees) / len(degrees)
    entropy = -true[true > 0] @ np.log(true[true > 0])
    recovered = {}
    for family in FAMILIES:
        recovered[family] = fit.family(family).parameters.degrees.pmf(degrees.max())
    recovered["all"] = np.array(list(fit.family_weights().values())) @ np.array(list(recovered.values()))
    rows = []
    for family, shares in recovered.items():
        # A pseudo-count of one person keeps a degree that the family rules out from scoring infinity.
        smoothed = (shares * len(degrees) + 1 / len(true)) / (len(degrees) + 1)
        cross_entropy = -true @ np.log(smoothed)
        rows.append([family, cross_entropy, cross_entropy - entropy, r_squared(true, shares)])
    return pd.DataFrame(rows, columns=["family", "cross_entropy", "divergence", "r2"])


def degrees_match(comparison: pd.DataFrame) -> bool:
    return bool(comparison.set_index("family").at["all", "divergence"] < _MATCHING_DIVERGENCE)


def simulate_fit(
    fit: Fit, graph: Graph | None, runs: int, rng: np.random.Generator, clustering: float = 0.0
) -> pd.DataFrame:
    """Rows of adopters per period over `runs` cascades, each with its own posterior draw.

    They run on `graph`, at the rates that its `clustering` implies, or else on random networks with the
    fitted degrees. Counts are scaled from the simulated people to the fitted market.
    """
    curve, cascades = fit.curve, []
    allowed = np.full(1, 0.0 if graph is None else clustering)
    for _, parameters in fit.draw(runs, rng):
        for draw, market in enumerate(parameters.market):
            network = graph
            if network is None:
                people = int(min(market, _MAX_PEOPLE, _MAX_STUBS / parameters.mean_degree[draw]))
                network = Graph.configuration_model(parameters.degrees.sample(draw, people, rng), rng)
            people = len(network.degrees)
            p = parameters.p[draw] * ERRORS["p"].factors(allowed, rng)[0]
            contagion = parameters.contagion[draw] * ERRORS["contagion"].factors(allowed, rng)[0]
            q = contagion / max(network.degrees.mean(), 1e-9)
            times = adoption_times(network, p, q, rng, round(curve.initial_adopters / market * people))
            # The fitted curve, too, begins with the period of its first adopter.
            counts = adopters_per_period(times - np.floor(times.min()), len(curve))
            cascades.append(counts * market / people * curve.unit)
    return forecast_rows(range(len(curve)), np.array(cascades))
