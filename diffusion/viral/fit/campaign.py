"""Every parameter of the model, from a snapshot of the log."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.viral import priors
from diffusion.viral.data.events import OUTSIDE, SEED, UNKNOWN, VIRAL
from diffusion.viral.data.snapshot import Mails, Snapshot
from diffusion.viral.fit.averaging import PARTICLES
from diffusion.viral.fit.drift import Drift, arrival_rate, no_drift
from diffusion.viral.fit.invitations import fit_invitations, fit_saturation
from diffusion.viral.fit.joiners import fit_joiners
from diffusion.viral.fit.response import fit_response, joining_drift
from diffusion.viral.model import Decay, Parameters, Response


@dataclass(frozen=True)
class Fit:
    """`estimates` holds draws of the quantities that this log identifies.

    `drift` is the median factor by which the infection rate has moved for reasons other than saturation, and
    `lag` the days until people invite. `is_feed` marks a tree that more likely than not grew in a feed.
    """

    parameters: Parameters
    estimates: dict[str, np.ndarray]
    drift: float = 1.0
    lag: float = 0.0
    is_feed: bool = False


def fit(
    snapshot: Snapshot, rng: np.random.Generator, planned: Iterable[str] = (), nested: bool = False
) -> Fit:
    """`planned` names sources that a plan will use. The `nested` model treats seed and viral mails alike."""
    participants, mails = snapshot.participants, snapshot.mails[VIRAL]
    if snapshot.joined_by_source[VIRAL] > 0 and len(mails.invited) == 0:
        raise ModelInputError(
            "no viral participant has an invitation time or a sender who is in the log, so the pace of the "
            "campaign cannot be measured. Add an invited_at or a sender column."
        )
    channels, channel_estimates = _channels(snapshot, planned, rng)
    unasked = participants["joined"][participants["source"] == OUTSIDE].to_numpy()
    outside = arrival_rate(unasked, snapshot.now, PARTICLES, rng)
    shared = {
        "calendar": snapshot.calendar,
        "now": snapshot.now,
        "participants": float(len(participants)),
        "channels": channels,
        "outside": outside,
    }
    if mails.only_joiners and len(mails.invited):
        fitted = _from_joiners(snapshot, shared, rng)
    else:
        fitted = _from_invitations(snapshot, nested, shared, rng)
    parameters = fitted.parameters
    estimates = {
        "infection_rate": parameters.infection_rate,
        **fitted.estimates,
        **_mail_estimates("seed", snapshot.mails[SEED], parameters.seed, snapshot.calendar.dated),
        **channel_estimates,
        **({"outside_per_day": outside} if outside.any() else {}),
    }
    return replace(fitted, estimates=estimates)


def _from_invitations(
    snapshot: Snapshot, nested: bool, shared: dict[str, Any], rng: np.random.Generator
) -> Fit:
    saturation, logit_form = fit_saturation(snapshot, rng)
    invitations = fit_invitations(snapshot, PARTICLES, rng)
    viral, seed, joining = _responses(snapshot, nested, rng)
    new_share = saturation.new_share(snapshot.reached)
    estimates = {
        "infection_rate_start": viral.join * invitations.mean * saturation.new_share(0.0),
        "invitations_per_participant": invitations.mean,
        "invitations_sd": np.sqrt(invitations.mean * invitations.dispersion),
        "duplicate_share": 1 - new_share,
        "duplicate_intercept": logit_form.intercept,
        "duplicate_slope": logit_form.slope,
        **_mail_estimates("viral", snapshot.mails[VIRAL], viral, snapshot.calendar.dated),
    }

    # The forecast starts from the drifted rates, and adds the lag in inviting to the wait.
    join_drift = np.minimum(joining.factor, 1 / viral.join)
    mean, join = invitations.mean * invitations.drift.factor, np.minimum(viral.join * join_drift, 1.0)
    unsent = np.zeros_like(viral.pending)
    joins_from_unsent = invitations.yet_to_send * mean * new_share * join
    unsent[:, viral.columns_for(False)] = joins_from_unsent[:, None] * viral.weights
    future_viral = Response(
        join=join,
        weights=viral.weights,
        rates=1 / (1 / viral.rates + invitations.lag),
        pending=viral.pending * join_drift[:, None] + unsent,
        pending_variance=viral.pending_variance * join_drift[:, None] + unsent,
    )
    parameters = Parameters(
        reached=snapshot.reached,
        invitations=mean,
        dispersion=invitations.dispersion,
        saturation=saturation,
        viral=future_viral,
        seed=seed,
        decay=Decay(joining.decay + invitations.drift.decay, 2 * snapshot.now),
        **shared,
    )
    return Fit(
        parameters, estimates, float(np.median(join_drift * invitations.drift.factor)), invitations.lag
    )


def _from_joiners(snapshot: Snapshot, shared: dict[str, Any], rng: np.random.Generator) -> Fit:
    tree = fit_joiners(snapshot, rng)
    parameters = Parameters(
        reached=shared["participants"],
        invitations=tree.invitations,
        dispersion=1 + tree.invitations / tree.shape,
        saturation=tree.saturation,
        viral=tree.response,
        seed=fit_response(snapshot.mails[SEED], snapshot.calendar, snapshot.now, priors.SEED_MAIL, rng)[0],
        counts_only_joiners=True,
        decay=tree.decay,
        spreaders=tree.spreaders,
        **shared,
    )
    own_variance = tree.invitations**2 / tree.shape + (tree.spreaders.variance if tree.spreaders else 0.0)
    new_share = tree.saturation.new_share(parameters.reached)
    estimates = {
        "infection_rate_start": tree.first_rate,
        "recruits_sd": np.sqrt(parameters.infection_rate + own_variance * new_share**2),
        **_mail_estimates("viral", snapshot.mails[VIRAL], tree.response, snapshot.calendar.dated),
    }
    return Fit(parameters, estimates, is_feed=tree.feed_weight > 0.5)


def _responses(
    snapshot: Snapshot, nested: bool, rng: np.random.Generator
) -> tuple[Response, Response, Drift]:
    """To viral mails and to seed mails, and the drift in joining on viral ones."""
    viral, seed = snapshot.mails[VIRAL], snapshot.mails[SEED]
    calendar, now = snapshot.calendar, snapshot.now
    if nested and not seed.only_joiners:
        both, _ = fit_response(_pooled(viral, seed), calendar, now, priors.VIRAL_MAIL, rng)
        none = np.zeros_like(both.pending)
        return both, replace(both, pending=none, pending_variance=none), no_drift(PARTICLES)
    response, waiting = fit_response(viral, calendar, now, priors.VIRAL_MAIL, rng)
    drift = joining_drift(viral, response, waiting, calendar, now, rng)
    return response, fit_response(seed, calendar, now, priors.SEED_MAIL, rng)[0], drift


def _pooled(first: Mails, second: Mails) -> Mails:
    arrays = ("invited", "joined", "weight", "censored_since", "censored_weight")
    merged: dict[str, Any] = {
        name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in arrays
    }
    return replace(first, **merged)


def _channels(
    snapshot: Snapshot, planned: Iterable[str], rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Joining probabilities of every channel in use or planned, and the estimates among them."""
    clicks = snapshot.seeding.groupby("source")["count"].sum()
    channels, estimates = {"outside": np.ones(PARTICLES)}, {}
    for code, count in clicks[clicks.index > UNKNOWN].items():
        name, joined = snapshot.sources[code], snapshot.joined_by_source[code]
        channels[name] = np.ones(PARTICLES)
        if code not in snapshot.only_joiners:
            channels[name] = rng.beta(
                priors.CLICK_BETA[0] + joined, priors.CLICK_BETA[1] + max(count - joined, 0), PARTICLES
            )
            estimates[f"join_probability_{name}"] = channels[name]
    for name in sorted(set(planned) - {"seed", *channels}):
        channels[name] = rng.beta(*priors.CLICK_BETA, PARTICLES)
    return channels, estimates


def _mail_estimates(name: str, mails: Mails, response: Response, dated: bool) -> dict[str, np.ndarray]:
    if mails.count == 0:
        return {}
    rates = {f"opening_rate_{name}_weekday": False, f"opening_rate_{name}_weekend": True}
    estimates = {
        label: response.median_rate(weekend)
        for label, weekend in (rates if dated else {f"opening_rate_{name}": False}).items()
    }
    if mails.only_joiners:
        return estimates
    return {f"join_probability_{name}": response.join, **estimates, f"unopened_{name}": response.unopened}
