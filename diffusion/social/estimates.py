"""The quantities that a reader asks about, as posterior draws."""

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.social.fit import Fit
from diffusion.social.launch import Launch
from diffusion.social.priors import SEGMENT_NAMES
from diffusion.social.segments import SHARE, TARGET, TIES, A, P, Q


def quantities(fit: Fit, launch: Launch) -> dict[str, np.ndarray]:
    """Figures for the whole market. Where segments differ, each counts as much as it has mattered so far."""
    share, p, q, a, ties = (fit.segments[:, :, column] for column in (SHARE, P, Q, A, TIES))
    adopted = fit.adopted[:, : launch.periods + 1]
    adopters, waiting = share * adopted[:, -1], share[:, None] * (1 - adopted[:, :-1])
    hazards = 1 - fit.resisted[:, : launch.periods]
    unprompted = (waiting * p[:, None]).sum(axis=(1, 2)) / (waiting * hazards).sum(axis=(1, 2))

    targets = fit.segments[0, :, TARGET].astype(int)
    # Recommendations a period from each segment that reach someone who has yet to adopt.
    heard = a * ties * adopted[:, -1] * (share * (1 - adopted[:, -1]))[:, targets] + 1e-300
    effect = np.average(q[:, targets], weights=heard, axis=1)
    contagion = np.average(a * ties * q[:, targets] * share[:, targets] / share, weights=adopters, axis=1)
    found = {"eventual_adopters": fit.eventual / launch.unit, "p": (share * p).sum(axis=1)}
    if not fit.original:
        given = (share * a * ties * adopted[:, :-1].sum(axis=1)).sum(axis=1)
        found |= {
            "q": effect,
            "recommendations_per_adopter": np.average(a * ties, weights=adopters, axis=1),
            "recommendations_per_adopter_so_far": given / adopters.sum(axis=1),
            "a": np.average(a, weights=adopters, axis=1),
            "ties": np.average(ties, weights=adopters, axis=1),
        }
    return {**found, "contagion": contagion, "word_of_mouth_share": (1 - unprompted).clip(0)}


def segment_table(fit: Fit) -> pd.DataFrame:
    """A row per segment and quantity."""
    rows = []
    for k, segment in enumerate(SEGMENT_NAMES[fit.variant]):
        own = fit.segments[:, k]
        given = own[:, A] * own[:, TIES]
        draws = {"share": own[:, SHARE], "p": own[:, P]}
        if not fit.original:
            draws |= {"q": own[:, Q], "recommendations_per_adopter": given}
        draws["contagion"] = given * fit.segments[:, int(own[0, TARGET]), Q]
        rows += [{"segment": segment, "name": name, **estimate(values)} for name, values in draws.items()]
    return pd.DataFrame(rows)
