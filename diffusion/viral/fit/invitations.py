"""Invitations per participant (mu*), and the share of them that are duplicates (theta)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from diffusion.inference.smc import Posterior
from diffusion.viral import priors
from diffusion.viral.data.events import VIRAL
from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.averaging import average_models, find_mode, sample_model
from diffusion.viral.fit.drift import Drift, fit_drift, no_drift
from diffusion.viral.model import Saturation, duplicates_log_likelihood

_REACHED_BINS = 40


@dataclass(frozen=True)
class Invitations:
    """Draws of mu* (eq. 4) as the `mean` so far, its `drift` and the variance per unit of mean.

    Where people invite some time after joining, `lag` is the mean delay in days and `yet_to_send` is how
    many participants' worth of invitations are still to come.
    """

    mean: np.ndarray
    drift: Drift
    dispersion: np.ndarray
    lag: float
    yet_to_send: float


def _share_sent(ages: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, float]:
    """The share of their invitations that participants of each age have sent, and the mean lag."""
    if len(lags) == 0 or lags.max() == 0:
        return np.ones(len(ages)), 0.0
    lags = np.sort(lags)
    # Lags are right-truncated: each is weighted by the inverse of the number who could have shown it.
    old_enough = len(ages) - np.searchsorted(np.sort(ages), lags)
    weight = 1 / np.maximum(old_enough, 0.05 * len(ages))
    share = np.concatenate([[0.0], np.cumsum(weight)]) / weight.sum()
    return share[np.searchsorted(lags, ages, "right")], float(np.average(lags, weights=weight))


def fit_invitations(snapshot: Snapshot, draws: int, rng: np.random.Generator) -> Invitations:
    joined, sent = snapshot.participants["joined"].to_numpy(), snapshot.participants["sent"].to_numpy()
    lags = snapshot.invitations["lag"].to_numpy()
    ages = (
        snapshot.now - joined - (0.5 if snapshot.mails[VIRAL].dates_only and snapshot.now % 1 == 0 else 0.0)
    )
    exposure, lag = _share_sent(np.maximum(ages, 0.0), lags[~np.isnan(lags)])
    total_exposure = exposure.sum() + priors.PSEUDO_PARTICIPANTS
    mean = (sent.sum() + priors.MEAN_INVITATIONS * priors.PSEUDO_PARTICIPANTS) / total_exposure

    # Two pseudo-participants with geometric invitations steady the variance of a small log.
    residuals = np.square(sent - mean * exposure)
    variance = (residuals.sum() + 2 * mean * (1 + mean)) / (exposure.sum() + 2)
    variance_error = np.sqrt(np.square(residuals - variance).sum() + 4 * variance**2) / (len(sent) + 2)
    drift = fit_drift(sent, mean * exposure, joined / snapshot.now, variance / mean, draws, rng)

    # Invitations from unnamed senders spread the campaign too, but only recent ones say that they go on.
    since = joined[len(joined) // 2] if len(joined) else np.inf
    unnamed = np.isnan(lags) & (snapshot.invitations["time"].to_numpy() >= since)
    recent = max(int((joined >= since).sum()), 1)
    extra = unnamed.sum() / recent
    if extra > mean:
        drift = no_drift(draws)
    extra_variance = extra * (1 + extra)
    standard_error = np.sqrt(variance / total_exposure + extra_variance / recent)
    mean, variance = mean + extra, variance + extra_variance
    return Invitations(
        mean=rng.gamma((mean / standard_error) ** 2, standard_error**2 / mean, draws) + 1e-9,
        drift=drift,
        dispersion=variance / mean * rng.lognormal(0.0, min(variance_error / variance, 1.0), draws),
        lag=lag,
        yet_to_send=float((1 - exposure).sum()),
    )


def fit_saturation(snapshot: Snapshot, rng: np.random.Generator) -> tuple[Saturation, Saturation]:
    """The average of the logit and linear forms, and the paper's logit alone."""
    reached, sent, duplicates = snapshot.invitations[["reached", "sent", "duplicates"]].to_numpy(float).T
    scale = max(snapshot.reached, 1.0)
    bins = np.minimum(reached / scale * _REACHED_BINS, _REACHED_BINS).astype(int)
    sums = np.array([np.bincount(bins, values, 1) for values in (sent, duplicates, sent * reached)], float)
    sent, duplicates, weighted_reached = sums[:, sums[0] > 0]
    reached = weighted_reached / sent

    def saturation(points: np.ndarray, linear: np.ndarray) -> Saturation:
        return Saturation(points[..., 0], np.exp(points[..., 1]) / scale + priors.MIN_SLOPE, linear)

    def posterior(linear: bool, intercept: priors.Normal, log_slope: priors.Normal) -> Posterior:
        def log_posterior(points: np.ndarray) -> np.ndarray:
            new_share = saturation(points[:, None], np.array([linear])).new_share(reached)
            log_prior = intercept.log_density(points[:, 0]) + log_slope.log_density(points[:, 1])
            return duplicates_log_likelihood(new_share, sent, duplicates) + log_prior

        start = np.array([logit((duplicates.sum() + 0.1) / (sent.sum() + 2)), log_slope.mean])
        return sample_model(log_posterior, find_mode(log_posterior, start), rng)

    # The two forms fit alike early on but part later, so the forecast carries both until the log can tell.
    logit_form = posterior(False, priors.LOGIT_INTERCEPT, priors.LOGIT_LOG_SLOPE)
    linear_form = posterior(True, priors.LINEAR_INTERCEPT, priors.LINEAR_LOG_SLOPE)
    (logits, lines), order = average_models([logit_form, linear_form], rng)
    averaged = saturation(np.concatenate([logits, lines])[order], order >= len(logits))
    return averaged, saturation(logit_form.points, np.zeros(len(order), bool))
