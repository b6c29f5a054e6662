"""The obvious guesses, as draws: a typical earlier launch, and the line's last one, each at the same age."""

from __future__ import annotations

import numpy as np

from diffusion.catalogue.data import Catalogue, Origin
from diffusion.catalogue.refits import FEWEST_LAUNCHES, MOST_IN_POOL, selling


def baseline(model: str, catalogue: Catalogue, origin: Origin, window: int) -> np.ndarray:
    """Sales as (draws, window). For `typical_launch` each earlier launch is a draw."""
    now = catalogue.now(origin.cutoff)
    rows = np.flatnonzero(selling(catalogue, window) <= now)
    rows = rows[rows != origin.launch]
    old_enough = rows[catalogue.first_periods[rows] + window <= now]
    rows = (old_enough if len(old_enough) >= FEWEST_LAUNCHES else rows)[-MOST_IN_POOL:]
    sales = catalogue.sales(rows, window, now)
    profile = _profile(sales)
    typical = _completed(sales, profile)
    last = catalogue.predecessor(origin.launch, now) if model == "last_launch" else None
    if last is None or not np.nansum(own := catalogue.sales(last, window, now)) > 0:
        return typical
    # It is as likely to be above as below, by as much as earlier launches were from their predecessors.
    totals = dict(zip(rows.tolist(), np.log(typical.sum(axis=1)), strict=True))
    pairs = [(row, catalogue.predecessor(row, now)) for row in totals if len(catalogue.siblings[row])]
    errors = np.array([totals[row] - totals[before] for row, before in pairs if before in totals])
    if len(errors) < FEWEST_LAUNCHES:
        errors = np.array(list(totals.values())) - np.median(list(totals.values()))
    return _completed(own[None], profile) * np.exp(np.concatenate([-errors, [0.0], errors]))[:, None]


def _profile(sales: np.ndarray) -> np.ndarray:
    """Relative sales by age, by the chain ladder. Past the oldest launch, they go on falling as they did."""
    both = np.isfinite(sales[:, :-1] + sales[:, 1:])
    before, after = (np.where(both, part, 0.0).sum(axis=0) for part in (sales[:, :-1], sales[:, 1:]))
    profile, ratio = np.ones(sales.shape[1]), 1.0
    for age in range(1, len(profile)):
        ratio = after[age - 1] / before[age - 1] if before[age - 1] > 0 else min(ratio, 1.0)
        profile[age] = max(profile[age - 1] * ratio, 1e-12)
    return profile


def _completed(sales: np.ndarray, profile: np.ndarray) -> np.ndarray:
    known = np.isfinite(sales)
    return np.where(known, sales, np.outer(np.nansum(sales, axis=1) / (known @ profile), profile))
