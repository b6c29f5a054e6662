"""Narrowing, coverage and error on simulated launches: five periods, 600 respondents, six periods ahead.

python -m benchmarks.social_accuracy [--launches N] [--first-seed N] [SCENARIO ...]
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.social_cases import AHEAD, PERIODS, SCENARIOS, Scenario, draw
from diffusion.social.analysis import analyse
from diffusion.social.data import Launch, clean_survey


def score(scenario: Scenario, seed: int) -> dict[str, float]:
    case = draw(scenario, seed)
    survey = clean_survey(case.answers, PERIODS, design=scenario.design)
    analysis = analyse(
        Launch(case.adopters[:PERIODS], case.market), survey, model=scenario.model, horizon=AHEAD
    )
    actual, rows, without = (
        case.adopters[PERIODS:],
        analysis.tables["adopters"],
        analysis.tables["without_survey"],
    )
    estimates = analysis.tables["estimates"].set_index("name")

    def inside(table: pd.DataFrame, level: int) -> np.ndarray:
        return ((table[f"lo_{level}"] <= actual) & (actual <= table[f"hi_{level}"])).to_numpy()

    scores = {
        "width ratio": analysis.values["narrowing"]["last_period"],
        "in 95%": inside(rows, 95).mean(),
        "in 95%, sixth": inside(rows, 95)[-1],
        "in 80%": inside(rows, 80).mean(),
        "in 95%, no survey": inside(without, 95).mean(),
        "error": abs(rows["median"].sum() / actual.sum() - 1),
        "error, no survey": abs(without["median"].sum() / actual.sum() - 1),
        "error, last period repeated": abs(AHEAD * case.adopters[PERIODS - 1] / actual.sum() - 1),
        "reweighted": analysis.values["survey"]["weight"] < 1,
        "unsettled": any("did not settle" in warning for warning in analysis.warnings),
    }
    for name, value in case.truth.items():
        scores[f"{name} in 95%"] = estimates.loc[name, "lo_95"] <= value <= estimates.loc[name, "hi_95"]
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), metavar="SCENARIO")
    parser.add_argument("--launches", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    for name in arguments.scenarios:
        first = arguments.first_seed + 100 * list(SCENARIOS).index(name)
        seeds = range(first, first + arguments.launches)
        scores = pd.DataFrame([score(SCENARIOS[name], seed) for seed in seeds]).astype(float)
        print(
            f"\n{name}, means over {len(scores)} launches\n{scores.mean().round(3).to_string()}", flush=True
        )


if __name__ == "__main__":
    main()
