"""Fits every family to a curve, from the paper's starting values to weighted posterior draws."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from diffusion.network.constraints import Solution, solve
from diffusion.network.data import Curve
from diffusion.network.degrees import FAMILIES
from diffusion.network.model import CONTAGION, LAWS, MEAN, OUTSIDE, REMAINING, Known, Model, Parameters
from diffusion.network.noise import Noise, measure_noise, rough_noise
from diffusion.network.sampler import Mixture, Modes, descend, sample
from diffusion.network.slopes import Slopes, read_slopes
from diffusion.scoring import r_squared

_STATION_GAP = 0.35
_STATIONS = np.arange(-8, 9) * _STATION_GAP
_HOPELESS = 20.0  # a law this far behind in log evidence is sampled only roughly


@dataclass(frozen=True)
class LawFit:
    """One law's posterior `points`, the `modes` found with and without luck, and the paper's `start`."""

    model: Model
    points: np.ndarray
    log_evidence: float
    modes: np.ndarray
    start: Solution | None

    @cached_property
    def best(self) -> np.ndarray:
        """The point whose expected curve best explains the counts."""
        without_luck = replace(self.model, luck=False, noise=Noise(self.model.noise.dispersion))
        return descend(without_luck.residuals, self.modes, 20).best

    @cached_property
    def closest(self) -> np.ndarray:
        """The point with the highest R-squared. Least squares follows the peak and ignores the tails."""
        late_take_off = self.best.copy()
        late_take_off[[OUTSIDE, CONTAGION]] += [-3, 0.5]
        starts = np.vstack([self.best, self.modes[0], late_take_off])
        return descend(self.model.plain_errors, starts, 40).best

    def curve_at(self, point: np.ndarray) -> np.ndarray:
        return self.model.expected_curve(self.model.parameters(point[None]), len(self.model.curve))[0]

    def r2_at(self, point: np.ndarray) -> float:
        curve = self.model.curve
        return r_squared(curve.filled[curve.known], self.curve_at(point)[curve.known])


@dataclass(frozen=True)
class Fit:
    """The fitted `laws`, each with its probability in `weights`."""

    curve: Curve
    slopes: Slopes
    laws: dict[str, LawFit]
    weights: dict[str, float]

    def family_weights(self) -> dict[str, float]:
        return {family: sum(self.weights[law] for law in _laws_of(family)) for family in FAMILIES}

    def family(self, family: str) -> LawFit:
        """The family's likelier law. Only the Gaussian family has two."""
        return self.laws[
            max(_laws_of(family), key=lambda law: self.laws[law].log_evidence + np.log(LAWS[law][1]))
        ]

    def draw(self, count: int, rng: np.random.Generator) -> list[tuple[Model, Parameters]]:
        """Posterior draws across the laws, each law in proportion to its weight."""
        shares = np.diff(np.round(np.cumsum([0, *self.weights.values()]) * count)).astype(int)
        return [
            (fit.model, fit.model.parameters(fit.points[np.resize(rng.permutation(len(fit.points)), share)]))
            for fit, share in zip(self.laws.values(), shares, strict=True)
            if share
        ]

    def hedged(self, most: float) -> "Fit":
        """The same fit with the evidence discounted until no family weighs more than `most`."""
        weights = self.family_weights()
        if max(weights.values()) <= most:
            return self
        odds = {law: fit.log_evidence + np.log(LAWS[law][1]) for law, fit in self.laws.items()}
        by_family = {family: logsumexp([odds[law] for law in _laws_of(family)]) for family in FAMILIES}
        evidence = np.array(list(by_family.values()))
        trust = brentq(lambda power: softmax(power * evidence).max() - most, 0, 1)
        shares = dict(zip(FAMILIES, softmax(trust * evidence), strict=True))
        hedged = {
            law: shares[family] * np.exp(odds[law] - by_family[family]) for law, (family, _) in LAWS.items()
        }
        return replace(self, weights=hedged)

    @property
    def leader(self) -> LawFit:
        return self.laws[max(self.weights, key=self.weights.__getitem__)]


def fit_networks(curve: Curve, known: Known, rng: np.random.Generator, draws: int = 600) -> Fit:
    return _fit({law: prior for law, (_, prior) in LAWS.items()}, curve, known, rng, draws)


def fit_bass(curve: Curve, known: Known, rng: np.random.Generator, draws: int = 600) -> Fit:
    """The plain Bass curve, under the same priors and kind of noise, so that it is a fair rival."""
    return _fit({"bass": 1.0}, curve, known, rng, draws)


