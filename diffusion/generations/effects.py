"""Where each generation's buyers came from, and what each signal added (the paper's eqs. 7 to 12).

An effect is what changes, draw by draw, when one signal's term is taken out of one generation. Before launch
that sets the signal to its average over the launches. After launch it holds the signal constant, or a user's
own at what is usual.

This describes the model with comments and signals, whatever its weight in the forecast. Sales do not record
who bought, so the split of buyers rests on the model's form.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.calendar import default_horizon
from diffusion.errors import ModelInputError
from diffusion.generations.curves import BUYERS, Curves, curves, markets, with_cohort_changed
from diffusion.generations.data.design import Design
from diffusion.generations.fit import Fit
from diffusion.generations.predict import draw_block, predictive_priors, with_later_cohorts
from diffusion.generations.priors import Parameters, Priors
from diffusion.generations.variants import DIFFUSION_MODELS

_EFFECT_COLUMNS = [
    "generation",
    "basis",
    "signal",
    "phase",
    "outcome",
    "median",
    "mean",
    "lo_95",
    "hi_95",
    "share",
]
_CELLS = 400_000
_DRAW_LIMITS = (120, 400)


def decompose(fit: Fit, seed: int) -> dict[str, pd.DataFrame]:
    """The tables `split`, `effects`, `buyers_by_period` and `parameters`.

    Their `basis` is the history so far for launched generations, and for the next one, if it is near, the
    forecast of its first year.
    """
    if fit.model not in DIFFUSION_MODELS:
        raise ModelInputError(
            f"{fit.model} has no buyers or signals to explain. Choose default or models 1 to 8."
        )
    design, timeline, draws = fit.design, fit.timeline, len(fit.arrays["draws"])
    count = min(int(np.clip(_CELLS // (design.cohorts * design.periods), *_DRAW_LIMITS)), draws)
    thinned = np.linspace(0, draws - 1, count).astype(int)
    parameters = {block: values[thinned] for block, values in fit.parameters.items()}
    split, effects = _rows(design, fit.priors, parameters, range(design.cohorts), "history", seed)
    year = default_horizon(fit.history.period)
    if design.variant.hierarchical and timeline.launched_before(timeline.now + year) > design.cohorts:
        coming = design.cohorts
        ahead = replace(design, cohorts=coming + 1, periods=int(timeline.launches[coming]) + year)
        priors = predictive_priors(fit, ahead, seed)
        more_split, more_effects = _rows(
            ahead, priors, parameters, range(coming, coming + 1), "forecast", seed
        )
        split, effects = split + more_split, effects + more_effects
    return {
        "split": pd.DataFrame(split),
        "effects": pd.DataFrame(effects, columns=_EFFECT_COLUMNS),
        "buyers_by_period": _by_period(design, parameters),
        "parameters": _parameters(design, fit.parameters),
    }


def _estimate(draws: np.ndarray) -> dict[str, float]:
    return {"median": 0.0, "mean": float(draws.mean())} | estimate(draws)


def _rows(
    design: Design, priors: Priors, fitted: Parameters, cohorts: range, basis: str, seed: int
) -> tuple[list[dict], list[dict]]:
    """Rows of the split and of the effects, for `cohorts`."""
    parameters, names = with_later_cohorts(design, priors, fitted, seed), design.timeline.labels

    def outcomes(paths: Curves) -> dict[str, np.ndarray]:
        sums = {name: values.sum(axis=2) * design.timeline.scale for name, values in paths.buyers().items()}
        return {"sales": np.sum(list(sums.values()), axis=0), **sums}

    paths = curves(design, parameters)
    actual, split, effects = outcomes(paths), [], []
    sales = np.maximum(actual["sales"], 1e-300)
    for cohort in cohorts:
        for name in BUYERS:
            shares = actual[name][:, cohort] / sales[:, cohort]
            low, high = np.quantile(shares, [0.025, 0.975])
            split.append(
                {"generation": names[cohort], "basis": basis, "buyers": name}
                | _estimate(actual[name][:, cohort])
                | {"share": shares.mean(), "share_lo_95": low, "share_hi_95": high}
            )
    components, _, coefficients = draw_block(priors, "log_size", fitted["log_size"], seed)
    size_terms = priors["log_size"].direct[components] * coefficients[:, None]
    for cohort in cohorts:
        for signal, phase, changed in _counterfactuals(design, parameters, size_terms, cohort):
            if basis == "forecast" and phase == "post-launch":
                continue
            without = outcomes(with_cohort_changed(design, paths, changed, cohort))
            labels = {"generation": names[cohort], "basis": basis, "signal": signal, "phase": phase}
            for name in ("sales", "leapfroggers", "switchers"):
                effect = actual[name][:, cohort] - without[name][:, -1]
                share = effect.mean() / sales[:, cohort].mean()
                effects.append(labels | {"outcome": name} | _estimate(effect) | {"share": share})
    return split, effects


def _counterfactuals(
    design: Design, parameters: Parameters, size_terms: np.ndarray, cohort: int
) -> Iterator[tuple[str, str, Parameters]]:
    """For each signal and phase, the parameters without that signal's term in this cohort.

    `size_terms` is what each pre-launch signal adds to log size, as (draws, cohorts, signals).
    """
    own = np.arange(design.cohorts) == cohort
    for index, signal in enumerate(design.prelaunch.names):
        yield (
            signal,
            "pre-launch",
            parameters | {"log_size": parameters["log_size"] - size_terms[:, :, index] * own},
        )
    for term, regressor in design.rate_terms.items():
        if term.lag < 2 and regressor[:, : design.timeline.length].any():
            blocks = [other.block for other in design.rate_terms if other.covariate == term.covariate]
            yield (
                term.covariate,
                "post-launch",
                parameters | {block: parameters[block] * ~own for block in blocks},
            )


def _by_period(design: Design, parameters: Parameters) -> pd.DataFrame:
    timeline = design.timeline
    means = {name: draws.mean(axis=0) for name, draws in curves(design, parameters).buyers().items()}
    cohorts, periods = np.nonzero(design.exposure > 0)
    return pd.DataFrame(
        {
            "period": timeline.calendar.starts(0, design.periods)[periods],
            "generation": np.array(timeline.labels)[cohorts],
            **{name: values[cohorts, periods] * timeline.scale for name, values in means.items()},
        }
    )


def _parameters(design: Design, parameters: Parameters) -> pd.DataFrame:
    """Market sizes, p and q per period, and the coefficients of the adoption rate."""
    named = {"market": markets(design, parameters) * design.timeline.scale}
    named |= {name: np.exp(parameters[f"log_{name}"]) for name in ("p", "q")}
    named |= {name: values for name, values in parameters.items() if name.startswith("effect:")}
    return pd.DataFrame(
        {
            "name": name,
            "generation": design.timeline.labels[cohort] if values.shape[1] == design.cohorts else None,
        }
        | _estimate(values[:, cohort])
        for name, values in named.items()
        for cohort in range(values.shape[1])
    )
