"""The default against four simple methods on real lines: `python -m benchmarks.lines [--data FOLDER]`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from benchmarks import DATA
from benchmarks.accuracy import show
from benchmarks.lines_folds import PEERS, ROWS, Case, Replayed, replay
from benchmarks.peers import peers_python
from diffusion.generations.data.shape import Shape
from diffusion.generations.ensemble import Ensemble, Start

CANDIDATES = [
    Start(multipliers, width)
    for multipliers in product((0.0, 0.25, 0.7), repeat=3)
    for width in (0.85, 1.0, 1.2)
]
UNINFORMED = Start((0.25, 0.25, 0.25), 1.0)


def losses(cases: list[Case]) -> pd.Series:
    return pd.DataFrame(
        {name: case.loss(rows) for name, rows in case.quantiles.items()} for case in cases
    ).mean()


def over_best(cases: list[Case]) -> float:
    means = losses(cases)
    return means["default"] / means[list(PEERS)].min()


def held(cases: list[Case], *, with_sales: bool = False) -> str:
    actual = np.concatenate([case.actual for case in cases])
    _, low, _, high, _ = np.hstack([case.quantiles["default"] for case in cases])
    counted = actual > 0 if with_sales else np.isfinite(actual)
    return f"{np.mean(((low <= actual) & (actual <= high))[counted]):.0%}"


def ratios(line: Replayed) -> dict[str, float]:
    means = losses(line.cases)
    return {
        "best": over_best(line.cases),
        "best, before launch": over_best([case for case in line.cases if not case.after]),
        "best, after": over_best([case for case in line.cases if case.after]),
        # AutoETS sometimes diverges, and one such ratio would decide a mean.
        **{peer: max(means["default"] / means[peer], 0.01) for peer in PEERS},
    }


def left_out(lines: list[Replayed]) -> dict[str, float]:
    """Each line's ratio when every shape's weights and width are chosen on the other groups alone."""
    rows = []
    for line, case in [(each, case) for each in lines for case in each.cases if case.members]:
        ensembles = (
            Ensemble(np.array([[1, *start.multipliers]]), np.ones(1), start.width) for start in CANDIDATES
        )
        own = [case.loss(ensemble.combine(case.members)[ROWS]) for ensemble in ensembles]
        rows.append([line.group, line.name, Shape.of(case.known).kind, *own])
    table = pd.DataFrame(rows).set_index([0, 1, 2]).set_axis(range(len(CANDIDATES)), axis=1)
    sums = table.groupby(level=[0, 1, 2]).sum()
    by_group = np.log(sums).groupby(level=[0, 2]).mean()
    totals = dict.fromkeys(sums.index.get_level_values(1), 0.0)
    for (group, name, kind), own in sums.iterrows():
        others = by_group[[key[1] == kind and key[0] != group for key in by_group.index]]
        totals[name] += own[others.mean().idxmin() if len(others) else CANDIDATES.index(UNINFORMED)]
    return {
        line.name: totals[line.name] / len(line.cases) / losses(line.cases)[list(PEERS)].min()
        for line in lines
        if line.name in totals
    }


def report(lines: list[Replayed]) -> None:
    table = pd.DataFrame({line.name: ratios(line) for line in lines}).T
    table["best, group left out"] = pd.Series(left_out(lines))
    mean = partial(gmean, nan_policy="omit")
    groups = table.groupby({line.name: line.group for line in lines})
    figures = groups.agg(mean).assign(worst=groups["best"].max())
    figures.loc["mean of the groups"] = [*mean(figures.iloc[:, :-1]), table["best"].max()]
    figures.loc["mean of the lines"] = [*mean(table), table["best"].max()]

    def row(name: str, values: pd.Series, own: list[Replayed]) -> dict:
        cases = [case for line in own for case in line.cases]
        coverage = {"80% held": held(cases), "where there were sales": held(cases, with_sales=True)}
        return {"": name, "lines": len(own), **values.map("{:.2f}".format), **coverage}

    title = "The default's quantile loss over that of each peer, and of each line's best"
    show(title, (row(line.name, table.loc[line.name], [line]) for line in lines))
    show(
        "Geometric means by group",
        (
            row(name, values, [line for line in lines if line.group == name] or lines)
            for name, values in figures.iterrows()
        ),
    )
    flagged = [flag for line in lines for flag in line.flagged]
    ours, theirs = sum(line.cpu for line in lines), sum(line.peers_cpu for line in lines)
    print(f"\nFits flagged: {sum(flagged)} of {len(flagged)}")
    print(f"CPU: {ours:.0f} s, and statsforecast {theirs:.0f} s: {ours / theirs:.1f} times as much")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folders = sorted((options.data / "lines").iterdir())
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        report(list(pool.map(partial(replay, python=peers_python(), seed=options.seed), folders)))


if __name__ == "__main__":
    main()
