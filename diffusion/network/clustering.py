"""Clustering, the chance that two of a person's contacts know each other, and what it does to the estimates.

The fit assumes that ties fall at random. Most clustered networks give the curve of a random one with less
contagion and stronger hubs, so the curve cannot show clustering C, and its prior passes into the estimates:

    log(true / fitted) = shift C + sqrt(floor^2 + (spread C)^2) t,    t ~ Student(4)

Networks of equal C differ widely, hence the spread. The floor is for degrees that are of none of the four
families. `python -m benchmarks.network_clustering calibrate` measures all three on generated graphs.

No real graph is among those. The forecast needs no correction, since it only continues the curve.
"""

from typing import NamedTuple

import numpy as np

DEGREES_OF_FREEDOM = 4
# Mapped social networks range from about 0.1 (Orkut, YouTube) to 0.7 (co-authors, e-mail within a firm).
_PRIOR_BETA = (1.2, 2.0)
# The top 1% hold at least 1% of the ties, so the error applies to what they hold beyond that.
EQUAL_SHARE = 0.01


class Error(NamedTuple):
    shift: float
    spread: float
    floor: float = 0.0

    def scale(self, clustering: np.ndarray) -> np.ndarray:
        return np.hypot(self.floor, self.spread * clustering)

    def factors(self, clustering: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_t(DEGREES_OF_FREEDOM, len(clustering))
        return np.exp(self.shift * clustering + self.scale(clustering) * noise)


ERRORS = {
    "contagion": Error(0.33, 0.37),
    "p": Error(-0.24, 0.37),
    "mean_degree": Error(0.7, 1.6),
    "degree_cv": Error(-0.38, 0.46, 0.11),
    "top_share": Error(-0.68, 0.56, 0.27),
}


def allow_for_clustering(
    fitted: dict[str, np.ndarray],
    clustering: float | None,
    rng: np.random.Generator,
    *,
    degree_given: bool = False,
    shape_confirmed: bool = False,
) -> dict[str, np.ndarray]:
    """Draws of the true network's quantities, from those `fitted` as if its ties fell at random.

    `clustering` is None if unknown. `shape_confirmed` says that an edge list has the fitted degrees.
    """
    count = len(fitted["p"])
    drawn = rng.beta(*_PRIOR_BETA, count) if clustering is None else np.full(count, float(clustering))
    factors = {
        name: (error._replace(floor=0.0) if shape_confirmed else error).factors(drawn, rng)
        for name, error in ERRORS.items()
    }
    if degree_given:
        factors["mean_degree"] = np.ones(count)
    draws = fitted | {name: fitted[name] * factor for name, factor in factors.items()}
    draws["top_share"] = np.minimum(
        EQUAL_SHARE + (fitted["top_share"] - EQUAL_SHARE) * factors["top_share"], 1
    )
    draws["mean_degree"] = np.maximum(draws["mean_degree"], 1.0)
    draws["q"] = draws["contagion"] / draws["mean_degree"]
    draws["word_of_mouth"] = np.maximum(1 - (1 - fitted["word_of_mouth"]) * factors["p"], 0.0)
    return draws | {"clustering": drawn}
