"""Every parameter of the model, estimated from individual rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.viral.arrivals import arrival_rate
from diffusion.viral.crowding import fit_crowding
from diffusion.viral.data.events import OUTSIDE, SEED, UNKNOWN, VIRAL
from diffusion.viral.data.snapshot import Mails, Snapshot
from diffusion.viral.fit.averaging import PARTICLES
from diffusion.viral.fit.invitations import fit_forwarding
from diffusion.viral.fit.response import SEED_PRIOR, VIRAL_PRIOR, Response, fit_response, joining_drift
from diffusion.viral.fit.tree import fit_cascade
from diffusion.viral.forecast import Parameters

# A beta prior about the 34% of banner clicks that joined in the paper.
_CLICK_PRIOR = (0.68, 1.32)


@dataclass(frozen=True)
class Fit:
    """`estimates` holds draws of the quantities that this log identifies.

    `drift` is the median factor by which the infection rate has moved for reasons other than crowding, and
    `lag` the days until people invite. `is_feed` marks a tree whose waits have the long tail of reposts.
    """

    parameters: Parameters
    estimates: dict[str, np.ndarray]
    drift: float = 1.0
    lag: float = 0.0
    is_feed: bool = False


def _mail_estimates(name: str, mails: Mails, response: Response, dated: bool) -> dict[str, np.ndarray]:
    if mails.count == 0:
        return {}
    rates = {f"opening_rate_{name}_weekday": False, f"opening_rate_{name}_weekend": True}
    estimates = {
        label: response.typical_rate(weekend)
        for label, weekend in (rates if dated else {f"opening_rate_{name}": False}).items()
    }
    if mails.only_joiners:
        return estimates
    return {f"join_probability_{name}": response.join, **estimates, f"unopened_{name}": response.unopened}


def _as_one(first: Mails, second: Mails) -> Mails:
    arrays = ("invited", "joined", "weight", "silent_since", "silent_weight")
    merged: dict[str, Any] = {
        name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in arrays
    }
    return replace(first, **merged)


def _responses(
    snapshot: Snapshot, nested: bool, rng: np.random.Generator
) -> tuple[Response, Response, np.ndarray]:
    """To viral mails and to seed mails, and draws of the drift in joining on viral ones."""
    viral, seed = snapshot.mails[VIRAL], snapshot.mails[SEED]
    clock, now = snapshot.clock, snapshot.now
    if nested and not seed.only_joiners:
        both, _ = fit_response(_as_one(viral, seed), clock, now, VIRAL_PRIOR, rng)
        return (
            both,
            replace(both, pending=both.pending * 0, pending_variance=both.pending * 0),
            np.ones(PARTICLES),
        )
    response, waiting = fit_response(viral, clock, now, VIRAL_PRIOR, rng)
    drift = joining_drift(viral, response, waiting, clock, now, rng)
    return response, fit_response(seed, clock, now, SEED_PRIOR, rng)[0], drift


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
                _CLICK_PRIOR[0] + joined, _CLICK_PRIOR[1] + max(count - joined, 0), PARTICLES
            )
            estimates[f"join_probability_{name}"] = channels[name]
    for name in sorted(set(planned) - {"seed", *channels}):
        channels[name] = rng.beta(*_CLICK_PRIOR, PARTICLES)
    return channels, estimates


def _from_invitations(snapshot: Snapshot, nested: bool, shared: dict, rng: np.random.Generator) -> Fit:
    invitations, mails = snapshot.invitations, snapshot.mails[VIRAL]
    reached, sent, duplicates = invitations[["reached", "sent", "duplicates"]].to_numpy(float).T
    crowding, logit_form = fit_crowding(reached, sent, duplicates, snapshot.reached, rng)
    forwarding = fit_forwarding(snapshot, PARTICLES, rng)
    viral, seed, factor = _responses(snapshot, nested, rng)
    new_share = crowding.new_share(snapshot.reached)
    estimates = {
        "infection_rate_start": viral.join * forwarding.mean * crowding.new_share(0.0),
        "invitations_per_participant": forwarding.mean,
        "invitations_sd": np.sqrt(forwarding.mean * forwarding.dispersion),
        "duplicate_share": 1 - new_share,
        "duplicate_intercept": logit_form.intercept,
        "duplicate_slope": logit_form.slope,
        **_mail_estimates("viral", mails, viral, snapshot.clock.origin is not None),
    }

    factor = np.minimum(factor, 1 / viral.join)
    mean, join = forwarding.mean * forwarding.drift, np.minimum(viral.join * factor, 1.0)
    unsent = np.zeros_like(viral.pending)
    unsent[:, viral.columns_for(False)] = (forwarding.yet_to_send * mean * new_share * join)[
        :, None
    ] * viral.shares
    ahead = Response(
        join=join,
        shares=viral.shares,
        rates=1 / (1 / viral.rates + forwarding.lag),
        pending=viral.pending * factor[:, None] + unsent,
        pending_variance=viral.pending_variance * factor[:, None] + unsent,
    )
    parameters = Parameters(
        reached=snapshot.reached,
        invitations=mean,
        dispersion=forwarding.dispersion,
        crowding=crowding,
        viral=ahead,
        seed=seed,
        **shared,
    )
    return Fit(parameters, estimates, float(np.median(factor * forwarding.drift)), forwarding.lag)


def _from_joiners(snapshot: Snapshot, shared: dict, rng: np.random.Generator) -> Fit:
    cascade = fit_cascade(snapshot, rng)
    infection = cascade.invitations * cascade.crowding.new_share(shared["participants"])
    parameters = Parameters(
        reached=shared["participants"],
        invitations=cascade.invitations,
        dispersion=1 + cascade.invitations / cascade.shape,
        crowding=cascade.crowding,
        viral=cascade.response,
        seed=fit_response(snapshot.mails[SEED], snapshot.clock, snapshot.now, SEED_PRIOR, rng)[0],
        counts_only_joiners=True,
        **shared,
    )
    estimates = {
        "infection_rate_start": cascade.invitations / 2,
        "recruits_sd": np.sqrt(infection * (1 + infection / cascade.shape)),
        **_mail_estimates(
            "viral", snapshot.mails[VIRAL], cascade.response, snapshot.clock.origin is not None
        ),
    }
    return Fit(parameters, estimates, is_feed=cascade.is_feed)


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
        "clock": snapshot.clock,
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
        "infection_rate": parameters.infection_rate(parameters.reached),
        **fitted.estimates,
        **_mail_estimates("seed", snapshot.mails[SEED], parameters.seed, snapshot.clock.origin is not None),
        **channel_estimates,
        **({"outside_per_day": outside} if outside.any() else {}),
    }
    return replace(fitted, estimates=estimates)
