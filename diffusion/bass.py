"""The Bass curve, which every model here extends or is measured against."""

import numpy as np
from numpy.typing import ArrayLike


def bass_share(age: ArrayLike, p: float | np.ndarray, q: float | np.ndarray) -> np.ndarray:
    """F = (1 - e^-(p+q)t) / (1 + (q/p) e^-(p+q)t): the share adopted by `age`, zero before launch."""
    exponent = -(p + q) * np.maximum(age, 0.0)
    return -np.expm1(exponent) / (1 + q / p * np.exp(exponent))
