"""Where each generation's buyers came from, and what each signal added (the paper's eqs. 7 to 12)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate
from diffusion.calendar import default_horizon
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.generations.curves import curves, markets
from diffusion.generations.data.design import Design, Parameters
from diffusion.generations.fit import Fit
from diffusion.generations.predict import complete, with_later_waves
from diffusion.generations.summary.phrases import signal_name, signed
from diffusion.generations.variants import DIFFUSION_MODELS

BUYERS = ("new_buyers", "leapfroggers", "switchers")
_ESTIMATE = ["median", "mean", "lo_95", "hi_95"]
_CELLS = 400_000
_DRAW_LIMITS = (120, 400)
_NEGLIGIBLE = 0.005  # of a generation's sales


def explain(fit: Fit, *, seed: int = 0) -> Analysis:
    """Launched generations over the history so far, and the next one over its first year if it is near."""
    if fit.model not in DIFFUSION_MODELS:
        raise ModelInputError(
            f"{fit.model} has no buyers or signals to explain. Choose default or models 1 to 8."
        )
    design, timeline, draws = fit.design, fit.timeline, fit.arrays["draws"]
    count = min(int(np.clip(_CELLS // (design.waves * design.periods), *_DRAW_LIMITS)), len(draws))
    parameters = design.split(draws[np.linspace(0, len(draws) - 1, count).astype(int)])
    split, effects = _accounts(design, parameters, range(design.waves), "history", seed)
    year = default_horizon(fit.history.period)
    if design.settings.linked and timeline.launched_before(timeline.now + year) > design.waves:
        ahead = replace(design.through(int(timeline.launches[design.waves]) + year), waves=design.waves + 1)
        coming = _accounts(ahead, parameters, range(design.waves, ahead.waves), "forecast", seed)
        split, effects = split + coming[0], effects + coming[1]

    effect_columns = ["generation", "basis", "signal", "phase", "outcome", *_ESTIMATE, "share"]
    tables = {
        "split": pd.DataFrame(split),
        "effects": pd.DataFrame(effects, columns=effect_columns),
        "buyers_by_period": _by_period(design, parameters),
        "parameters": _parameters(design, fit.parameters),
    }
    values = {
        "model": fit.model,
        "as_of": str(fit.history.as_of.date()),
        "unit": fit.history.unit,
        "period": fit.history.period,
        "signals": list(dict.fromkeys(tables["effects"].signal)),
    }
    sentences = _on_buyers(fit, tables["split"]) + _on_signals(fit, tables["effects"])
    return Analysis(values, tables, sentences, [*timeline.warnings, *fit.warnings])


def _label(design: Design, wave: int) -> str:
    return " + ".join(design.timeline.waves[wave])


def _summary(draws: np.ndarray) -> dict[str, float]:
    return {"median": 0.0, "mean": float(draws.mean())} | estimate(draws)


def _accounts(
    design: Design, known: Parameters, waves: range, basis: str, seed: int
) -> tuple[list[dict], list[dict]]:
    """Rows of the split and of the effects, for `waves`."""
    parameters = with_later_waves(design, known, seed)

    def outcomes(changed: Parameters) -> dict[str, np.ndarray]:
        buyers = curves(design, changed).buyers()
        sums = {name: values.sum(axis=2) * design.timeline.scale for name, values in buyers.items()}
        return {"sales": np.sum(list(sums.values()), axis=0), **sums}

    actual, split, effects = outcomes(parameters), [], []
    sales = np.maximum(actual["sales"], 1e-300)
    for wave in waves:
        for name in BUYERS:
            shares = actual[name][:, wave] / sales[:, wave]
            low, high = np.quantile(shares, [0.025, 0.975])
            split.append(
                {"generation": _label(design, wave), "basis": basis, "buyers": name}
                | _summary(actual[name][:, wave])
                | {"share": shares.mean(), "share_lo_95": low, "share_hi_95": high}
            )
    for wave, signal, phase, changed in _removals(design, known, parameters, waves, seed):
        if basis == "forecast" and phase == "post-launch":
            continue
        without = outcomes(changed)
        for name in ("sales", "leapfroggers", "switchers"):
            effect = actual[name][:, wave] - without[name][:, wave]
            labels = {"generation": _label(design, wave), "basis": basis, "signal": signal, "phase": phase}
            share = effect.mean() / sales[:, wave].mean()
            effects.append(labels | {"outcome": name} | _summary(effect) | {"share": share})
    return split, effects


def _removals(
    design: Design, known: Parameters, parameters: Parameters, waves: range, seed: int
) -> Iterator[tuple[int, str, str, Parameters]]:
    """For each wave and signal, the parameters without that signal's term in that wave."""
    prior = design.priors["size"]
    chosen, whole = complete(design, "size", known["size"], seed)
    terms = prior.terms[chosen] * whole[:, None, design.waves :]
    for wave in waves:
        own = np.arange(design.waves) == wave
        for index, signal in enumerate(design.talk.names):
            yield (
                wave,
                signal,
                "pre-launch",
                parameters | {"size": parameters["size"] - terms[:, :, index] * own},
            )
        for signal in dict.fromkeys(name.removesuffix(" (lag 2)") for name in design.rate_terms):
            if design.rate_terms[signal][:, : design.timeline.length].any():
                blocks = {f"effect:{signal}", f"effect:{signal} (lag 2)"} & set(parameters)
                yield (
                    wave,
                    signal,
                    "post-launch",
                    parameters | {name: parameters[name] * ~own for name in blocks},
                )


