"""The network model on public data, which must be in ../shared/data.

python -m benchmarks.network_real curves     fit and warnings on nine real curves
python -m benchmarks.network_real graphs     recovery of three real graphs from cascades simulated on them
"""

import sys

import numpy as np
import pandas as pd

import launchcast
from benchmarks import DATA
from benchmarks.network_cases import cascade
from diffusion.network.analysis import analyse
from diffusion.network.data import Timeline
from diffusion.network.graph import Graph, describe_graph
from diffusion.network.options import NetworkOptions
from storage.files.edges import read_edges

CASCADES = 5


def curves() -> None:
    for path in sorted((DATA / "curves").iterdir()):
        result = launchcast.network(path).to_dict()
        weight = max(family["weight"] for family in result["families"])
        best, counts = (max(family[name] for family in result["families"]) for name in ("r2", "r2_counts"))
        print(
            f"{path.stem}: {result['family']} {weight:.2f}, R2 {result['r2']:.3f} (best family {best:.3f}, "
            f"count fit {counts:.3f}, Bass {result['bass']['r2']:.3f})"
        )
        for warning in result["warnings"]:
            print("   ", warning[:100])


def graphs() -> None:
    """Each graph from its curve alone and with its edges, and a copy rewired at random."""
    for path in sorted((DATA / "graphs").iterdir()):
        real = Graph.from_edges(read_edges(path).table.to_numpy())
        rewired = Graph.configuration_model(real.degrees, np.random.default_rng(0))
        for kind, graph in (("curve alone", real), ("with edges", real), ("rewired, with edges", rewired)):
            runs = pd.DataFrame([_recover(graph, seed, "edges" in kind) for seed in range(CASCADES)])
            print(f"\n{path.name}, {kind}: {len(graph.degrees):,} people, degree {graph.degrees.mean():.1f}")
            print("  named:", runs.pop("family").value_counts().to_dict(), "hubs:", runs.pop("hubs").tolist())
            flags = runs.select_dtypes(bool)
            print(f"  of {CASCADES}:", flags.sum().to_dict())
            print("  medians:", runs.drop(columns=flags.columns).median().round(3).to_dict(), flush=True)


def _recover(graph: Graph, seed: int, with_edges: bool) -> dict[str, object]:
    counts, truth = cascade(graph, np.random.default_rng(seed))
    options = NetworkOptions(graph=graph if with_edges else None, simulations=0)
    analysis = analyse(counts, Timeline(pd.RangeIndex(len(counts))), options)
    values, estimates = analysis.values, analysis.tables["estimates"].set_index("name")
    truth |= describe_graph(graph, np.random.default_rng(0))
    row = {name: values[name] for name in ("family", "hubs", "confident", "r2")}
    row |= {
        "warned": bool(analysis.warnings),
        **{f"true {name}": truth[name] for name in ("top_share", "clustering")},
    }
    for name in ("contagion", "p", "mean_degree", "degree_cv", "top_share"):
        median, low, high = estimates.loc[name]
        row |= {f"{name} / true": median / truth[name], f"{name} held": bool(low <= truth[name] <= high)}
    if not with_edges:
        return row
    match = analysis.tables["degree_comparison"].set_index("family").loc["all"]
    return row | match.add_prefix("degrees ").to_dict()


if __name__ == "__main__":
    for name in sys.argv[1:] or ["curves", "graphs"]:
        {"curves": curves, "graphs": graphs}[name]()
