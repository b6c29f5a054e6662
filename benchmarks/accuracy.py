"""Figures of docs/evidence/forecasts.md: `python -m benchmarks.accuracy [PART ...]`."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import DATA
from benchmarks.accuracy_lines import (
    APPLE_LAUNCHES,
    COMMENTS,
    PROJECTS,
    SIGNALS,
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


def scored(line: History) -> Analysis:
    return summarise_backtest(line, backtest(line))


def held(rows: pd.DataFrame, level: int = 80) -> str:
    own = rows[rows.model == "default"]
    return f"{coverage(own.actual, own[f'lo_{level}'], own[f'hi_{level}']):.0%}"


def show_six_launches(title: str, by_launch: pd.DataFrame) -> None:
    errors = by_launch.pivot(index="model", columns="generation", values="rmse")[SIX_LAUNCHES]
    show(title, errors.assign(mean=errors.mean(axis=1)).map("{:.2f}".format).reset_index().to_dict("records"))


def real(data: Path) -> None:
    lines = {name: project_history(name, data) for name in PROJECTS}
    lines |= {name: apple_history(name, data) for name in APPLE_LAUNCHES}
    results = {}
    for name, line in lines.items():
        past = backtest(line)
        results[name, 0] = summarise_backtest(line, past)
        results[name, 2] = summarise_backtest(line, backtest(line, after=2), 2, past=past)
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


def simulated(lines: int, first_seed: int) -> None:
    table = []
    for index, (name, settings) in enumerate(SIMULATED.items()):
        seeds = first_seed + 100 * index + pd.RangeIndex(lines)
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


def varied_line(settings: dict[str, Any], seed: int, index: int) -> History:
    shape = ("hump", "spike", "steady")[index % 3]
    usual: dict[str, Any] = {"shape": shape, "generations": 8, "by_generation": index % 2 == 0}
    return simulate_line(seed=seed + index, **usual | settings).history


def gains(title: str, kinds: dict[str, dict[str, Any]], lines: int, first_seed: int) -> None:
    table = []
    for kind, settings in kinds.items():
        by_launch = pd.concat(
            scored(varied_line(settings, first_seed, index)).tables["by_launch"] for index in range(lines)
        )
        later = by_launch[by_launch.generation >= "Gen 5"]
        table.append({title: kind} | changes(by_launch, "all") | changes(later, "from the 5th launch"))
    show(f"The change in error that they make, on {lines} simulated lines each", table)


def advertising(lines: int, first_seed: int) -> None:
    """Advertising foretells one period, so each fold is scored on the next month alone."""
    by_launch = []
    for index in range(lines):
        settings = {"signal": "advertising", "period": "month", "cycle": 12, "generations": 4}
        line = varied_line(settings, first_seed, index)
        past = backtest(line)
        for after in (3, 6):
            forecasts = backtest(line, horizon=1, after=after)
            by_launch.append(summarise_backtest(line, forecasts, after, past=past).tables["by_launch"])
    show(
        f"The change in next month's error that advertising makes, on {lines} simulated lines",
        [changes(pd.concat(by_launch), "3 and 6 months after launch")],
    )


def changes(by_launch: pd.DataFrame, label: str) -> dict[str, str]:
    means = by_launch.groupby("model")[["rmse", "crps"]].mean()
    ratios = means.loc["default"] / means.loc["default_no_text"]
    return {f"{score.upper()}, {label}": f"{ratio - 1:+.0%}" for score, ratio in ratios.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="real, simulated, comments, signals, advertising; all by default"
    )
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--lines", type=int, default=6, help="simulated lines of each kind")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="that of the first simulated line")
    options = parser.parse_args()
    parts = {
        "real": lambda: real(options.data),
        "simulated": lambda: simulated(options.lines, options.seed),
        "comments": lambda: gains("pre-launch comments", COMMENTS, options.lines, options.seed),
        "signals": lambda: gains("signal", SIGNALS, options.lines, options.seed),
        "advertising": lambda: advertising(options.lines, options.seed),
    }
    for part in options.parts or parts:
        if part not in parts:
            parser.error(f"choose parts among {', '.join(parts)}")
        parts[part]()


if __name__ == "__main__":
    main()
