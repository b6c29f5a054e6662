"""Crowding: the share of invitations that go to someone already reached (the paper's theta, eq. 6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from diffusion.viral.posterior import LogDensity, find_mode, normal_prior, sample

# The prior on the slope is scale-free: slope x people reached so far is log-normal about this value.
SLOPE_PRIOR_MEDIAN = 0.1
SLOPE_PRIOR_SD = 2.3
_INTERCEPT_PRIOR = (-3.0, 2.0)
# Even the weakest crowding stops a campaign within a few billion people.
LEAST_SLOPE = 2e-9
_BINS = 40
# Log-posterior margin by which a straight line must win before it replaces the paper's logit.
_LINEAR_MARGIN = 4.0


@dataclass(frozen=True)
class Crowding:
    """Draws of alpha_1 and alpha_2. With `linear`, new people run out in a straight line, at 1 / slope."""

    intercept: np.ndarray
    slope: np.ndarray
    linear: bool = False

    def new_share(self, reached: np.ndarray | float, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        """1 - theta, when `reached` people have been invited or have joined."""
        intercept, rise = self.intercept[draws], self.slope[draws] * reached
        return expit(-intercept) * np.maximum(1 - rise, 0.0) if self.linear else expit(-intercept - rise)

    def take(self, draws: np.ndarray) -> Crowding:
        return Crowding(self.intercept[draws], self.slope[draws], self.linear)

    @property
    def measured(self) -> bool:
        """Whether the log pins the slope down to within a factor of five."""
        low, high = np.quantile(self.slope, [0.025, 0.975])
        return bool(high < 5 * low)


def fit_crowding(
    reached: np.ndarray, sent: np.ndarray, duplicates: np.ndarray, reached_now: float, rng: np.random.Generator
) -> Crowding:
    """Fit to `duplicates` among `sent` invitations, each sent when `reached` people were in the log."""
    scale = max(reached_now, 1.0)
    bins = np.minimum(reached / scale * _BINS, _BINS).astype(int)
    trials, hits, position = (np.bincount(bins, values, 1) for values in (sent, duplicates, sent * reached))
    used = trials > 0
    trials, hits, position = trials[used], hits[used], position[used] / trials[used]
    centre = np.array([_INTERCEPT_PRIOR[0], np.log(SLOPE_PRIOR_MEDIAN)])

    def crowding(points: np.ndarray, linear: bool) -> Crowding:
        return Crowding(points[..., 0], np.exp(points[..., 1]) / scale + LEAST_SLOPE, linear)

    def density(linear: bool) -> LogDensity:
        def log_posterior(points: np.ndarray) -> np.ndarray:
            new = crowding(points[:, None], linear).new_share(position).clip(1e-12, 1 - 1e-12)
            prior = normal_prior(points, centre, np.array([_INTERCEPT_PRIOR[1], SLOPE_PRIOR_SD]))
            return np.log1p(-new) @ hits + np.log(new) @ (trials - hits) + prior

        return log_posterior

    start = np.array([logit((hits.sum() + 0.1) / (trials.sum() + 2)), centre[1]])
    modes = {linear: find_mode(density(linear), start) for linear in (False, True)}
    linear = modes[True].height > modes[False].height + _LINEAR_MARGIN
    return crowding(sample(density(linear), modes[linear], rng), linear)
