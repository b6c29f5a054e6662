"""The rate at which people now join unasked."""

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

_WINDOW_DAYS = 60
_CHANGE_PER_DAY = 0.03
_PRIOR_SHAPE = 0.2


def arrival_rate(times: np.ndarray, now: float, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of the daily Poisson rate since it last changed, averaged over when that was.

    People who all came at one moment, or all on the first of several days, are founders and no flow.
    """
    if len(times) == 0 or np.ptp(times) == 0 or (times.max() < 1 and now >= 2):
        return np.zeros(draws)
    edges = np.append(np.arange(max(np.ceil(now) - _WINDOW_DAYS, 0), np.ceil(now)), now)
    arrived = np.searchsorted(np.sort(times), edges)
    prior_days = _PRIOR_SHAPE * now / len(times)

    # before[i]: the evidence for everything up to edge i, with a change there.
    before = np.zeros(len(edges))
    for end in range(1, len(edges)):
        shape = _PRIOR_SHAPE + arrived[end] - arrived[:end]
        days = prior_days + edges[end] - edges[:end]
        steady = (
            gammaln(shape) - shape * np.log(days) + _PRIOR_SHAPE * np.log(prior_days) - gammaln(_PRIOR_SHAPE)
        )
        last_change = before[:end] + steady
        before[end] = logsumexp(last_change) + np.log(_CHANGE_PER_DAY)
    chosen = rng.choice(len(last_change), draws, p=softmax(last_change))
    return rng.gamma(shape[chosen], 1 / days[chosen])
