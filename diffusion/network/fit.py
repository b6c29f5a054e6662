"""Fits every law to a curve: its modes, the observation noise, and then posterior draws and evidence.

The posterior is a long, curved ridge along the mean degree. Laplace approximations at points along the
ridge make the proposal, which sequential Monte Carlo corrects.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from diffusion.inference.optimise import Modes, bisect, least_squares
from diffusion.inference.smc import laplace, sample
from diffusion.network.data import Curve
from diffusion.network.degrees import FAMILIES
from diffusion.network.model import Model, Noise
from diffusion.network.priors import (
    CONTAGION,
    FAMILY_OF_LAW,
    LAW_PROBABILITIES,
    MARKET,
    MEAN_DEGREE,
    Fixed,
    P,
    Parameters,
    Prior,
)
from diffusion.network.slopes import Slopes, Solution, estimate_slopes, solve_constraints
from diffusion.scoring import r_squared

_RIDGE_SPACING = 0.35
_RIDGE_GRID = np.arange(-8, 9) * _RIDGE_SPACING
_NEGLIGIBLE_LOG_EVIDENCE = 20.0  # a law this far behind the best is sampled only roughly

_EXTRA_CVS = np.concatenate([[0], np.geomspace(0.01, 1.5, 36)])
_EXTRA_CV_PENALTY = 6.0  # the fall in deviance that it takes to accept one above zero
_FITTED_PARAMETERS = 4
_MIN_INDEPENDENT_BINS = 6


@dataclass(frozen=True)
class LawFit:
    """One law's posterior `points`, its `modes` without and with process noise, and a Table 1 `solution`."""

    model: Model
    points: np.ndarray
    log_evidence: float
    modes: np.ndarray
    solution: Solution | None

    @property
    def parameters(self) -> Parameters:
        return self.model.prior.parameters(self.points)

    @cached_property
    def count_mode(self) -> np.ndarray:
        """The point whose expected curve best explains the counts."""
        model = Model(self.model.prior, Noise(self.model.noise.dispersion), process_noise=False)
        return least_squares(model.residuals, self.modes, 20).best

    @cached_property
    def least_squares_point(self) -> np.ndarray:
        """The point with the highest R-squared. Least squares follows the peak and ignores the tails."""
        late_take_off = self.count_mode.copy()
        late_take_off[[P, CONTAGION]] += [-3, 0.5]
        starts = np.vstack([self.count_mode, self.modes[0], late_take_off])
        return least_squares(self.model.least_squares_residuals, starts, 40).best

    def curve_at(self, point: np.ndarray) -> np.ndarray:
        return self.model.expected_curve(self.model.prior.parameters(point[None]))[0]

    def r2_at(self, point: np.ndarray) -> float:
        curve = self.model.curve
        return r_squared(curve.filled[curve.observed], self.curve_at(point)[curve.observed])


@dataclass(frozen=True)
class Fit:
    """The fitted `laws`, each with its posterior probability in `weights`."""

    curve: Curve
    slopes: Slopes
    laws: dict[str, LawFit]
    weights: dict[str, float]

    @property
    def best_law(self) -> LawFit:
        return self.laws[max(self.weights, key=self.weights.__getitem__)]

    @property
    def noise(self) -> Noise:
        return self.best_law.model.noise

    def family_weights(self) -> dict[str, float]:
        return {family: sum(self.weights[law] for law in _laws_of(family)) for family in FAMILIES}

    def family(self, family: str) -> LawFit:
        """The family's likelier law. Only the Gaussian family has two."""
        return self.laws[max(_laws_of(family), key=self._log_odds)]

    def draw(self, count: int, rng: np.random.Generator) -> list[tuple[Model, Parameters]]:
        """Posterior draws across the laws, each law in proportion to its weight."""
        counts = np.diff(np.round(np.cumsum([0, *self.weights.values()]) * count)).astype(int)
        return [
            (
                law.model,
                law.model.prior.parameters(law.points[np.resize(rng.permutation(len(law.points)), n)]),
            )
            for law, n in zip(self.laws.values(), counts, strict=True)
            if n
        ]

    def tempered(self, max_weight: float) -> "Fit":
        """The same fit, with the families' odds raised to the power at which none exceeds `max_weight`."""
        if max(self.family_weights().values()) <= max_weight:
            return self
        log_odds = np.array([logsumexp(list(map(self._log_odds, _laws_of(family)))) for family in FAMILIES])
        power = bisect(lambda power: softmax(power * log_odds).max() <= max_weight, 0, 1, 50)
        log_factors = dict(
            zip(FAMILIES, power * log_odds - logsumexp(power * log_odds) - log_odds, strict=True)
        )
        weights = {law: np.exp(self._log_odds(law) + log_factors[FAMILY_OF_LAW[law]]) for law in self.laws}
        return replace(self, weights=weights)

    def _log_odds(self, law: str) -> float:
        return self.laws[law].log_evidence + np.log(LAW_PROBABILITIES[law])


