"""Posterior predictive draws of a diffusion model, by generation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from diffusion.generations.curves import curves
from diffusion.generations.data.covariates import Term
from diffusion.generations.data.design import Design
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import CELLS_AT_ONCE, Fit
from diffusion.generations.observation import simulate_errors, smoothing
from diffusion.generations.priors import (
    Parameters,
    Priors,
    UserPriors,
    is_per_cohort,
    model_priors,
    split,
    user_sizes,
)

DRAWS = 2000
# Of the log of a generation's share of its cohort, with and without recent sales to go by.
_SHARE_SD, _UNSEEN_SHARE_SD = 0.15, 0.7
# The ridge prior of the seasonal residual correction: its coefficients' mean, and its weight in periods.
_RIDGE_MEAN, _RIDGE_PERIODS = 0.35, 8.0
_FIXED_POINT_STEPS = 2


def predict(
    fit: Fit,
    design: Design,
    seed: int,
    *,
    rate_terms: dict[Term, np.ndarray] | None = None,
    volume_change: tuple[int, float] | None = None,
) -> dict[str, np.ndarray]:
    """Each generation's (draws, periods) from the end of the sales to the design's last period.

    `design` extends the fit's own, perhaps under a scenario. The random numbers depend on the seed alone,
    so two scenarios differ only by what was changed. `volume_change` is a cohort, and a change in the log
    of its pre-launch volume.
    """
    timeline, fitted = design.timeline, fit.design.cohorts
    if not design.variant.hierarchical:
        design = replace(design, cohorts=fitted)
    picks = np.arange(DRAWS) * len(fit.arrays["draws"]) // DRAWS  # evenly from all chains
    parameters = split(fit.priors, fit.arrays["draws"][picks])
    if design.cohorts > fitted:
        priors = predictive_priors(fit, design, seed)
        parameters = with_later_cohorts(design, priors, parameters, seed, volume_change)
    cells = DRAWS * design.cohorts * (design.periods - timeline.length)
    expected = np.concatenate(
        [
            curves(
                design,
                {block: values[rows] for block, values in parameters.items()},
                first=timeline.length,
                initial_ages=fit.arrays["ages"][picks[rows]],
                rate_terms=rate_terms,
            ).expected
            for rows in np.array_split(np.arange(DRAWS), 1 + cells // CELLS_AT_ONCE)
        ]
    )
    if design.variant.extended:
        expected *= _seasonal_residual_correction(fit, design)

    states = fit.arrays["states"][picks]
    if np.isfinite(timeline.observed[-1, -1]):  # the latest figure is a total, so the errors are the total's
        total = expected.sum(axis=1, keepdims=True)
        shares = expected / np.maximum(total, 1e-300)
        by_cohort = shares * simulate_errors(design, parameters, total, states[:, -1:], seed)
    else:
        # Where a launch takes over the line's customers at once, it takes over its error too.
        inherits = design.variant.extended and design.shape.kind in ("rush", "steady")
        states = np.hstack(
            [states[:, :fitted], *[states[:, [fitted - 1]] * inherits] * (design.cohorts - fitted)]
        )
        by_cohort = simulate_errors(design, parameters, expected, states, seed)
        by_cohort[:, _withdrawn(timeline)] = 0.0
    return _by_generation(timeline, by_cohort * timeline.scale, seed)


def predictive_priors(fit: Fit, design: Design, seed: int) -> Priors:
    """The priors over a design that reaches past the fit's.

    A user's size is what a generation will sell in its first cycle. The extended model's is that before
    seasons, prices and upgraders who come later, so for a coming generation it is solved for.
    """
    user = fit.user_priors
    for cohort, interval in user_sizes(design, user).items():
        if design.variant.extended and cohort >= fit.design.cohorts:
            target, names = np.sqrt(interval.prod()), design.timeline.cohorts[cohort]
            for _ in range(_FIXED_POINT_STEPS):
                factor = target / _first_cycle(fit, cohort, user, seed)
                scaled = {name: (factor * user.size[name][0], factor * user.size[name][1]) for name in names}
                user = replace(user, size={**user.size, **scaled})
    return model_priors(design, user)


def _first_cycle(fit: Fit, cohort: int, user: UserPriors, seed: int) -> float:
    """The median of a coming cohort's expected sales in its first cycle, or of its units in use by then."""
    timeline, thinned = fit.timeline, slice(None, None, 4)
    end = timeline.launches[cohort] + timeline.cycle
    design = replace(fit.design, cohorts=cohort + 1, periods=int(np.ceil(end)))
    fitted = {block: values[thinned] for block, values in fit.parameters.items()}
    parameters = with_later_cohorts(design, model_priors(design, user), fitted, seed)
    paths = curves(design, parameters, first=timeline.length, initial_ages=fit.arrays["ages"][thinned])
    expected = paths.expected[:, cohort] * _seasonal_residual_correction(fit, design) * timeline.scale
    inside = (end - np.arange(timeline.length, design.periods)).clip(0, 1)
    if timeline.is_stock:
        inside = -np.diff(inside, append=0.0)  # interpolates between the last two counts
    return float(np.median(expected @ inside))


