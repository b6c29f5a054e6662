"""The paper's Table 1, corrected: for a given q, the network of each family that has a curve's two slopes.

The growth slope fixes E k^2 / E k = z1/q + 2, called `neighbour_degree` here since it is a neighbour's
expected degree. The decline slope fixes the `lowest` degree, z2/q.
"""

import math
from typing import NamedTuple

from scipy.optimize import brentq

from diffusion.network.degrees import scale_free_cutoff
from diffusion.network.slopes import Slopes


class Solution(NamedTuple):
    """`parameters` holds the family's two parameters, by the names a reader sees."""

    q: float
    mean_degree: float
    parameters: dict[str, float]


def solve(law: str, slopes: Slopes, q: float, people: float) -> Solution | None:
    """None if no network of this kind has these slopes."""
    neighbour_degree, lowest = slopes.adjusted_growth / q + 2, slopes.adjusted_decline / q
    if law == "poisson":
        mean = neighbour_degree - 1
        return Solution(q, mean, {"mean": mean, "deviation": math.sqrt(mean)}) if mean > 1 else None
    if not neighbour_degree > lowest > 0:
        return None
    if law == "gaussian":
        gap = neighbour_degree - 2 * lowest
        deviation = (gap + math.sqrt(gap**2 + 5 * lowest * (neighbour_degree - lowest))) / 5
        mean = lowest + 2 * deviation
        return Solution(q, mean, {"mean": mean, "deviation": deviation})
    if law == "uniform":
        linear = 3 * neighbour_degree - 2 * lowest - 1
        highest = (linear + math.sqrt(linear**2 + 8 * lowest * (3 * neighbour_degree - 2 * lowest + 1))) / 4
        return Solution(q, (lowest + highest) / 2, {"lowest": lowest, "highest": highest})
    if law == "lognormal":
        spread = 2 / 3 * (math.sqrt(1 + 1.5 * math.log(neighbour_degree / lowest)) - 1)
        centre = math.log(lowest) + 2 * spread
        return Solution(q, math.exp(centre + spread**2 / 2), {"log mean": centre, "log deviation": spread})
    return _scale_free(q, neighbour_degree, lowest, people)


def _scale_free(q: float, neighbour_degree: float, lowest: float, people: float) -> Solution | None:
    """The growth constraint has no closed form, so the exponent is found numerically, between 2 and 3."""

    def moment(exponent: float, order: int) -> float:
        power = order + 1 - exponent
        return (float(scale_free_cutoff(exponent, lowest, people)) ** power - lowest**power) / power

    def miss(exponent: float) -> float:
        return moment(exponent, 2) / moment(exponent, 1) - neighbour_degree

    low, high = 2.001, 2.999
    if people <= 2 * lowest:
        return None
    # Coarse periods flatten the growth slope, so the nearer end of the range is still a useful start.
    exponent = high if miss(high) >= 0 else low if miss(low) <= 0 else brentq(miss, low, high)
    return Solution(q, moment(exponent, 1) / moment(exponent, 0), {"exponent": exponent, "lowest": lowest})
