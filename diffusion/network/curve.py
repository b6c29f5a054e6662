"""An adoption curve made ready to fit: trimmed, with its gaps marked, on the scale of counts."""

from dataclasses import dataclass

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.wording import counted

FEWEST_POINTS = 6
# An index says nothing of the number of people, so it is scaled to a crowd in which luck plays no part.
_INDEX_TOTAL = 1e7


@dataclass(frozen=True)
class Curve:
    """`counts` runs from the first adopter, in row `first` of the input. Gaps hold a guess and are not `seen`.

    The input's values are `counts` times `unit`.
    """

    counts: np.ndarray
    seen: np.ndarray
    first: int = 0
    unit: float = 1.0
    is_index: bool = False

    @classmethod
    def from_values(cls, values: np.ndarray, is_index: bool = False) -> "Curve":
        """From one value per period, with NaN where it is unknown. A negative value counts as unknown."""
        values = np.asarray(values, float)
        known = np.isfinite(values) & (values >= 0)
        positive = np.flatnonzero(known & (values > 0))
        if not len(positive):
            raise ModelInputError(
                "the curve has no adopters: every value is zero, negative or blank. Give the number of new "
                "adopters in each period."
            )
        span = slice(positive[0], np.flatnonzero(known)[-1] + 1)
        values, seen = values[span], known[span]
        if seen.sum() < FEWEST_POINTS or len(positive) < 3:
            raise ModelInputError(
                f"the curve has {counted(int(seen.sum()), 'value')} from its first adopter on, "
                f"{len(positive)} of them above zero. A fit needs {FEWEST_POINTS}, 3 of them above zero, and "
                "about 50 to tell networks apart. Use shorter periods, or wait for more."
            )
        periods = np.arange(len(values))
        filled = np.interp(periods, periods[seen], values[seen])
        unit = filled.sum() / _INDEX_TOTAL if is_index else 1.0
        return cls(filled / unit, seen, int(positive[0]), float(unit), is_index)

    @property
    def total(self) -> float:
        return float(self.counts.sum())

    @property
    def values(self) -> np.ndarray:
        """The input's values from the first adopter on, with NaN in the gaps."""
        return np.where(self.seen, self.counts * self.unit, np.nan)
