"""The paper's outside benchmark: a vector autoregression of total sales, comment volume and topic shares.

It is Bayesian with a conjugate prior that shrinks each series towards a random walk, since a line has few
periods for so many coefficients. Every result is in closed form.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import lgamma

import numpy as np
import pandas as pd

from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline

_MIN_PERIODS = 4
_MAX_LAGS = 4
_OWN_SD, _CROSS_SD, _INTERCEPT_SD = 1.0, 0.3, 3.0
_NOISE_SHAPE, _NOISE_RATE = 2.0, 0.25


@dataclass(frozen=True)
class Equation:
    """One series' regression on all the lags: a normal-inverse-gamma posterior."""

    mean: np.ndarray
    cholesky: np.ndarray
    shape: float
    rate: float
    log_evidence: float

    @classmethod
    def of(cls, lagged: np.ndarray, target: np.ndarray, prior_mean: np.ndarray, sd: np.ndarray) -> Equation:
        precision = lagged.T @ lagged + np.diag(sd**-2.0)
        mean = np.linalg.solve(precision, lagged.T @ target + prior_mean / sd**2)
        shape = _NOISE_SHAPE + len(target) / 2
        squares = np.sum((target - lagged @ mean) ** 2) + np.sum(((mean - prior_mean) / sd) ** 2)
        rate = _NOISE_RATE + squares / 2
        evidence = lgamma(shape) - lgamma(_NOISE_SHAPE) + _NOISE_SHAPE * np.log(_NOISE_RATE)
        evidence -= shape * np.log(rate) + len(target) * np.log(2 * np.pi) / 2
        evidence -= np.linalg.slogdet(precision)[1] / 2 + np.log(sd).sum()
        return cls(mean, np.linalg.cholesky(np.linalg.inv(precision)), shape, rate, float(evidence))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and the noise's standard deviation."""
        noise = np.sqrt(self.rate / rng.gamma(self.shape, size=count))
        return self.mean + noise[:, None] * rng.standard_normal(
            (count, len(self.mean))
        ) @ self.cholesky.T, noise


@dataclass(frozen=True)
class Autoregression:
    """Series are standardised, sales first. `mean` and `sd` restore normalised sales."""

    series: np.ndarray
    lags: int
    mean: float
    sd: float
    lagged: np.ndarray  # the regressors of the periods that have sales
    sales: np.ndarray
    equations: list[Equation]

    @classmethod
    def of(cls, history: History, timeline: Timeline) -> Autoregression:
        known = np.flatnonzero(np.isfinite(timeline.total))
        if len(known) < _MIN_PERIODS:
            needed = counted(_MIN_PERIODS, history.period)
            raise ModelInputError(f"var needs sales for {needed}, and there are {len(known)}.")
        raw = np.column_stack(
            [timeline.normalised(timeline.interpolated_total), *_signals(history, timeline)]
        )
        raw = raw[known[0] :]
        sd = np.maximum(raw.std(axis=0), 1e-3)
        series, width = (raw - raw.mean(axis=0)) / sd, raw.shape[1]
        lags = int(np.clip(len(known) // 5, 1, _MAX_LAGS))
        rows = known[known >= known[0] + lags] - known[0]
        lagged = np.column_stack([*(series[rows - lag] for lag in range(1, lags + 1)), np.ones(len(rows))])
        equations = []
        for column in range(width):
            own = np.arange(lags * width) % width == column
            prior_sd = np.append(np.where(own, _OWN_SD, _CROSS_SD), _INTERCEPT_SD)
            equations.append(
                Equation.of(lagged, series[rows, column], np.eye(len(prior_sd))[column], prior_sd)
            )
        return cls(series, lags, raw[:, 0].mean(), sd[0], lagged, series[rows, 0], equations)

    def pointwise_log_likelihood(self, draws: int, seed: int) -> np.ndarray:
        """(draws, periods), of normalised sales one step ahead."""
        coefficients, noise = self.equations[0].draw(draws, np.random.default_rng(seed))
        z = (self.sales - coefficients @ self.lagged.T) / noise[:, None]
        return -(z**2 + np.log(2 * np.pi)) / 2 - np.log(noise * self.sd)[:, None]

    def predict(self, periods: int, draws: int, seed: int) -> np.ndarray:
        """Normalised sales as (draws, periods)."""
        rng = np.random.default_rng([seed, 4])
        coefficients, noise = map(np.array, zip(*(eq.draw(draws, rng) for eq in self.equations), strict=True))
        recent = np.tile(self.series[::-1][: self.lags].ravel(), (draws, 1))
        limit = 10 * np.abs(self.series).max() + 10  # an explosive draw must not swamp the mean
        sales = np.empty((draws, periods))
        for period in range(periods):
            step = np.einsum("edk,dk->ed", coefficients[:, :, :-1], recent) + coefficients[:, :, -1]
            step = (step + noise * rng.standard_normal(noise.shape)).T.clip(-limit, limit)
            recent, sales[:, period] = np.hstack([step, recent])[:, : recent.shape[1]], step[:, 0]
        return np.maximum(self.mean + self.sd * sales, 0.0)


def _signals(history: History, timeline: Timeline) -> list[np.ndarray]:
    """Log volume and topic shares over all generations, held through the periods that lack them."""
    signals = history.until(history.as_of).signals
    if signals is None:
        return []
    signals = signals.assign(index=timeline.calendar.nearest(signals.period))
    table = signals.groupby(["index", "generation", "signal"]).value.mean().unstack()
    volume = table["volume"] if "volume" in table else pd.Series(1.0, table.index)
    topics = table[[name for name in table if name.startswith("topic:")]]
    pooled = topics.mul(volume, axis=0).groupby("index").sum(min_count=1)
    pooled = pooled.div(volume.groupby("index").sum(), axis=0)
    pooled["volume"] = np.log1p(volume.groupby("index").sum())
    pooled = pooled.reindex(range(timeline.length)).ffill().bfill()
    return [pooled[name].to_numpy() for name in pooled if pooled[name].nunique() > 1]
