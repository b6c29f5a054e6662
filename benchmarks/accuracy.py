"""The tables of docs/accuracy.md: `python -m benchmarks.accuracy [real] [simulated] [comments]`."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.accuracy_lines import (
    APPLE_LAUNCHES,
    COMMENTS,
    DATA,
    PROJECTS,
    SIMULATED,
    apple_history,
    project_history,
)
from diffusion.analysis import Analysis
from diffusion.formatting import amount
from diffusion.generations.backtest import backtest
from diffusion.generations.data.history import History
from diffusion.generations.simulate import simulate_line
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.variants import BASELINES
from diffusion.scoring import coverage

MODELS = ["default", *BASELINES]
SIX_LAUNCHES = [f"iPhone {name}" for name in ("5", "5s", "6", "6s", "7", "8")]
FIRST_SEED = 1000  # the default was shaped on lines with other seeds


def show(title: str, rows: Iterable[dict]) -> None:
    table = pd.DataFrame(rows)
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def scored(line: History, after: int = 0) -> Analysis:
    return summarise_backtest(line, backtest(line, after=after), after)


def held(rows: pd.DataFrame, level: int = 80) -> str:
    own = rows[rows.model == "default"]
    return f"{coverage(own.actual, own[f'lo_{level}'], own[f'hi_{level}']):.0%}"


def show_six_launches(title: str, by_launch: pd.DataFrame) -> None:
    errors = by_launch.pivot(index="model", columns="generation", values="rmse")[SIX_LAUNCHES]
    show(title, errors.assign(mean=errors.mean(axis=1)).map("{:.2f}".format).reset_index().to_dict("records"))


def real(data: Path) -> None:
    lines = {name: project_history(name, data) for name in PROJECTS}
    lines |= {name: apple_history(name, data) for name in APPLE_LAUNCHES}
    results = {(name, after): scored(line, after) for name, line in lines.items() for after in (0, 2)}
    show_six_launches("iPhone without comments, RMSE", results["iphone", 0].tables["by_launch"])
    table = []
    for (name, after), result in results.items():
        scores = result.tables["scores"].set_index("model").loc[MODELS]
        errors = {score.upper(): " / ".join(map(amount, scores[score])) for score in ("crps", "rmse")}
        labels = {"line": name, "after": after, "launches": result.values["launches"]}
        table.append(labels | errors | {"80% held": held(result.tables["rows"])})
    show(" / ".join(MODELS), table)
    pooled = {after: pd.concat(results[name, after].tables["rows"] for name in PROJECTS) for after in (0, 2)}
    show(
        "Pooled over the four projects",
        (
            {"after": after, "80% held": held(rows), "95% held": held(rows, 95)}
            for after, rows in pooled.items()
        ),
    )
    unsettled = [text for result in results.values() for text in result.warnings if "did not settle" in text]
    print(f"\nFits that did not settle: {len(unsettled)}", *unsettled, sep="\n")


def simulated(lines: int) -> None:
    table = []
    for index, (name, settings) in enumerate(SIMULATED.items()):
        seeds = FIRST_SEED + 100 * index + pd.RangeIndex(lines)
        results = [scored(simulate_line(seed=seed, **settings).history).tables for seed in seeds]
        scores = pd.concat(tables["scores"] for tables in results).groupby("model")[["crps", "rmse"]].mean()
        ratios = {
            score.upper(): " / ".join(
                f"{scores[score].default / scores[score][other]:.2f}" for other in BASELINES
            )
            for score in scores
        }
        table.append(
            {"kind of line": name} | ratios | {"80% held": held(pd.concat(t["rows"] for t in results))}
        )
    show(f"The default's error over that of {' / '.join(BASELINES)}, on {lines} simulated lines each", table)


def commented_line(kind: str, index: int) -> History:
    shape = ("hump", "spike", "steady")[index % 3]
    settings: dict[str, Any] = {"shape": shape, "generations": 8, "by_generation": index % 2 == 0}
    return simulate_line(seed=FIRST_SEED + index, **settings | COMMENTS[kind]).history


def comments(lines: int, kinds: Iterable[str] = COMMENTS) -> None:
    table = []
    for kind in kinds:
        by_launch = pd.concat(
            scored(commented_line(kind, index)).tables["by_launch"] for index in range(lines)
        )
        row = {"pre-launch comments": kind}
        for label, launches in (
            ("all", by_launch),
            ("from the 5th launch", by_launch[by_launch.generation >= "Gen 5"]),
        ):
            means = launches.groupby("model")[["rmse", "crps"]].mean()
            changes = means.loc["default"] / means.loc["default_no_text"] - 1
            row |= {f"{score.upper()}, {label}": f"{change:+.0%}" for score, change in changes.items()}
        table.append(row)
    show(f"The change in error that comments make, on {lines} simulated lines each", table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="real, simulated, comments; all by default")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--lines", type=int, default=6, help="simulated lines of each kind")
    options = parser.parse_args()
    parts = {
        "real": lambda: real(options.data),
        "simulated": lambda: simulated(options.lines),
        "comments": lambda: comments(options.lines),
    }
    for part in options.parts or parts:
        if part not in parts:
            parser.error(f"choose parts among {', '.join(parts)}")
        parts[part]()


if __name__ == "__main__":
    main()
