"""The log density of normal mixtures and its gradient, as a piece of a model's kernel.

It stands apart from `mixture.py`, so that a stored fit forecasts without numba.
"""

import math

import numpy as np

from diffusion.inference.jit import inner_jit
from diffusion.inference.mixture import NormalMixture


def pack(prior: NormalMixture) -> np.ndarray:
    """The block's size, its number of components, and then rows with a value for each component.

    The first row is the log constant. Then for each value i comes row i of the inverse Cholesky factor W, up
    to the diagonal, and element i of W @ mean.
    """
    constants, inverses = prior.marginal(prior.size)
    centres = np.einsum("cij,cj->ci", inverses, prior.means[:, : prior.size])
    rows = [row for i in range(prior.size) for row in (*inverses[:, i, : i + 1].T, centres[:, i])]
    return np.concatenate([[prior.size, len(constants)], constants, *rows])


@inner_jit
def log_prior(theta: np.ndarray, packed: np.ndarray, gradient: np.ndarray) -> float:
    """The sum over blocks of a log mixture of normals. Its gradient is added to `gradient`.

    `packed` is each block's `pack`, end to end, in the order of `theta`.
    The innermost loops run over the components, with unsigned indices, so that they vectorise.
    """
    total, at, first = 0.0, 0, 0
    while first < len(theta):
        size, count = int(packed[at]), np.uint64(packed[at + 1])
        work = np.zeros((2 * size + 1, int(count)))  # z = W (theta - mean), then W' z, then the log densities
        constants = np.uint64(at + 2)
        row = constants + count
        for i in range(size):
            for j in range(i + 2):
                value = theta[first + j] if j <= i else -1.0
                for k in range(count):
                    work[i, k] += packed[row + k] * value
                row += count
            for k in range(count):
                work[2 * size, k] -= 0.5 * work[i, k] * work[i, k]
        row = constants + count
        for i in range(size):
            for j in range(i + 1):
                for k in range(count):
                    work[size + j, k] += packed[row + k] * work[i, k]
                row += count
            row += count

        peak, mass = -math.inf, 0.0
        for k in range(count):
            work[2 * size, k] += packed[constants + k]
            peak = max(peak, work[2 * size, k])
        for k in range(count):
            work[2 * size, k] = math.exp(work[2 * size, k] - peak) if work[2 * size, k] > peak - 30 else 0.0
            mass += work[2 * size, k]
        for k in range(count):
            responsibility = work[2 * size, k] / mass
            for j in range(size if responsibility > 0 else 0):
                gradient[first + j] -= work[size + j, k] * responsibility
        total += peak + math.log(mass)
        at, first = at + 2 + int(packed[at + 1]) * (1 + size * (size + 3) // 2), first + size
    return total
