"""Crowding: the share of invitations that go to someone already reached (the paper's theta, eq. 6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from diffusion.viral.fit.averaging import Posterior, average, find_mode, normal_prior, sample

# The prior on the slope is scale-free: slope x people reached so far is log-normal about this value.
SLOPE_PRIOR_MEDIAN = 0.1
SLOPE_PRIOR_SD = 2.3
_INTERCEPT_PRIOR = (-3.0, 2.0)
# Even the weakest crowding stops a campaign within a few billion people.
LEAST_SLOPE = 2e-9
_BINS = 40
# Friends picked from a finite population are all new at first, so the line's intercept may be lower.
_LINEAR_INTERCEPT_PRIOR = (-5.0, 2.5)


@dataclass(frozen=True)
class Crowding:
    """Draws of alpha_1 and alpha_2. In `linear` draws, new people run out in a line, at 1 / slope."""

    intercept: np.ndarray
    slope: np.ndarray
    linear: np.ndarray

    def new_share(self, reached: np.ndarray | float, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        """1 - theta, when `reached` people have been invited or have joined."""
        intercept, rise, linear = self.intercept[draws], self.slope[draws] * reached, self.linear[draws]
        return expit(-intercept - rise * ~linear) * np.maximum(1 - rise * linear, 0.0)

    def take(self, draws: np.ndarray) -> Crowding:
        return Crowding(self.intercept[draws], self.slope[draws], self.linear[draws])

    def likelier_form(self) -> Crowding:
        """As many draws, all of the form that most of them have."""
        same = np.flatnonzero(self.linear == (self.linear.mean() > 0.5))
        return self.take(np.resize(same, len(self.linear)))

    @property
    def measured(self) -> bool:
        """Whether the log pins down the early rise in duplicates to within a factor of five."""
        pace = self.slope * np.where(self.linear, 1.0, expit(self.intercept))
        low, high = np.quantile(pace, [0.025, 0.975])
        return bool(high < 5 * low)


def fit_crowding(
    reached: np.ndarray,
    sent: np.ndarray,
    duplicates: np.ndarray,
    reached_now: float,
    rng: np.random.Generator,
) -> tuple[Crowding, Crowding]:
    """Fit to `duplicates` among `sent` invitations, each sent when `reached` people were in the log.

    Returns the average of the two forms, and the paper's logit alone.
    """
    scale = max(reached_now, 1.0)
    bins = np.minimum(reached / scale * _BINS, _BINS).astype(int)
    sums = np.array([np.bincount(bins, values, 1) for values in (sent, duplicates, sent * reached)], float)
    trials, hits, weighted = sums[:, sums[0] > 0]
    position = weighted / trials

    def crowding(points: np.ndarray, linear: np.ndarray) -> Crowding:
        return Crowding(points[..., 0], np.exp(points[..., 1]) / scale + LEAST_SLOPE, linear)

    def posterior(linear: bool) -> Posterior:
        intercept = _LINEAR_INTERCEPT_PRIOR if linear else _INTERCEPT_PRIOR
        # A line needs a far gentler slope than a logit to bite as soon.
        slope = np.log(SLOPE_PRIOR_MEDIAN * (0.1 if linear else 1.0)), SLOPE_PRIOR_SD
        centre, sd = np.transpose([intercept, slope])

        def log_posterior(points: np.ndarray) -> np.ndarray:
            new = crowding(points[:, None], np.array([linear])).new_share(position).clip(1e-12, 1 - 1e-12)
            return np.log1p(-new) @ hits + np.log(new) @ (trials - hits) + normal_prior(points, centre, sd)

        start = np.array([logit((hits.sum() + 0.1) / (trials.sum() + 2)), centre[1]])
        return sample(log_posterior, find_mode(log_posterior, start), rng)

    # The two forms fit alike early on but part later, so the forecast carries both until the log can tell.
    paper = posterior(False)
    (logits, lines), order = average([paper, posterior(True)], rng)
    both = crowding(np.concatenate([logits, lines])[order], order >= len(logits))
    return both, crowding(paper.points, np.zeros(len(order), bool))
