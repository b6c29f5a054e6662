"""The quantities that a reader asks about, as posterior draws."""

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.social.data import Launch
from diffusion.social.fit import Fit
from diffusion.social.priors import SEGMENT_NAMES


def quantities(fit: Fit, launch: Launch) -> dict[str, np.ndarray]:
    """Figures for the whole market. Where segments differ, each counts as much as it has mattered so far."""
    share, p, q, a, ties, target = fit.segments
    adopted, hazard = fit.adopted[:, : launch.periods + 1], fit.hazard[:, : launch.periods]
    adopters, waiting = share * adopted[:, -1], share[:, None] * (1 - adopted[:, :-1])
    unprompted = (waiting * p[:, None]).sum(axis=(1, 2)) / (waiting * hazard).sum(axis=(1, 2))
    contagion = np.average(a * ties * q[:, target] * share[:, target] / share, weights=adopters, axis=1)

    draws = {"eventual_adopters": fit.m / launch.unit, "p": (share * p).sum(axis=1)}
    if not fit.original:
        # Recommendations a period from each segment that reach someone who has yet to adopt.
        received = a * ties * adopted[:, -1] * (share * (1 - adopted[:, -1]))[:, target] + 1e-300
        given = (share * a * ties * adopted[:, :-1].sum(axis=1)).sum(axis=1)
        draws |= {
            "q": np.average(q[:, target], weights=received, axis=1),
            "recommendations_per_adopter": np.average(a * ties, weights=adopters, axis=1),
            "recommendations_per_adopter_so_far": given / adopters.sum(axis=1),
            "a": np.average(a, weights=adopters, axis=1),
            "ties": np.average(ties, weights=adopters, axis=1),
        }
    return {**draws, "contagion": contagion, "word_of_mouth_share": (1 - unprompted).clip(0)}


def segment_table(fit: Fit) -> pd.DataFrame:
    """A row per segment and quantity."""
    share, p, q, a, ties, target = fit.segments
    extension = {} if fit.original else {"q": q, "recommendations_per_adopter": a * ties}
    draws = {"share": share, "p": p, **extension, "contagion": a * ties * q[:, target]}
    return pd.DataFrame(
        {"segment": segment, "name": name, **estimate(values[:, k])}
        for k, segment in enumerate(SEGMENT_NAMES[fit.variant])
        for name, values in draws.items()
    )