def with_later_cohorts(
    design: Design,
    priors: Priors,
    parameters: Parameters,
    seed: int,
    volume_change: tuple[int, float] | None = None,
) -> Parameters:
    """Adds the cohorts that have no sales yet, drawn from the hierarchy (eq. 5)."""
    completed, signals = dict(parameters), design.prelaunch
    for block, values in parameters.items():
        if is_per_cohort(design, block) and values.shape[1] < design.cohorts:
            _, completed[block], coefficients = draw_block(priors, block, values, seed)
            if volume_change is not None and coefficients.size and "volume" in signals.names:
                (cohort, change), index = volume_change, signals.names.index("volume")
                completed[block][:, cohort] += coefficients[:, index] * change / signals.sd[index]
    return completed


def draw_block(
    priors: Priors, block: str, known: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Given the fitted cohorts' values: each draw's component, all values, and eq. 4's coefficients."""
    prior = priors[block]
    components, vectors = prior.draw_given(known, np.random.default_rng([seed, 0, *block.encode()]))
    return components, vectors[:, : prior.size], vectors[:, prior.size :]


def size_lift(fit: Fit, design: Design, by_generation: dict[str, np.ndarray], seed: int) -> np.ndarray:
    """The factor in each period that is due to what is known about coming launches, beyond past sales.

    That is their pre-launch signals, against those of the last launch, and the user's priors on their size.
    """
    fitted, known = fit.design.cohorts, fit.parameters["log_size"]
    log_lifts = np.zeros(design.cohorts)
    if design.cohorts > fitted and (design.prelaunch.names or fit.user_priors.size):
        priors = model_priors(design)
        components, sizes, coefficients = draw_block(priors, "log_size", known, seed)
        from_signals = np.einsum("dgk,dk->g", priors["log_size"].loadings[components], coefficients) / len(
            known
        )
        log_lifts[fitted:] = from_signals[fitted:] - from_signals[fitted - 1]
        if fit.user_priors.size:
            _, users_sizes, _ = draw_block(predictive_priors(fit, design, seed), "log_size", known, seed)
            log_lifts += np.mean(users_sizes - sizes, axis=0)
    means = {name: draws.mean(axis=0) for name, draws in by_generation.items()}
    without = sum(mean * np.exp(-log_lifts[design.timeline.cohort_of(name)]) for name, mean in means.items())
    return (np.sum(list(means.values()), axis=0) + 1e-300) / (without + 1e-300)


def _seasonal_residual_correction(fit: Fit, design: Design) -> np.ndarray:
    """A factor for each period after the sales, for patterns that the curves miss time after time.

    The total's log residual is regressed on that of a year before, and that of the same age after the last
    launch, with a ridge prior and recent periods weighted most.
    """
    timeline = design.timeline
    length, offset = timeline.length, design.log_offset[:-1]
    ratios = (timeline.normalised(timeline.demand) + offset) / (fit.arrays["fitted"].sum(axis=0) + offset)
    residuals = np.nan_to_num(np.log(ratios)).clip(-1, 1)
    periods, lag = np.arange(design.periods), timeline.calendar.year_lag
    last_year = periods - lag * np.maximum((periods - length) // lag + 1, 1) if lag > 1 else periods * 0 - 1
    sources = np.column_stack([last_year, timeline.same_age_last_launch(design.periods)])
    lagged = np.where((sources >= 0) & (sources < length), residuals[sources.clip(0, length - 1)], 0.0)

    # The filter already carries a residual into the next periods, so both sides are quasi-differenced.
    phi, alpha = (float(np.median(draws)) for draws in smoothing(fit.parameters))
    rho = phi * alpha
    x, y = lagged[1:length] - rho * lagged[: length - 1], residuals[1:] - rho * residuals[:-1]
    weights = 0.5 ** (np.arange(length - 1)[::-1] / (2 * timeline.cycle)) * np.isfinite(timeline.demand[1:])
    ridge = _RIDGE_PERIODS * np.average(y**2, weights=weights + 1e-9) + 1e-9
    gram, moment = x.T * weights @ x + ridge * np.eye(2), x.T * weights @ y + ridge * _RIDGE_MEAN
    coefficients = np.linalg.solve(gram, moment).clip(0, 1)
    predicted = lagged @ coefficients / max(coefficients.sum(), 1.0)
    in_filter_state = predicted[length - 1] * rho * phi ** np.arange(design.periods - length)
    return np.exp(predicted[length:] - in_filter_state)


def _withdrawn(timeline: Timeline) -> list[int]:
    """Old cohorts with no sales in the last two periods, or ever, while a newer one sold."""
    selling = np.nan_to_num(timeline.observed[:-1, -2:]).any(axis=1)
    return [cohort for cohort in range(len(selling)) if not selling[cohort] and selling[cohort + 1 :].any()]


def _by_generation(timeline: Timeline, by_cohort: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Generations launched together share their cohort's sales as they lately did, or about evenly."""
    draws, recent = {}, max(int(timeline.cycle / 4), 2)
    for cohort, names in enumerate(timeline.cohorts[: by_cohort.shape[1]]):
        sold = np.array(
            [np.nansum(timeline.by_generation.get(name, np.zeros(1))[-recent:]) for name in names]
        )
        sd = _SHARE_SD if sold.any() else _UNSEEN_SHARE_SD
        noise = np.random.default_rng([seed, 2, cohort]).normal(0, sd, (len(names), len(by_cohort)))
        weights = (sold[:, None] if sold.any() else 1.0) * np.exp(noise)
        for name, share in zip(names, weights / weights.sum(axis=0), strict=True):
            draws[name] = by_cohort[:, cohort] * share[:, None]
    return draws
