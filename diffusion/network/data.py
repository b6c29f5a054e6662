"""An adoption curve made ready to fit: trimmed, with its gaps marked, on the scale of counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.formatting import counted

FEWEST_POINTS = 6
_MOST_CELLS = 400
# An index says nothing of the number of people, so it is scaled to a crowd in which luck plays no part.
_INDEX_TOTAL = 1e7


@dataclass(frozen=True)
class Curve:
    """`filled` has a count per period from the first adopter, who is in row `first` of the input.

    Periods that are not `known` hold a guess. The input's values are these counts times `unit`.
    A fit sees cells: single periods or, in a very long curve, runs of quiet ones. `bounds` are their edges.
    """

    filled: np.ndarray
    known: np.ndarray
    bounds: np.ndarray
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
                "the curve has no adopters: no value is above zero. Give the number of new adopters in each "
                "period."
            )
        span = slice(positive[0], np.flatnonzero(known)[-1] + 1)
        values, known = values[span], known[span]
        if known.sum() < FEWEST_POINTS or len(positive) < 3:
            raise ModelInputError(
                f"the curve has {counted(int(known.sum()), 'value')} from its first adopter on, "
                f"{len(positive)} of them above zero. A fit needs {FEWEST_POINTS}, 3 of them above zero, and "
                "about 50 to tell networks apart. Use shorter periods, or wait for more."
            )
        periods = np.arange(len(values))
        filled = np.interp(periods, periods[known], values[known])
        unit = filled.sum() / _INDEX_TOTAL if is_index else 1.0
        return cls(filled / unit, known, _cell_bounds(filled), int(positive[0]), float(unit), is_index)

    def __len__(self) -> int:
        return len(self.filled)

    @cached_property
    def total(self) -> float:
        return float(self.filled.sum())

    @property
    def values(self) -> np.ndarray:
        """The input's values from the first adopter on, with NaN in the gaps."""
        return np.where(self.known, self.filled * self.unit, np.nan)

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @cached_property
    def counts(self) -> np.ndarray:
        """Adopters in each cell."""
        return np.add.reduceat(self.filled, self.bounds[:-1])

    @cached_property
    def seen(self) -> np.ndarray:
        """The cells in which most periods are known."""
        return 2 * np.add.reduceat(self.known.astype(int), self.bounds[:-1]) >= self.widths

    @cached_property
    def burst(self) -> float:
        """Those who adopted at the very start, such as pre-orders.

        Constant outside influence cannot make a curve fall and then take off, so such a fall is put down
        to them.
        """
        opening, second, third = self.filled[:3]
        falls = opening > 1.25 * second + 4 * np.sqrt(opening)
        takes_off = self.filled[2:].max() > 1.2 * second
        if not (falls and takes_off and self.known[1]):
            return 0.0
        return float(opening - max(second * second / max(second, third, 1), 1))

    @cached_property
    def gradual(self) -> np.ndarray:
        """Adopters per period without the burst."""
        return np.concatenate([[self.filled[0] - self.burst], self.filled[1:]])

    def period_reaching(self, *shares: float) -> np.ndarray:
        """The periods in which these shares of the adopters so far were reached."""
        return np.searchsorted(np.cumsum(self.gradual), self.gradual.sum() * np.array(shares))


def _cell_bounds(counts: np.ndarray) -> np.ndarray:
    """Narrow cells at the start and wherever many adopt, so that a long quiet tail cannot blur the peak."""
    periods = len(counts)
    if periods <= _MOST_CELLS:
        return np.arange(periods + 1)
    activity = np.concatenate([[0], np.cumsum(np.sqrt(counts))])
    age = np.log1p(np.arange(periods + 1))
    progress = 0.75 * activity / activity[-1] + 0.25 * age / age[-1]
    inner = np.searchsorted(progress, np.linspace(0, 1, _MOST_CELLS // 2)[1:-1])
    return np.unique([0, *inner, periods])
