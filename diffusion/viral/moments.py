"""Exact means and covariances of the branching process while its parameters stay constant.

The state is z = (M, V, N): unopened seed mails, unopened viral mails and participants.

    dz/dt = sum over events of rate x E[jump]
    dC/dt = A C + C A' + sum over events of rate x E[jump jump']

Both are linear in (z, C, 1), so one matrix exponential solves them. Unlike the paper's closed forms it
needs no special case at an infection rate of 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm


@dataclass(frozen=True)
class Rates:
    """The paper's mu, the variance about it, pi_m, pi_v, lambda_m, lambda_v, and the sum of pi_q beta_q."""

    invitations: float
    invitations_variance: float
    seed_join: float
    viral_join: float
    seed_opening: float
    viral_opening: float
    arrivals: float = 0.0


def advance(
    rates: Rates, state: ArrayLike, days: float, covariance: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of (M, V, N) after `days`."""
    joining = np.array([0.0, rates.invitations, 1.0])
    joining_square = np.outer(joining, joining) + np.diag([0.0, rates.invitations_variance, 0.0])
    system = np.zeros((13, 13))
    mails = ((rates.seed_opening, rates.seed_join), (rates.viral_opening, rates.viral_join))
    for pool, (opening, join) in enumerate(mails):
        leaving = -np.eye(3)[pool]
        cross = np.outer(leaving, joining)
        square = np.outer(leaving, leaving) + join * (cross + cross.T + joining_square)
        system[:3, pool] = opening * (leaving + join * joining)
        system[3:12, pool] = opening * square.ravel()
    system[:3, 12] = rates.arrivals * joining
    system[3:12, 12] = rates.arrivals * joining_square.ravel()
    system[3:12, 3:12] = np.kron(system[:3, :3], np.eye(3)) + np.kron(np.eye(3), system[:3, :3])

    spread = np.zeros(9) if covariance is None else covariance.ravel()
    end = expm(system * days) @ np.concatenate([np.asarray(state, float), spread, [1.0]])
    return end[:3], end[3:12].reshape(3, 3)