def _by_period(design: Design, parameters: Parameters) -> pd.DataFrame:
    timeline = design.timeline
    means = {name: draws.mean(axis=0) for name, draws in curves(design, parameters).buyers().items()}
    waves, periods = np.nonzero(design.ages[:, 1:] > 0)
    return pd.DataFrame(
        {
            "period": timeline.calendar.starts(0, design.periods)[periods],
            "generation": [_label(design, wave) for wave in waves.tolist()],
            **{name: values[waves, periods] * timeline.scale for name, values in means.items()},
        }
    )


def _parameters(design: Design, parameters: Parameters) -> pd.DataFrame:
    """Market sizes, p and q per period, and the coefficients of the adoption rate."""
    named = {"market": markets(design, parameters) * design.timeline.scale}
    named |= {name: np.exp(parameters[name]) for name in ("p", "q")}
    named |= {name: values for name, values in parameters.items() if name.startswith("effect:")}
    return pd.DataFrame(
        {"name": name, "generation": _label(design, wave) if values.shape[1] == design.waves else None}
        | _summary(values[:, wave])
        for name, values in named.items()
        for wave in range(values.shape[1])
    )


def _on_buyers(fit: Fit, split: pd.DataFrame) -> list[str]:
    if split.generation.nunique() == 1:
        return ["The line has one generation so far, so all its buyers are new."]
    sentences = []
    for basis, rows in split.groupby("basis", sort=False):
        name = rows.generation.iloc[-1]
        if name == split.generation.iloc[0]:
            continue
        new, leapt, switched = (
            f"{row.share:.0%} ({row.share_lo_95:.0%} to {row.share_hi_95:.0%})"
            for row in rows[rows.generation == name].itertuples()
        )
        first = counted(default_horizon(fit.history.period), fit.history.period)
        opening = f"Of {name}'s sales so far" if basis == "history" else f"Of {name}'s first {first} of sales"
        sentences.append(
            f"{opening}, {new} {'went' if basis == 'history' else 'should go'} to new buyers, {switched} to "
            f"switchers, who own the generation before, and {leapt} "
            "to leapfroggers, who skip that generation for this one."
        )
    return [
        *sentences,
        "Sales do not record who bought, so the model infers this split from their timing. "
        "Ranges are 95% intervals.",
    ]


def _on_signals(fit: Fit, effects: pd.DataFrame) -> list[str]:
    sales = effects[effects.outcome == "sales"]
    talk = [] if fit.used_text else ["No comments went into this model, so no sales are put down to them."]
    if sales.empty:
        return talk
    clear = sales[(sales.lo_95 * sales.hi_95 > 0) & (sales.share.abs() > _NEGLIGIBLE)]
    if clear.empty:
        return [
            *talk,
            "No signal had a clear effect on any generation's sales: each interval includes next to none.",
        ]
    clear = clear.iloc[np.argsort(-clear["median"].abs().to_numpy(), kind="stable")]
    sentences = [
        f"{'Before' if row.phase == 'pre-launch' else 'After'} launch, the largest effect of "
        f"{signal_name(row.signal)} was on the sales of "
        f"{row.generation}: {signed(row.median)} {fit.history.unit} "
        f"({signed(row.lo_95)} to {signed(row.hi_95)})."
        for row in clear.drop_duplicates(["signal", "phase"]).head(4).itertuples()
    ]
    return [
        *talk,
        *sentences,
        "An effect before launch is measured against an average launch's talk, and one after launch against "
        "no change since the launch. They show what went with sales, which need not be what caused them.",
    ]
