"""Invitations per participant: their mean (the paper's mu*, eq. 4) and their spread."""

from dataclasses import dataclass

import numpy as np

from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.drift import drift_factor

_PRIOR_INVITATIONS = 2.0
_PRIOR_PARTICIPANTS = 0.5


@dataclass(frozen=True)
class Forwarding:
    """Draws of the `mean` so far, its `drift` and the variance per unit of mean.

    Where people invite some time after joining, `lag` is the mean delay in days and `yet_to_send` is how
    many participants' worth of invitations are still to come.
    """

    mean: np.ndarray
    drift: np.ndarray
    dispersion: np.ndarray
    lag: float
    yet_to_send: float


def _share_sent(ages: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, float]:
    """The share of their invitations that participants of each age have sent, and the mean lag."""
    if len(lags) == 0 or lags.max() == 0:
        return np.ones(len(ages)), 0.0
    lags = np.sort(lags)
    # A long lag can be seen only in those who joined long ago, so each counts for all who could not show it.
    old_enough = len(ages) - np.searchsorted(np.sort(ages), lags)
    weight = 1 / np.maximum(old_enough, 0.05 * len(ages))
    share = np.concatenate([[0.0], np.cumsum(weight)]) / weight.sum()
    return share[np.searchsorted(lags, ages, "right")], float(np.average(lags, weights=weight))


def fit_forwarding(snapshot: Snapshot, draws: int, rng: np.random.Generator) -> Forwarding:
    joined, sent = snapshot.participants["joined"].to_numpy(), snapshot.participants["sent"].to_numpy()
    lags = snapshot.invitations["lag"].to_numpy()
    ages = snapshot.now - joined - (0.5 if snapshot.mails[0].dates_only and snapshot.now % 1 == 0 else 0.0)
    exposure, lag = _share_sent(np.maximum(ages, 0.0), lags[~np.isnan(lags)])
    watched = exposure.sum() + _PRIOR_PARTICIPANTS
    mean = (sent.sum() + _PRIOR_INVITATIONS * _PRIOR_PARTICIPANTS) / watched

    # Two imagined participants with geometric invitations steady the variance of a small log.
    residuals = np.square(sent - mean * exposure)
    variance = (residuals.sum() + 2 * mean * (1 + mean)) / (exposure.sum() + 2)
    variance_error = np.sqrt(np.square(residuals - variance).sum() + 4 * variance**2) / (len(sent) + 2)
    drift = drift_factor(sent, mean * exposure, variance / mean, draws, rng)

    # Invitations from unnamed senders spread the campaign too, but only recent ones say that they go on.
    later_half = len(joined) - len(joined) // 2
    since = joined[len(joined) // 2] if len(joined) else np.inf
    unnamed = (
        np.isnan(lags) & (snapshot.invitations["time"].to_numpy() >= since) if later_half else np.zeros(0)
    )
    recent = max(int((joined >= since).sum()), 1)
    extra = unnamed.sum() / recent
    if extra > mean:
        drift = np.ones(draws)
    extra_variance = extra * (1 + extra)
    error = np.sqrt(variance / watched + extra_variance / recent)
    mean, variance = mean + extra, variance + extra_variance
    return Forwarding(
        mean=rng.gamma((mean / error) ** 2, error**2 / mean, draws) + 1e-9,
        drift=drift,
        dispersion=variance / mean * rng.lognormal(0.0, min(variance_error / variance, 1.0), draws),
        lag=lag,
        yet_to_send=float((1 - exposure).sum()),
    )
