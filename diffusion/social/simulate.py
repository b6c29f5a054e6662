"""Simulated launches and surveys, drawn person by person, with no use of the likelihood's formulas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from diffusion.social.priors import Segments


def mixed(p: float, q: float, a: float, ties: float) -> Segments:
    return _segments([(1, p, q, a, ties)], target=[0])


def asymmetric(share: float, innovators: tuple[float, ...], imitators: tuple[float, ...]) -> Segments:
    """Each segment is (p, q, a, ties). Innovators whose q is zero recommend to imitators."""
    return _segments([(share, *innovators), (1 - share, *imitators)], target=[int(innovators[1] == 0), 1])


def heterogeneous(
    p: tuple[float, float], q: tuple[float, float], high_shares: tuple[float, float], a: float, ties: float
) -> Segments:
    """`p` and `q` are (low, high), and `high_shares` the shares of people with the high p and the high q."""
    p_shares, q_shares = ((1 - share, share) for share in high_shares)
    rows = [(p_shares[k % 2] * q_shares[k // 2], p[k % 2], q[k // 2], a, ties) for k in range(4)]
    return _segments(rows, target=[0, 1, 2, 3])


def _segments(rows: Sequence[tuple[float, ...]], target: list[int]) -> Segments:
    return Segments._make([*np.array(rows, float).T, np.array(target)])


def launch(
    segments: Segments, m: int, periods: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each period's first purchases among `m` eventual adopters, and each segment's F at its start."""
    share, p, q, a, ties, target = segments
    members, bought = rng.multinomial(m, share), np.zeros((periods + 1, len(share)), int)
    for t in range(periods):
        for k in range(len(share)):
            # People are exchangeable, so thinning their number tie by tie equals drawing each of them.
            waiting = rng.binomial(members[k] - bought[t, k], 1 - p[k])
            for source in np.flatnonzero(target == k):
                rate = a[source] * bought[t, source] / max(members[source], 1)
                for _ in range(int(ties[source])):
                    waiting -= rng.binomial(rng.binomial(waiting, rate), q[k])
            bought[t + 1, k] = members[k] - waiting
    return np.diff(bought.sum(axis=1)).astype(float), bought / np.maximum(members, 1)


def survey(
    segments: Segments,
    adopted: np.ndarray,
    period: int,
    respondents: int,
    rng: np.random.Generator,
    *,
    eventual_share: float = 1.0,
    exactly_one: bool = False,
) -> pd.DataFrame:
    """Answers at the end of `period`, from people of whom `eventual_share` would adopt in the end.

    With `exactly_one`, only those are asked whose single recommendation came in that period.
    """
    share, p, q, a, ties, target = segments
    batches: list[pd.DataFrame] = []
    while sum(map(len, batches)) < respondents:
        size = 20 * respondents if exactly_one else respondents
        k = rng.choice(len(share), size, p=share)
        eventual, bought = rng.random(size) < eventual_share, np.zeros(size, bool)
        received, given, latest = np.zeros((3, size), int)
        for t in range(period):
            given += bought * rng.binomial(ties[k].astype(int), a[k])
            latest = np.zeros(size, int)
            for source, rate in enumerate(a * adopted[t]):
                latest += (k == target[source]) * rng.binomial(int(ties[source]), rate, size)
            received += latest
            bought |= eventual & (rng.random(size) > (1 - p[k]) * (1 - q[k]) ** latest)
        table = pd.DataFrame(
            {"received": received, "adopted": bought, "given": np.where(bought, given, np.nan)}
        )
        batches.append(table[(received == 1) & (latest == 1)] if exactly_one else table)
    return pd.concat(batches, ignore_index=True).head(respondents).astype(float)