def _laws_of(family: str) -> list[str]:
    return [law for law, (name, _) in LAWS.items() if name == family]


def _fit(priors: dict[str, float], curve: Curve, known: Known, rng: np.random.Generator, draws: int) -> Fit:
    slopes = read_slopes(curve.gradual)
    noise = rough_noise(curve.counts)
    models = {law: Model(law, curve, noise, known, luck=False) for law in priors}
    starts = {law: _starts(model, slopes) for law, model in models.items()}
    plain = {law: descend(model.residuals, starts[law][0], 30) for law, model in models.items()}

    # The noise is judged on the best law, and the best law under that noise.
    modes = {law: _leaders(found) for law, found in plain.items()}
    for _ in range(4):
        models = {law: Model(law, curve, noise, known) for law in priors}
        found = {law: descend(model.residuals, modes[law], 20) for law, model in models.items()}
        modes = {law: _leaders(found[law]) for law in priors}
        leader = min(priors, key=lambda law: found[law].costs.min())
        before, noise = noise, _noise(models[leader], found[leader].best)
        curve = _refilled(models[leader], found[leader].best)
        if noise.resembles(before) and curve.known.all():
            break

    models = {law: Model(law, curve, noise, known) for law in priors}
    guesses = {law: Mixture(_along_ridge(model, modes[law][0])) for law, model in models.items()}
    front = max(guess.log_evidence for guess in guesses.values())
    laws = {}
    for law, model in models.items():
        effort = (draws, 3) if guesses[law].log_evidence > front - _HOPELESS else (draws // 4, 1)
        points, log_evidence = sample(model.log_posterior, guesses[law], *effort, rng)
        both_modes = np.array([plain[law].best, modes[law][0]])
        laws[law] = LawFit(model, points, log_evidence, both_modes, starts[law][1])
    weights = softmax([fit.log_evidence + np.log(priors[law]) for law, fit in laws.items()])
    return Fit(curve, slopes, laws, dict(zip(laws, weights.tolist(), strict=True)))


def _starts(model: Model, slopes: Slopes) -> tuple[np.ndarray, Solution | None]:
    """Starting points, and the best of the paper's one-dimensional search over q.

    Typical networks join in, since an unfinished or rough curve may give no usable slopes.
    """
    typical = np.tile(model.point(slopes.p), (4, 1))
    typical[:, REMAINING] = [-2, -1, -1, 0.3]
    typical[:, CONTAGION] = [0, 0, -0.8, 0]
    if model.law == "bass" or not slopes.adjusted_growth > 0:
        return typical, None
    trials = (
        solve(model.law, slopes, slopes.adjusted_growth / ties, model.curve.total)
        for ties in np.geomspace(1, 1000, 25)
    )
    solutions = [solution for solution in trials if solution is not None and solution.mean_degree >= 1.5]
    if model.known.mean_degree is not None:
        known = model.known.mean_degree
        solutions = sorted(solutions, key=lambda solution: abs(np.log(solution.mean_degree / known)))[:1]
    if not solutions:
        return typical, None
    points = np.array([model.point(slopes.p, solution) for solution in solutions])
    order = np.argsort(-model.log_posterior(points))
    return np.vstack([points[order[:6:2]], typical]), solutions[order[0]]


def _leaders(modes: Modes) -> np.ndarray:
    return modes.points[np.argsort(modes.costs)[:3]]


def _along_ridge(model: Model, mode: np.ndarray) -> Modes:
    """Modes tethered to evenly spaced mean degrees, so that together they cover the whole ridge."""
    if model.law == "bass" or model.known.mean_degree is not None:
        return descend(model.residuals, mode[None], 20)
    starts = np.tile(mode, (len(_STATIONS), 1))
    starts[:, MEAN] = _STATIONS
    tether = np.zeros(model.dimensions)
    tether[MEAN] = (_STATION_GAP / 1.5) ** -2
    return descend(model.residuals, starts, 15, tether)


def _noise(model: Model, point: np.ndarray) -> Noise:
    residuals, luck, expected = (rows[0] for rows in model.surprises(model.parameters(point[None])))
    # A tail of zeros that were expected says nothing about the noise.
    telling = model.curve.seen & ((model.curve.counts > 0) | (expected > 0.5))
    return measure_noise(residuals, luck, expected, telling)


def _refilled(model: Model, point: np.ndarray) -> Curve:
    """The curve with its gaps filled by the fit."""
    curve = model.curve
    expected = np.repeat(model.predict(model.parameters(point[None]))[0][0] / curve.widths, curve.widths)
    return replace(curve, filled=np.where(curve.known, curve.filled, expected))
