"""Posterior predictive draws of a diffusion model, by generation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from diffusion.generations.curves import curves
from diffusion.generations.data.design import Design, Parameters
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.echo import echo
from diffusion.generations.fit import Fit
from diffusion.generations.observation import scatter

DRAWS = 2000
_SIBLING_SPREAD = {"seen": 0.15, "unseen": 0.7}
_CELLS_AT_ONCE = 300_000


def predict(
    fit: Fit,
    design: Design,
    seed: int,
    *,
    rate_terms: dict[str, np.ndarray] | None = None,
    buzz: tuple[int, float] | None = None,
) -> dict[str, np.ndarray]:
    """Each generation's (draws, periods) from the end of the sales to the design's last period.

    `design` extends the fit's own, perhaps under a scenario. The random numbers depend on the seed alone,
    so two scenarios differ only by what was changed. `buzz` is a wave, and a step in the log of its
    pre-launch volume.
    """
    timeline, fitted = design.timeline, fit.design.waves
    if not design.settings.linked:
        design = replace(design, waves=fitted)
    picks = np.arange(DRAWS) % len(fit.arrays["draws"])
    parameters = with_later_waves(design, fit.design.split(fit.arrays["draws"][picks]), seed, buzz)
    batches = np.array_split(np.arange(DRAWS), 1 + DRAWS * design.waves * _span(design) // _CELLS_AT_ONCE)
    expected = np.concatenate(
        [
            curves(
                design,
                {name: values[rows] for name, values in parameters.items()},
                first=timeline.length,
                opening_ages=fit.arrays["ages"][picks[rows]],
                rate_terms=rate_terms,
            ).expected
            for rows in batches
        ]
    )
    states = fit.arrays["states"][picks]
    if design.settings.extended:
        expected *= echo(fit, design)

    if np.isfinite(timeline.observed[-1, -1]):
        total = expected.sum(axis=1, keepdims=True)
        by_wave = (
            expected / np.maximum(total, 1e-300) * scatter(design, parameters, total, states[:, -1:], seed)
        )
    else:
        states = np.pad(states[:, :fitted], ((0, 0), (0, design.waves - fitted)))
        by_wave = scatter(design, parameters, expected, states, seed)
        by_wave[:, _withdrawn(timeline)] = 0.0
    return _by_generation(timeline, by_wave * timeline.scale, seed)


def _span(design: Design) -> int:
    return design.periods - design.timeline.length


def with_later_waves(
    design: Design, parameters: Parameters, seed: int, buzz: tuple[int, float] | None = None
) -> Parameters:
    """Adds the waves that have no sales yet, drawn from the hierarchy (eq. 5)."""
    extended, talk = dict(parameters), design.talk
    for block, values in parameters.items():
        if design.is_per_wave(block) and values.shape[1] < design.waves:
            whole = complete(design, block, values, seed)[1]
            extended[block], coefficients = whole[:, : design.waves], whole[:, design.waves :]
            if buzz is not None and coefficients.size and "volume" in talk.names:
                index = talk.names.index("volume")
                extended[block][:, buzz[0]] += coefficients[:, index] * buzz[1] / talk.spread[index]
    return extended


def complete(design: Design, block: str, known: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's component of a block's prior, and its waves' values followed by the talk's coefficients."""
    prior = design.priors[block]
    rng = np.random.default_rng([seed, 0, *block.encode()])
    uniform = rng.random(len(known))
    normal = rng.standard_normal((prior.means.shape[1] - known.shape[1], len(known))).T
    return prior.complete(known, uniform, normal)


def talk_lift(fit: Fit, design: Design, paths: dict[str, np.ndarray], seed: int) -> np.ndarray:
    """Each period's factor from the talk before coming launches, against that before the last one."""
    fitted, means = fit.design.waves, {name: draws.mean(axis=0) for name, draws in paths.items()}
    steps = np.zeros(design.waves)
    if design.talk.names and design.waves > fitted:
        chosen, whole = complete(design, "size", fit.parameters["size"], seed)
        told = np.einsum("dwk,dk->w", design.priors["size"].loadings[chosen], whole[:, design.waves :])
        steps[fitted:] = (told[fitted:] - told[fitted - 1]) / len(whole)
    without = sum(mean * np.exp(-steps[design.timeline.wave_of(name)]) for name, mean in means.items())
    return (np.sum(list(means.values()), axis=0) + 1e-300) / (without + 1e-300)


def _withdrawn(timeline: Timeline) -> list[int]:
    """Old waves with no sales in the last two periods, or ever, while a newer one sold."""
    selling = np.nan_to_num(timeline.observed[:-1, -2:]).any(axis=1)
    return [wave for wave in range(len(selling)) if not selling[wave] and selling[wave + 1 :].any()]


def _by_generation(timeline: Timeline, by_wave: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Generations launched together share their wave as they lately did, or about evenly."""
    draws = {}
    for wave, names in enumerate(timeline.waves[: by_wave.shape[1]]):
        lately = max(int(timeline.cycle / 4), 2)
        sold = np.array(
            [np.nansum(timeline.by_generation.get(name, np.zeros(1))[-lately:]) for name in names]
        )
        spread = _SIBLING_SPREAD["seen" if sold.any() else "unseen"]
        luck = np.random.default_rng([seed, 2, wave]).normal(0, spread, (len(names), len(by_wave)))
        weights = (sold[:, None] if sold.any() else 1.0) * np.exp(luck)
        for name, share in zip(names, weights / weights.sum(axis=0), strict=True):
            draws[name] = by_wave[:, wave] * share[:, None]
    return draws
