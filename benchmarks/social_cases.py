"""Simulated launches for the word-of-mouth benchmarks, with parameters drawn afresh for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.social import simulate

PERIODS, AHEAD, RESPONDENTS = 5, 6, 600


@dataclass(frozen=True)
class Scenario:
    """`noise` is relative error beyond chance. `spread` is the log s.d. of how much people overstate."""

    model: str = "mixed"
    slow: bool = False
    noise: float = 0.0
    additive: bool = False
    persistence: float = 0.0
    whole_market: bool = False
    design: str = "representative"
    spread: float = 0.0


SCENARIOS = {
    "counting noise": Scenario(),
    "5% noise": Scenario(noise=0.05),
    "10% additive noise": Scenario(noise=0.1, additive=True),
    "whole market asked": Scenario(noise=0.05, whole_market=True),
    "one recommendation": Scenario(noise=0.05, design="one-recommendation"),
    "misremembered counts": Scenario(noise=0.05, spread=0.8),
    "asymmetric": Scenario("asymmetric", noise=0.05),
    "heterogeneous": Scenario("heterogeneous", noise=0.05),
    "10% drifting demand": Scenario(noise=0.1, persistence=0.7),
    "slow launch": Scenario(slow=True, noise=0.03),
}


@dataclass(frozen=True)
class Case:
    adopters: np.ndarray
    market: float
    answers: pd.DataFrame
    truth: dict[str, float]


def draw(scenario: Scenario, seed: int) -> Case:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    p, q, ties = between(0.005, 0.03), between(0.08, 0.4), int(between(5, 30))
    a = min(between(0.1, 0.6) / (q * ties), 0.8)
    if scenario.slow:
        p, q, a, ties = 0.01, 0.2, 0.05, 12
    eventual, eventual_share = int(between(20_000, 200_000)), rng.uniform(0.2, 1)
    truth: dict[str, float] = {"eventual_adopters": eventual}
    if scenario.model == "mixed":
        segments = simulate.mixed(p, q, a, ties)
        truth |= {"p": p, "q": q}
    elif scenario.model == "asymmetric":
        innovators = (3 * p, q * (seed % 2), a, ties if seed % 2 else max(1, ties // 3))
        segments = simulate.asymmetric(rng.uniform(0.1, 0.4), innovators, (p / 4, q, a, ties))
    else:
        segments = simulate.heterogeneous(
            (p / 2, 2 * p), (q / 2, 1.5 * q), tuple(rng.uniform(0.2, 0.6, 2)), a, ties
        )
    if scenario.model != "asymmetric":
        truth["recommendations_per_adopter"] = segments.a[0] * segments.ties[0]

    adopters, adopted = simulate.launch(segments, eventual, PERIODS + AHEAD, rng)
    scale = adopters[:PERIODS].mean() if scenario.additive else adopters
    errors, phi = rng.normal(0, scenario.noise, len(adopters)), scenario.persistence
    for t in range(1, len(errors)):
        errors[t] = phi * errors[t - 1] + np.sqrt(1 - phi**2) * errors[t]
    adopters = np.round(adopters + scale * errors).clip(0)
    answers = simulate.survey(
        segments, adopted, PERIODS, RESPONDENTS, rng,
        eventual_share=eventual_share if scenario.whole_market else 1.0,
        exactly_one=scenario.design != "representative",
    )  # fmt: skip
    if scenario.spread:
        for question in ("received", "given"):
            factors = rng.lognormal(-(scenario.spread**2) / 2, scenario.spread, RESPONDENTS)
            answers[question] = np.floor(answers[question] * factors + rng.random(RESPONDENTS))
    return Case(adopters, round(eventual / eventual_share), answers, truth)
