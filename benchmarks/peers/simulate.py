"""EoN's side of benchmarks/network.py. It runs in .venv-peers and prints CPU seconds and the median time.

python benchmarks/peers/simulate.py EDGES.npy PEOPLE Q FIRST_ADOPTERS
"""

import sys
import time

import EoN
import networkx
import numpy as np

RUNS = 3

if __name__ == "__main__":
    people, q, first = int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
    graph = networkx.empty_graph(people)
    graph.add_edges_from(np.load(sys.argv[1]).tolist())
    seconds, medians = [], []
    for seed in range(RUNS):
        start = time.process_time()
        times, _, adopted, _ = EoN.fast_SIR(graph, q, 0, rho=first / people, rng=np.random.default_rng(seed))
        seconds.append(time.process_time() - start)
        medians.append(times[np.searchsorted(adopted, people // 2)])
    print(min(seconds), np.mean(medians))
