"""How a model's step asks for its result to be kept, without knowing where."""

from collections.abc import Callable

from diffusion.analysis import Analysis

# keep(extent, make) calls `make` only if it has no result for that extent of the data.
Keep = Callable[[object, Callable[[], Analysis]], Analysis]


def keep_nothing(extent: object, make: Callable[[], Analysis]) -> Analysis:
    return make()
