"""Recovery of known networks from simulated 100,000-person curves.

python -m benchmarks.network_accuracy [--curves 10] [--seed 0] [--kind exact|noisy|stepwise] [--clustering 0]
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.network_cases import KINDS, simulated_case
from diffusion.network.analysis import analyse
from diffusion.network.data import Timeline
from diffusion.network.degrees import FAMILIES
from diffusion.network.options import NetworkOptions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=10, help="per family")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="exact")
    parser.add_argument("--clustering", type=float, help="0 is the truth; unknown by default")
    options = parser.parse_args()

    named, estimates = [], []
    for index, family in enumerate(FAMILIES):
        for number in range(options.curves):
            case = simulated_case(family, np.random.default_rng([options.seed, index, number]), options.kind)
            timeline = Timeline(pd.RangeIndex(len(case.counts)))
            analysis = analyse(case.counts, timeline, NetworkOptions(clustering=options.clustering))
            named.append(
                [family, analysis.values["family"], analysis.values["confident"], bool(analysis.warnings)]
            )
            table = analysis.tables["estimates"]
            estimates.append(table.assign(truth=table["name"].map(case.truth)).dropna())

    families = pd.DataFrame(named, columns=["true", "named", "confident", "warned"])
    sure = families["confident"]
    right = families["true"] == families["named"]
    print(pd.crosstab(families["true"], families["named"]))
    print(f"Family right in {right.sum()} of {len(right)}; {families['warned'].sum()} drew a warning.")
    print(f"Named with confidence: {sure.sum()}, of which right: {right[sure].sum()}")
    table = pd.concat(estimates)
    table["error"] = (table["median"] / table["truth"] - 1).abs()
    table["held"] = table["truth"].between(table["lo_95"], table["hi_95"])
    print(table.groupby("name").agg(median_error=("error", "median"), coverage_95=("held", "mean")).round(3))


if __name__ == "__main__":
    main()
