"""Posterior draws turned into the quantities and tables that a reader sees."""

from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.network.degrees import FAMILIES
from diffusion.network.fit import Fit
from diffusion.network.graph import Graph
from diffusion.network.model import Model
from diffusion.network.priors import Parameters

_DRAWS = 2000
_RAREST_SHARE = 1e-5
# The best-connected 1% hold about 2% of the ties where everyone is alike, and 10% or more under a power law.
_FEW_HUBS, STRONG_HUBS = 0.04, 0.08


def quantities(fit: Fit, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draws of each quantity, across the laws."""
    parts = [_quantities(model, parameters, rng) for model, parameters in fit.draw(_DRAWS, rng)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _quantities(model: Model, parameters: Parameters, rng: np.random.Generator) -> dict[str, np.ndarray]:
    curve = model.curve
    # Outside influence wins over a share p of those still waiting, in every period.
    person_periods = parameters.market * len(curve) - (np.cumsum(curve.filled) - curve.after_launch / 2).sum()
    shared = {
        "contagion": parameters.contagion,
        "word_of_mouth": np.clip(
            1 - (parameters.p * person_periods + curve.initial_adopters) / curve.total, 0, 1
        ),
        "market": parameters.market * curve.unit,
    }
    if parameters.network is None:
        return {"p": parameters.p, **shared}
    given = model.prior.fixed.mean_degree
    mean_degree = parameters.mean_degree if given is None else np.full(len(parameters.p), float(given))
    network = parameters.network.realised(parameters.market, rng)
    return {
        "p": parameters.p,
        "q": parameters.contagion / mean_degree,
        "mean_degree": mean_degree,
        "degree_cv": network.cv(),
        "top_share": network.top_share(),
        **shared,
    }


def families_table(fit: Fit) -> pd.DataFrame:
    """`r2` is the family's highest, as in the paper. `r2_counts` is that of its fit to the counts."""
    rows = []
    for family, weight in fit.family_weights().items():
        law = fit.family(family)
        parameters = law.parameters
        rows.append(
            {
                "family": family,
                "weight": weight,
                "r2": law.r2_at(law.least_squares_point),
                "r2_counts": law.r2_at(law.count_mode),
                "law": law.model.prior.law,
                "contagion": np.median(parameters.contagion),
                "mean_degree": np.median(parameters.mean_degree),
                "degree_cv": np.median(parameters.degrees.cv()),
            }
        )
    return pd.DataFrame(rows)


def constraints_table(fit: Fit) -> pd.DataFrame:
    """The network of each family that the paper's slopes point to, where there is one."""
    rows = [
        [law, solution.q, solution.mean_degree, name, value]
        for law, law_fit in fit.laws.items()
        if (solution := law_fit.solution) is not None
        for name, value in solution.parameters.items()
    ]
    return pd.DataFrame(rows, columns=["law", "q", "mean_degree", "parameter", "value"])


def fitted_table(fit: Fit, bass: Fit) -> pd.DataFrame:
    laws = {**{family: fit.family(family) for family in FAMILIES}, "bass": bass.best_law}
    curves = {name: law.curve_at(law.count_mode) * fit.curve.unit for name, law in laws.items()}
    return pd.DataFrame({"period": range(len(fit.curve)), "adopters": fit.curve.values, **curves})


def degrees_table(fit: Fit, graph: Graph | None, rng: np.random.Generator) -> pd.DataFrame:
    """The share of people with at least `degree` ties: recovered, with its 95% range, and in `graph`."""
    degrees = np.unique(np.geomspace(1, 1e6, 150).round()).astype(int)
    draws = np.vstack([parameters.degrees.survival(degrees) for _, parameters in fit.draw(400, rng)])
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
    table = pd.DataFrame({"degree": degrees, "median": median, "lo_95": low, "hi_95": high})
    shown = high >= _RAREST_SHARE
    if graph is not None:
        table["true"] = 1 - np.searchsorted(np.sort(graph.degrees), degrees) / len(graph.degrees)
        shown |= degrees <= graph.degrees.max()
    return table[shown].reset_index(drop=True)


def hub_verdict(top_shares: np.ndarray, applies: bool) -> str:
    """Yes or no where the whole range of the top 1%'s share of ties agrees, and otherwise unclear."""
    share = estimate(top_shares)
    if applies and share["lo_95"] >= STRONG_HUBS:
        return "yes"
    return "no" if applies and share["hi_95"] < _FEW_HUBS else "unclear"


def bass_values(bass: Fit, rng: np.random.Generator) -> dict[str, Any]:
    law = bass.best_law
    return {
        "r2": law.r2_at(law.least_squares_point),
        "r2_counts": law.r2_at(law.count_mode),
        "estimates": {name: estimate(draws) for name, draws in quantities(bass, rng).items()},
    }
