"""What a user knows, given as a range that they are 80% sure of."""

from statistics import NormalDist

Range = tuple[float, float]

MAX_SIZE_RATIO = 200  # between a user's size and the sales. Beyond it, thousands were taken for units
_Z_80 = NormalDist().inv_cdf(0.9)


def normal_with_interval(low: float, high: float) -> tuple[float, float]:
    """The mean and standard deviation of the normal with this central 80% interval."""
    return (low + high) / 2, (high - low) / (2 * _Z_80)
