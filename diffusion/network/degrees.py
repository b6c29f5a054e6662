"""The four families of degree distribution, each as shares of people over a short list of degrees.

Degrees up to 40 have a cell each, because a curve's tail tells two ties from three. Forty more cells, evenly
spaced in the logarithm, hold the rest. Arguments have one value per distribution.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtr

FAMILIES = ("gaussian", "uniform", "lognormal", "scale-free")

_WHOLE_CELLS = 41
_WIDE_CELLS = 40
_WHOLE = np.arange(float(_WHOLE_CELLS))
_TAIL_SDS = 4.5  # rarer than one person in 100,000
_TOP_FRACTION = 0.01


class Degrees(NamedTuple):
    """Distributions in rows: a degree for each cell, the share of people in it, and the cells' edges."""

    degrees: np.ndarray
    shares: np.ndarray
    edges: np.ndarray

    def mean(self) -> np.ndarray:
        return (self.shares * self.degrees).sum(axis=1)

    def cv(self) -> np.ndarray:
        """The coefficient of variation."""
        second_moment = (self.shares * self.degrees**2).sum(axis=1)
        return np.sqrt(np.maximum(second_moment / self.mean() ** 2 - 1, 0))

    def top_share(self) -> np.ndarray:
        """The share of all ties held by the best-connected 1% of people."""
        above = np.cumsum(self.shares[:, ::-1], axis=1)[:, ::-1] - self.shares
        return (np.clip(_TOP_FRACTION - above, 0, self.shares) * self.degrees).sum(axis=1) / self.mean()

    def realised(self, people: np.ndarray, rng: np.random.Generator) -> "Degrees":
        """The same distributions among so many people, where the number of rare hubs is down to chance."""
        return _normalised(self.degrees, rng.gamma(self.shares * people[:, None]) + 1e-300, self.edges)

    def survival(self, degrees: np.ndarray) -> np.ndarray:
        """The share of people with at least each of these numbers of ties."""
        above = np.pad(np.cumsum(self.shares[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return np.array([np.interp(degrees - 0.5, *row) for row in zip(self.edges, above, strict=True)])

    def pmf(self, largest: int) -> np.ndarray:
        """The share of people with 0, 1, ... `largest` ties, averaged over the distributions."""
        return np.maximum(-np.diff(self.survival(np.arange(largest + 2)).mean(axis=0)), 0)

    def sample(self, row: int, people: int, rng: np.random.Generator) -> np.ndarray:
        """Whole degrees for `people`, from one distribution."""
        cdf = np.concatenate([[0], np.cumsum(self.shares[row])])
        return np.interp(rng.random(people), cdf, self.edges[row]).round().astype(int)


def gaussian(mean: ArrayLike, sd: ArrayLike) -> Degrees:
    """A normal distribution, rounded, with at least one tie each."""
    centre, sigma = _column(mean), _column(sd)
    degrees, edges = _cells(centre - _TAIL_SDS * sigma, centre + _TAIL_SDS * sigma)
    return _rounded(degrees, edges, ndtr(np.minimum((edges - centre) / sigma, _TAIL_SDS)))


def poisson(mean: ArrayLike) -> Degrees:
    """The Gaussian family's case for small numbers: ties fall at random, and some people have none."""
    centre = _column(mean)
    degrees, edges = _cells(centre - 6 * np.sqrt(centre), centre + 6 * np.sqrt(centre))
    widths = np.diff(edges)
    widths[:, _WHOLE_CELLS - 1] = 1
    return _normalised(
        degrees, np.exp(degrees * np.log(centre) - centre - gammaln(degrees + 1)) * widths, edges
    )


def uniform(lowest: ArrayLike, highest: ArrayLike) -> Degrees:
    """Every degree from `lowest` to `highest` equally often. A fractional end gets part of a share."""
    low, high = _column(lowest) - 0.5, _column(highest) + 0.5
    degrees, edges = _cells(low, high)
    return _rounded(degrees, edges, np.clip((edges - low) / (high - low), 0, 1))


def lognormal(
    mean: ArrayLike, log_sd: ArrayLike, offset: ArrayLike = 0.0, lowest: ArrayLike = 1.0
) -> Degrees:
    """Degrees such that k + offset is lognormal, rounded, with at least `lowest` ties each."""
    sigma, shift = _column(log_sd), _column(offset)
    centre = np.log(np.maximum(_column(mean) + shift, 0.5)) - sigma**2 / 2
    half_range = _TAIL_SDS * sigma
    degrees, edges = _cells(np.exp(centre - half_range) - shift, np.exp(centre + half_range) - shift)
    standardised = (np.log(np.maximum(edges + shift, 0.01)) - centre) / sigma
    allowed = np.clip(edges + 0.5 - _column(lowest), 0, 1)
    return _rounded(degrees, edges, ndtr(np.minimum(standardised, _TAIL_SDS)) * allowed)


def scale_free(mean: ArrayLike, exponent: ArrayLike, cutoff: ArrayLike, offset: ArrayLike = 0.0) -> Degrees:
    """Shares in proportion to (k + offset)^-exponent, up to `cutoff` and down to wherever gives `mean`."""
    centre, high = _column(mean), _column(cutoff) + 0.5
    degrees, edges = _cells(centre / 20, high)
    widths = np.diff(np.minimum(edges, high))
    weights = widths * (np.maximum(degrees, 1) + _column(offset)) ** -_column(exponent)
    weights[:, 0] = 0
    # Going down from the top, take cells until the degrees below the mean balance those above it.
    excess = weights * (degrees - centre)
    excess_above = np.cumsum(excess[:, ::-1], axis=1)[:, ::-1] - excess
    taken = np.where(
        degrees < centre, np.clip(excess_above, 0, np.abs(excess)) / (np.abs(excess) + 1e-300), 1
    )
    return _normalised(degrees, weights * taken, edges)


def scale_free_cutoff(exponent: ArrayLike, lowest: ArrayLike, people: ArrayLike) -> np.ndarray:
    """The degree that one person is expected to have: b = (M(alpha - 1))^(1/alpha) a^((alpha - 1)/alpha)."""
    alpha = np.asarray(exponent, float)
    return (np.asarray(people) * (alpha - 1)) ** (1 / alpha) * np.asarray(lowest) ** ((alpha - 1) / alpha)


def _column(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, float).reshape(-1, 1)


def _cells(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's degree, and the cells' edges, for distributions between `low` and `high`."""
    start = np.maximum(low, _WHOLE_CELLS - 0.5)
    log_step = np.log(np.maximum(high, start + 1) / start) / _WIDE_CELLS
    wide = start * np.exp(log_step * np.arange(_WIDE_CELLS + 1))
    degrees = np.empty((len(wide), _WHOLE_CELLS + _WIDE_CELLS))
    edges = np.empty((len(wide), _WHOLE_CELLS + _WIDE_CELLS + 1))
    degrees[:, :_WHOLE_CELLS], degrees[:, _WHOLE_CELLS:] = _WHOLE, wide[:, :-1] * np.exp(log_step / 2)
    edges[:, :_WHOLE_CELLS], edges[:, _WHOLE_CELLS:] = _WHOLE - 0.5, wide
    return degrees, edges


def _rounded(degrees: np.ndarray, edges: np.ndarray, cdf: np.ndarray) -> Degrees:
    """From the distribution function at the edges. Anyone below one tie gets one."""
    cdf[:, :2] = 0
    return _normalised(degrees, cdf[:, 1:] - cdf[:, :-1], edges)


def _normalised(degrees: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> Degrees:
    return Degrees(degrees, weights / weights.sum(axis=1, keepdims=True), edges)
