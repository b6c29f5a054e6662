"""What clustering does to the network model's estimates, on generated graphs.

python -m benchmarks.network_clustering calibrate    the coefficients of diffusion/network/clustering.py
python -m benchmarks.network_clustering check        how often the intervals hold, on other graphs

They take about 15 and 5 minutes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import optimize, stats

from benchmarks.clustered_graphs import clustered_graph
from benchmarks.network_cases import cascade
from diffusion.analysis import estimate
from diffusion.network.clustering import DEGREES_OF_FREEDOM, EQUAL_SHARE, ERRORS, Error, allow_for_clustering
from diffusion.network.data import Curve
from diffusion.network.estimates import STRONG_HUBS, hub_verdict, quantities
from diffusion.network.fit import fit_networks
from diffusion.network.graph import describe_graph
from diffusion.network.priors import Fixed

Case = tuple[dict[str, float], dict[str, np.ndarray]]


def fitted_case(seed: list[int]) -> Case:
    """A generated graph's true values, and draws of them from a cascade on it, as if it were random."""
    rng = np.random.default_rng(seed)
    graph = clustered_graph(rng)[1]
    counts, truth = cascade(graph, rng)
    truth |= describe_graph(graph, rng)
    return truth, quantities(fit_networks(Curve.from_values(counts.astype(float), False), Fixed(), rng), rng)


def fitted_cases(seed: int, graphs: int) -> list[Case]:
    cases = []
    with ProcessPoolExecutor() as pool:
        for case in pool.map(fitted_case, [[seed, number] for number in range(graphs)]):
            cases.append(case)
            print(f"{len(cases)} of {graphs} graphs", end="\r", file=sys.stderr)
    return cases


def calibrate(graphs: int = 400) -> None:
    cases = fitted_cases(0, graphs)
    clustering = np.array([truth["clustering"] for truth, _ in cases])
    for name, error in ERRORS.items():
        least = EQUAL_SHARE if name == "top_share" else 0.0
        misses = np.log([(truth[name] - least) / (draws[name] - least) for truth, draws in cases])
        print(name, _most_likely(misses, clustering, has_floor=error.floor > 0))


def _most_likely(misses: np.ndarray, clustering: np.ndarray, has_floor: bool) -> Error:
    """`misses` has a row of draws for each graph, whose own spread the error need not account for."""
    centres, own = np.median(misses, axis=1), misses.std(axis=1) / stats.t.std(DEGREES_OF_FREEDOM)

    def loss(point: np.ndarray) -> float:
        error = Error(*point)
        scale = np.hypot(own, error.scale(clustering))
        return -stats.t.logpdf(centres, DEGREES_OF_FREEDOM, error.shift * clustering, scale).sum()

    shift, *scales = optimize.minimize(
        loss, [0.0, 0.3, 0.1][: 2 + has_floor], method="Nelder-Mead"
    ).x.tolist()
    return Error(round(shift, 2), *(round(abs(scale), 2) for scale in scales))


def check(graphs: int = 100) -> None:
    rows, rng = [], np.random.default_rng(0)
    for truth, fitted in fitted_cases(1, graphs):
        for kind, draws in {
            "ignored": fitted,
            "unknown": allow_for_clustering(fitted, None, rng),
            "given": allow_for_clustering(fitted, truth["clustering"], rng),
        }.items():
            hubs = hub_verdict(draws["top_share"], applies=True)
            row = {"clustering": kind, "hubs answered": hubs != "unclear"}
            row["hubs wrong"] = hubs == ("no" if truth["top_share"] >= STRONG_HUBS else "yes")
            for name in ERRORS:
                _, low, high = estimate(draws[name]).values()
                row[f"{name} held"] = low <= truth[name] <= high
            rows.append(row)
    print(f"Of {graphs} graphs\n", pd.DataFrame(rows).groupby("clustering", sort=False).sum().T.to_string())


if __name__ == "__main__":
    {"calibrate": calibrate, "check": check}[sys.argv[1] if len(sys.argv) > 1 else "check"]()
