"""Simulated launches and surveys, drawn person by person, with no use of the likelihood's formulas."""

import numpy as np
import pandas as pd

from diffusion.social.segments import SHARE, TARGET, TIES, A, P, Q


def mixed(p: float, q: float, a: float, ties: float) -> np.ndarray:
    return np.array([[1, p, q, a, ties, 0]], float)


def asymmetric(share: float, innovators: tuple[float, ...], imitators: tuple[float, ...]) -> np.ndarray:
    """Each segment is (p, q, a, ties). Innovators whose q is zero recommend to imitators."""
    return np.array([[share, *innovators, innovators[1] == 0], [1 - share, *imitators, 1]], float)


def heterogeneous(
    p: tuple[float, float], q: tuple[float, float], high_shares: tuple[float, float], a: float, ties: float
) -> np.ndarray:
    """`p` and `q` are (low, high), and `high_shares` the shares of people with the high p and the high q."""
    p_shares, q_shares = ((1 - share, share) for share in high_shares)
    rows = [[p_shares[k % 2] * q_shares[k // 2], p[k % 2], q[k // 2], a, ties, k] for k in range(4)]
    return np.array(rows, float)


def launch(
    segments: np.ndarray, eventual: int, periods: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """First purchases in each period, and each segment's adopted share at each period's start."""
    members = random.multinomial(eventual, segments[:, SHARE])
    bought = np.zeros((periods + 1, len(segments)), int)
    for t in range(periods):
        for k, segment in enumerate(segments):
            # People are exchangeable, so thinning their number tie by tie equals drawing each of them.
            waiting = random.binomial(members[k] - bought[t, k], 1 - segment[P])
            for source in np.flatnonzero(segments[:, TARGET] == k):
                rate = segments[source, A] * bought[t, source] / max(members[source], 1)
                for _ in range(int(segments[source, TIES])):
                    waiting -= random.binomial(random.binomial(waiting, rate), segment[Q])
            bought[t + 1, k] = members[k] - waiting
    return np.diff(bought.sum(axis=1)).astype(float), bought / np.maximum(members, 1)


def survey(
    segments: np.ndarray,
    adopted: np.ndarray,
    period: int,
    respondents: int,
    random: np.random.Generator,
    *,
    reach: float = 1.0,
    exactly_one: bool = False,
) -> pd.DataFrame:
    """Answers at the end of `period`, from people of whom the share `reach` would adopt in the end.

    With `exactly_one`, only those are kept whose single recommendation came in that period.
    """
    kept: list[pd.DataFrame] = []
    while sum(map(len, kept)) < respondents:
        size = 20 * respondents if exactly_one else respondents
        own = random.choice(len(segments), size, p=segments[:, SHARE])
        willing, bought = random.random(size) < reach, np.zeros(size, bool)
        received, given, heard = np.zeros((3, size), int)
        for t in range(period):
            given += bought * random.binomial(segments[own, TIES].astype(int), segments[own, A])
            heard = np.zeros(size, int)
            for source, row in zip(adopted[t], segments, strict=True):
                heard += (own == row[TARGET]) * random.binomial(int(row[TIES]), row[A] * source, size)
            received += heard
            bought |= willing & (
                random.random(size) > (1 - segments[own, P]) * (1 - segments[own, Q]) ** heard
            )
        table = pd.DataFrame(
            {"received": received, "adopted": bought, "given": np.where(bought, given, np.nan)}
        )
        kept.append(table[(received == 1) & (heard == 1)] if exactly_one else table)
    return pd.concat(kept, ignore_index=True).head(respondents).astype(float)
