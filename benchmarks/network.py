"""Speed of the network fit, and of the simulator against EoN, in CPU seconds.

python -m benchmarks.network
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import launchcast
from benchmarks.network_cases import draw_degrees
from benchmarks.peers import PEERS, peers_python
from diffusion.network.degrees import FAMILIES
from diffusion.network.graph import Graph
from diffusion.network.simulate import adopters_per_period, adoption_times

PEOPLE, PERIODS, FIRST_ADOPTERS = 100_000, 150, 100


def time_fits(rng: np.random.Generator) -> None:
    for family in FAMILIES:
        graph = Graph.configuration_model(draw_degrees(family, PEOPLE, rng), rng)
        times = adoption_times(graph, 0.003, 1 / graph.degrees.mean(), rng)
        counts = adopters_per_period(times * PERIODS / np.quantile(times, 0.995), PERIODS)
        curve = pd.DataFrame({"period": range(PERIODS), "adopters": counts})
        if family == FAMILIES[0]:
            launchcast.network(curve)  # imports and compiles
        start = time.process_time()
        launchcast.network(curve)
        print(f"All four families, Bass and a forecast, {family} curve: {time.process_time() - start:.1f} s")


def time_simulators(rng: np.random.Generator) -> None:
    """EoN has no outside influence, so both spread from the same number of first adopters without it."""
    graph, q = Graph.configuration_model(rng.poisson(10, PEOPLE), rng), 0.02
    seconds, medians = [], []
    for _ in range(3):
        start = time.process_time()
        times = adoption_times(graph, 1e-12, q, rng, FIRST_ADOPTERS)
        seconds.append(time.process_time() - start)
        medians.append(np.median(times))
    print(f"Simulator, {PEOPLE:,} people: {min(seconds):.3f} s; half adopt by {np.mean(medians):.1f}")
    edges = np.column_stack([np.repeat(np.arange(PEOPLE), graph.degrees), graph.neighbours])
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder) / "edges.npy", edges[edges[:, 0] < edges[:, 1]])
        words = [peers_python(), PEERS / "simulate.py", file, PEOPLE, q, FIRST_ADOPTERS]
        peer, median = map(float, subprocess.check_output(list(map(str, words))).split())
    print(
        f"EoN.fast_SIR, same graph: {peer:.2f} s; half adopt by {median:.1f}; "
        f"{peer / min(seconds):.0f} times as long"
    )


if __name__ == "__main__":
    time_fits(np.random.default_rng(0))
    time_simulators(np.random.default_rng(0))