def fit_networks(curve: Curve, fixed: Fixed, rng: np.random.Generator, draws: int = 600) -> Fit:
    return _fit(LAW_PROBABILITIES, curve, fixed, rng, draws)


def fit_bass(curve: Curve, fixed: Fixed, rng: np.random.Generator, draws: int = 600) -> Fit:
    """The plain Bass curve, under the same priors and kind of noise, so that it is a fair rival."""
    return _fit({"bass": 1.0}, curve, fixed, rng, draws)


def _laws_of(family: str) -> list[str]:
    return [law for law, name in FAMILY_OF_LAW.items() if name == family]


def _fit(
    probabilities: dict[str, float], curve: Curve, fixed: Fixed, rng: np.random.Generator, draws: int
) -> Fit:
    slopes, noise = estimate_slopes(curve.after_launch), _initial_noise(curve.counts)
    modes, solutions = {}, {}
    for law in probabilities:
        model = Model(Prior(law, curve, fixed), noise, process_noise=False)
        starts, solutions[law] = _starts(model, slopes)
        modes[law] = least_squares(model.residuals, starts, 30)
    first_modes = modes

    # The noise is estimated under the best law, and the best law under that noise.
    for _ in range(4):
        models = {law: Model(Prior(law, curve, fixed), noise) for law in probabilities}
        modes = {law: least_squares(models[law].residuals, _highest(modes[law]), 20) for law in models}
        best = max(modes, key=lambda law: modes[law].log_densities.max())
        previous = noise
        noise, curve = _noise_and_imputed_curve(models[best], modes[best].best)
        if _has_converged(noise, previous) and curve.observed.all():
            break

    models = {law: Model(Prior(law, curve, fixed), noise) for law in probabilities}
    approximations = {law: laplace(_ridge_modes(models[law], modes[law].best), 1.0) for law in models}
    threshold = max(log_evidence for _, log_evidence in approximations.values()) - _NEGLIGIBLE_LOG_EVIDENCE
    laws = {}
    for law, model in models.items():
        proposal, laplace_evidence = approximations[law]
        count, moves = (draws, 3) if laplace_evidence > threshold else (draws // 4, 1)
        points, log_evidence = sample(model.log_posterior, proposal, count, rng, moves)
        both_modes = np.array([first_modes[law].best, modes[law].best])
        laws[law] = LawFit(model, points, log_evidence, both_modes, solutions[law])
    weights = softmax([laws[law].log_evidence + np.log(probabilities[law]) for law in laws])
    return Fit(curve, slopes, laws, dict(zip(laws, weights.tolist(), strict=True)))


def _starts(model: Model, slopes: Slopes) -> tuple[np.ndarray, Solution | None]:
    """Starting points, and the best of the paper's one-dimensional search over q.

    Typical networks join in, since an unfinished or noisy curve may give no usable slopes.
    """
    prior = model.prior
    typical = np.tile(prior.point(slopes.p), (4, 1))
    typical[:, MARKET] = [-2, -1, -1, 0.3]
    typical[:, CONTAGION] = [0, 0, -0.8, 0]
    if prior.law == "bass" or not slopes.adjusted_growth > 0:
        return typical, None
    trials = (
        solve_constraints(prior.law, slopes, q, model.curve.total)
        for q in slopes.adjusted_growth / np.geomspace(1, 1000, 25)
    )
    solutions = [solution for solution in trials if solution is not None and solution.mean_degree >= 1.5]
    if (given := prior.fixed.mean_degree) is not None:
        solutions = sorted(solutions, key=lambda solution: abs(np.log(solution.mean_degree / given)))[:1]
    if not solutions:
        return typical, None
    points = np.array([prior.point(slopes.p, solution) for solution in solutions])
    order = np.argsort(-model.log_posterior(points))
    return np.vstack([points[order[:6:2]], typical]), solutions[order[0]]


def _highest(modes: Modes) -> np.ndarray:
    return modes.points[np.argsort(-modes.log_densities)[:3]]


def _ridge_modes(model: Model, mode: np.ndarray) -> Modes:
    """Modes under narrow priors on evenly spaced mean degrees, so that together they cover the ridge."""
    if model.prior.law == "bass" or model.prior.fixed.mean_degree is not None:
        return least_squares(model.residuals, mode[None], 20)
    starts = np.tile(mode, (len(_RIDGE_GRID), 1))
    starts[:, MEAN_DEGREE] = _RIDGE_GRID
    prior_precision = np.zeros(len(mode))
    prior_precision[MEAN_DEGREE] = (_RIDGE_SPACING / 1.5) ** -2
    return least_squares(model.residuals, starts, 15, prior_precision)


def _initial_noise(counts: np.ndarray) -> Noise:
    """From second differences of square roots, whose variance is 1.5 for Poisson counts on a smooth curve."""
    return Noise(np.full(len(counts), max(1.0, float(np.mean(np.diff(np.sqrt(counts), 2) ** 2)) / 1.5)))


def _noise_and_imputed_curve(model: Model, point: np.ndarray) -> tuple[Noise, Curve]:
    """The noise about the fit at `point`, and the curve with that fit in its gaps."""
    curve, parameters = model.curve, model.prior.parameters(point[None])
    residuals, process_dispersion, mean = (rows[0] for rows in model.deviance_residuals(parameters))
    # A tail of zeros that were expected says nothing about the noise.
    informative = curve.observed_bins & ((curve.counts > 0) | (mean > 0.5))
    per_period = np.repeat(model.predict(parameters)[0][0] / curve.widths, curve.widths)
    imputed = replace(curve, filled=np.where(curve.observed, curve.filled, per_period))
    return estimate_noise(residuals, process_dispersion, mean, informative), imputed


def estimate_noise(
    residuals: np.ndarray, process_dispersion: np.ndarray, mean: np.ndarray, informative: np.ndarray
) -> Noise:
    """The likeliest dispersion = constant + extra_cv^2 x mean, as in a negative binomial, on a grid.

    `residuals` are deviance residuals. Only the `informative` bins are used.
    """
    residuals, count = residuals[informative], int(informative.sum())
    squares = residuals**2 * count / max(count - _FITTED_PARAMETERS, 1)
    constants = np.geomspace(1, max(squares.mean(), 1), 40)
    variances = constants[:, None] + _EXTRA_CVS[:, None, None] ** 2 * mean[informative]
    variances += process_dispersion[informative]
    deviance = (np.log(variances) + squares / variances).sum(axis=2)
    deviance[1:] += _EXTRA_CV_PENALTY
    row, column = np.unravel_index(np.argmin(deviance), deviance.shape)
    dispersion = constants[column] + _EXTRA_CVS[row] ** 2 * mean
    if row == 0 and constants[column] <= 1 + np.sqrt(2 / count):
        return Noise(dispersion)
    standardised = residuals / np.sqrt(variances[row, column])
    rho = float(standardised[1:] @ standardised[:-1] / (standardised @ standardised))
    # A fitted curve absorbs some of the correlation, most of all in a short series.
    rho += (1 + 4 * max(rho, 0)) / count
    max_rho = (count - _MIN_INDEPENDENT_BINS) / (count + _MIN_INDEPENDENT_BINS)
    return Noise(dispersion, max(0.0, min(rho, max_rho)))


def _has_converged(noise: Noise, previous: Noise) -> bool:
    ratio = noise.dispersion * noise.variance_inflation / (previous.dispersion * previous.variance_inflation)
    return bool(np.abs(np.log(ratio)).mean() < 0.15)
