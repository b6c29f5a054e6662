"""Posterior draws turned into the quantities and tables that a reader sees."""

import numpy as np
import pandas as pd

from diffusion.network.degrees import FAMILIES
from diffusion.network.fit import Fit
from diffusion.network.model import Model, Parameters
from diffusion.network.simulate import Graph

_RAREST_SHARE = 1e-5


def quantities(fit: Fit, rng: np.random.Generator, draws: int = 2000) -> dict[str, np.ndarray]:
    """Draws of each quantity, across the laws."""
    parts = [_quantities(model, found, rng) for model, found in fit.draw(draws, rng)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _quantities(model: Model, found: Parameters, rng: np.random.Generator) -> dict[str, np.ndarray]:
    curve = model.curve
    # Outside influence wins over a share p of those still waiting, in every period.
    waiting = found.market * len(curve) - (np.cumsum(curve.filled) - curve.gradual / 2).sum()
    shared = {
        "contagion": found.contagion,
        "word_of_mouth": np.clip(1 - (found.p * waiting + curve.burst) / curve.total, 0, 1),
        "market": found.market * curve.unit,
    }
    if found.network is None:
        return {"p": found.p, **shared}
    given = model.known.mean_degree
    mean_degree = found.mean_degree if given is None else np.full(len(found.p), float(given))
    network = found.network.realised(found.market, rng)
    return {
        "p": found.p,
        "q": found.contagion / mean_degree,
        "mean_degree": mean_degree,
        "degree_cv": network.variation(),
        "top_share": network.top_share(),
        **shared,
    }


def families_table(fit: Fit) -> pd.DataFrame:
    """`r2` is the family's highest, as in the paper. `r2_counts` is that of its fit to the counts."""
    rows = []
    for family, weight in fit.family_weights().items():
        law = fit.family(family)
        found = law.model.parameters(law.points)
        rows.append(
            {
                "family": family,
                "weight": weight,
                "r2": law.r2_at(law.closest),
                "r2_counts": law.r2_at(law.best),
                "law": law.model.law,
                "contagion": np.median(found.contagion),
                "mean_degree": np.median(found.mean_degree),
                "degree_cv": np.median(found.degrees.variation()),
            }
        )
    return pd.DataFrame(rows)


def constraints_table(fit: Fit) -> pd.DataFrame:
    """The network of each family that the paper's slopes point to, where there is one."""
    rows = [
        [law, start.q, start.mean_degree, name, value]
        for law, law_fit in fit.laws.items()
        if (start := law_fit.start) is not None
        for name, value in start.parameters.items()
    ]
    return pd.DataFrame(rows, columns=["law", "q", "mean_degree", "parameter", "value"])


def fitted_table(fit: Fit, bass: Fit) -> pd.DataFrame:
    laws = {**{family: fit.family(family) for family in FAMILIES}, "bass": bass.leader}
    curves = {name: law.curve_at(law.best) * fit.curve.unit for name, law in laws.items()}
    return pd.DataFrame({"period": range(len(fit.curve)), "adopters": fit.curve.values, **curves})


def degrees_table(fit: Fit, graph: Graph | None, rng: np.random.Generator) -> pd.DataFrame:
    """The share of people with at least `degree` ties: recovered, with its 95% range, and in `graph`."""
    degrees = np.unique(np.geomspace(1, 1e6, 150).round()).astype(int)
    draws = np.vstack([found.degrees.at_least(degrees) for _, found in fit.draw(400, rng)])
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
    table = pd.DataFrame({"degree": degrees, "median": median, "lo_95": low, "hi_95": high})
    shown = high >= _RAREST_SHARE
    if graph is not None:
        table["true"] = 1 - np.searchsorted(np.sort(graph.degrees), degrees) / len(graph.degrees)
        shown |= degrees <= graph.degrees.max()
    return table[shown].reset_index(drop=True)
