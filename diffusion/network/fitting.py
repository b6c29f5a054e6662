"""Fits every family to a curve, from the paper's starting values to weighted posterior draws."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from diffusion.network.constraints import Solution, solve
from diffusion.network.curve import Curve
from diffusion.network.degrees import FAMILIES
from diffusion.network.model import CONTAGION, LAWS, MEAN, REMAINING, Model, Noise
from diffusion.network.sampler import Mixture, Modes, descend, sample
from diffusion.network.slopes import Slopes, read_slopes
from diffusion.scoring import r_squared

_STATION_GAP = 0.35
_STATIONS = np.arange(-8, 9) * _STATION_GAP
_HOPELESS = 20.0  # a law this far behind in log evidence is sampled only roughly
_FEWEST_OBSERVATIONS = 6


@dataclass(frozen=True)
class LawFit:
    """One law's posterior `points`, its `best` expected curve, and the paper's solution that started it."""

    model: Model
    points: np.ndarray
    log_evidence: float
    best: np.ndarray
    start: Solution | None

    @property
    def best_curve(self) -> np.ndarray:
        return self.model.expected_curve(
            self.model.parameters(self.best[None]), len(self.model.curve.counts)
        )[0]

    @property
    def r2(self) -> float:
        curve = self.model.curve
        return r_squared(curve.counts[curve.seen], self.best_curve[curve.seen])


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


def fit_networks(curve: Curve, mean_degree: float | None, rng: np.random.Generator, draws: int = 600) -> Fit:
    return _fit({law: prior for law, (_, prior) in LAWS.items()}, curve, mean_degree, rng, draws)


def fit_bass(curve: Curve, rng: np.random.Generator, draws: int = 600) -> Fit:
    """The plain Bass curve, under the same priors and noise, so that it is a fair rival."""
    return _fit({"bass": 1.0}, curve, None, rng, draws)


def _laws_of(family: str) -> list[str]:
    return [law for law, (name, _) in LAWS.items() if name == family]


def _fit(
    priors: dict[str, float], curve: Curve, mean_degree: float | None, rng: np.random.Generator, draws: int
) -> Fit:
    slopes = read_slopes(curve.counts)
    noise = Noise(_rough_dispersion(curve))
    models = {law: Model(law, curve, noise, mean_degree, luck=False) for law in priors}
    starts = {law: _starts(model, slopes) for law, model in models.items()}
    plain = {law: descend(model.residuals, starts[law][0], 30) for law, model in models.items()}

    # The noise is judged on the best law, and the best law under that noise.
    modes = {law: _leaders(found) for law, found in plain.items()}
    for _ in range(4):
        models = {law: Model(law, curve, noise, mean_degree) for law in priors}
        found = {law: descend(model.residuals, modes[law], 20) for law, model in models.items()}
        modes = {law: _leaders(found[law]) for law in priors}
        leader = min(priors, key=lambda law: found[law].costs.min())
        before, noise = noise, _noise(models[leader], found[leader].best)
        curve = _refilled(models[leader], found[leader].best)
        change = (
            noise.dispersion
            * noise.periods_per_observation
            / (before.dispersion * before.periods_per_observation)
        )
        if abs(np.log(change)) < 0.15 and curve.seen.all():
            break

    models = {law: Model(law, curve, noise, mean_degree) for law in priors}
    guesses = {law: Mixture(_along_ridge(model, modes[law][0])) for law, model in models.items()}
    front = max(guess.log_evidence for guess in guesses.values())
    laws = {}
    for law, model in models.items():
        effort = (draws, 3) if guesses[law].log_evidence > front - _HOPELESS else (draws // 4, 1)
        points, log_evidence = sample(model.log_posterior, guesses[law], *effort, rng)
        without_luck = replace(model, luck=False, noise=Noise(noise.dispersion))
        best = descend(without_luck.residuals, np.array([plain[law].best, modes[law][0]]), 20).best
        laws[law] = LawFit(model, points, log_evidence, best, starts[law][1])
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
    if model.mean_degree is not None:
        known = model.mean_degree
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
    if model.law == "bass" or model.mean_degree is not None:
        return descend(model.residuals, mode[None], 20)
    starts = np.tile(mode, (len(_STATIONS), 1))
    starts[:, MEAN] = _STATIONS
    tether = np.zeros(model.dimensions)
    tether[MEAN] = (_STATION_GAP / 1.5) ** -2
    return descend(model.residuals, starts, 15, tether)


def _rough_dispersion(curve: Curve) -> float:
    """From second differences of square roots, which have variance 1.5 for Poisson counts on a smooth curve."""
    return max(1.0, float(np.mean(np.diff(np.sqrt(curve.counts), 2) ** 2)) / 1.5)


def _noise(model: Model, point: np.ndarray) -> Noise:
    found = model.parameters(point[None])
    seen = model.curve.seen
    # A tail of zeros that were expected says nothing about the noise.
    telling = (model.curve.counts[seen] > 0) | (model.predict(found)[0][0, seen] > 0.5)
    surprises = model.surprises(found)[0][0, telling]
    count, squares = len(surprises), float(surprises @ surprises)
    dispersion = model.noise.dispersion * squares / max(count - 4, 1)
    if dispersion <= 1 + np.sqrt(2 / count):
        return Noise(max(dispersion, 1.0))
    # A fitted curve absorbs some of the correlation, most of all in a short series.
    memory = float(surprises[1:] @ surprises[:-1]) / squares
    memory += (1 + 4 * max(memory, 0)) / count
    most = (count - _FEWEST_OBSERVATIONS) / (count + _FEWEST_OBSERVATIONS)
    return Noise(dispersion, max(0.0, min(memory, most)))


def _refilled(model: Model, point: np.ndarray) -> Curve:
    """The curve with its gaps filled by the fit."""
    curve = model.curve
    expected = model.predict(model.parameters(point[None]))[0][0]
    return replace(curve, counts=np.where(curve.seen, curve.counts, expected))
