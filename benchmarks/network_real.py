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
from diffusion.network.graph import Graph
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
    """Each graph as it is, and rewired at random with the same degrees, which removes its clustering."""
    for path in sorted((DATA / "graphs").iterdir()):
        real = Graph.from_edges(read_edges(path).table.to_numpy())
        rewired = Graph.configuration_model(real.degrees, np.random.default_rng(0))
        for kind, graph in (("real", real), ("rewired", rewired)):
            runs = pd.DataFrame([_recover(graph, seed) for seed in range(CASCADES)])
            print(f"\n{path.name}, {kind}: {len(graph.degrees):,} people, degree {graph.degrees.mean():.1f}")
            print("  named:", runs.pop("family").value_counts().to_dict(), "hubs:", runs.pop("hubs").tolist())
            flags = runs.select_dtypes(bool)
            print(f"  of {CASCADES}:", flags.sum().to_dict())
            print("  medians:", runs.drop(columns=flags.columns).median().round(3).to_dict(), flush=True)


def _recover(graph: Graph, seed: int) -> dict[str, object]:
    counts, truth = cascade(graph, np.random.default_rng(seed))
    analysis = analyse(
        counts, Timeline(pd.RangeIndex(len(counts))), NetworkOptions(graph=graph, simulations=0)
    )
    values, estimates = analysis.values, analysis.tables["estimates"].set_index("name")
    truth["top_share"] = values["graph"]["top_share"]
    row = {name: values[name] for name in ("family", "hubs", "confident", "r2")}
    row |= {"warned": bool(analysis.warnings), "true top_share": truth["top_share"]}
    for name in ("contagion", "p", "mean_degree", "degree_cv", "top_share"):
        median, low, high = estimates.loc[name]
        row |= {f"{name} / true": median / truth[name], f"{name} held": bool(low <= truth[name] <= high)}
    match = analysis.tables["degree_comparison"].set_index("family").loc["all"]
    return row | match.add_prefix("degrees ").to_dict()


if __name__ == "__main__":
    for name in sys.argv[1:] or ["curves", "graphs"]:
        {"curves": curves, "graphs": graphs}[name]()
